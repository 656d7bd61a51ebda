"""Train the network, and judge it on people whom it has not seen."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.prediction.inputs.situation import COLUMNS, PERSON_COLUMNS, situation
from cgm_pipeline.prediction.models.lows import EARLY_MIN, Watch, set_threshold
from cgm_pipeline.prediction.models.network import TrainingSchedule, descend, huber_slope
from cgm_pipeline.prediction.models.pretrained import (
    CHANGE,
    LOW_ODDS,
    LOWER,
    MINUTES_AHEAD,
    UPPER,
    Pretrained,
)
from scripts.pretraining.corpus import (
    FAST,
    SLOW,
    Person,
    Rows,
    Variant,
    readings_ahead,
    training_rows,
)

HIDDEN_UNITS, BATCH_ROWS, STEPS = (128, 64), 512, 16_000
RATE, DECAY, WARM_UP = 3e-3, 0.1, 100
PERSON_NOISE = 0.15  # or the network would learn to recognise the few people that it sees
LOW_WEIGHT = 6
FOLDS = 3
FALSE_ALARMS_A_DAY = 0.95
DECIMALS = 4


@dataclass(frozen=True)
class Pretraining:
    network: Pretrained  # trained on everyone
    held_out: pd.DataFrame  # by group, the scores of networks that had not seen the person


def pretrain(people: list[Person], seed: int = 0, steps: int = STEPS) -> Pretraining:
    """Each third of the people is held out in turn, which also sets when the network warns."""
    rng = np.random.default_rng(seed)
    rows, folds = training_rows(people, rng), np.arange(len(people)) % FOLDS
    networks = [_train(rows, folds != fold, steps, rng) for fold in range(FOLDS)]
    judged = [_judge(person, networks[fold]) for person, fold in zip(people, folds, strict=True)]
    groups = pd.DataFrame([scores for scores, _ in judged]).groupby("group")
    table, chances = groups.mean().assign(people=groups.size()), {}
    for group in (FAST, SLOW):
        watches = [watch for scores, watch in judged if scores["group"] == group]
        chances[group] = round(-set_threshold(watches, FALSE_ALARMS_A_DAY), 3)
        for name, value in warning_scores(watches, -chances[group]).items():
            table.loc[group, name] = value
    network = _train(rows, np.ones(len(people), bool), steps, rng)
    network = replace(network, warning_chance=chances[FAST], slow_warning_chance=chances[SLOW])
    return Pretraining(network, table.reset_index())


def warning_scores(watches: list[Watch], threshold: float) -> dict[str, float]:
    leads = np.concatenate([watch.leads_min(threshold) for watch in watches])
    lows, days = sum(len(w.onsets) for w in watches), sum(w.days for w in watches)
    return {
        "lows": lows,
        "caught": len(leads) / max(lows, 1),
        "caught_15_min": (leads >= EARLY_MIN).sum() / max(lows, 1),
        "false_alarms_a_day": sum(watch.false_alarms(threshold) for watch in watches) / days,
    }


def _train(
    rows: dict[Variant, Rows], allowed: np.ndarray, steps: int, rng: np.random.Generator
) -> Pretrained:
    """`allowed` has a flag for each person."""
    pools = [
        (part, places, round(variant.batch_share * BATCH_ROWS))
        for variant, part in rows.items()
        if len(places := np.flatnonzero(allowed[part.person]))
    ]

    def batch() -> tuple[np.ndarray, np.ndarray]:
        drawn = [(part, places[rng.integers(len(places), size=n)]) for part, places, n in pools]
        inputs = np.concatenate([part.inputs.take(at, axis=0) for part, at in drawn])
        person = inputs[:, PERSON_COLUMNS]
        person += PERSON_NOISE * rng.standard_normal(person.shape, np.float32)
        return inputs, np.concatenate([part.wanted.take(at, axis=0) for part, at in drawn])

    sizes, schedule = (
        [COLUMNS, *HIDDEN_UNITS, LOW_ODDS + 1],
        TrainingSchedule(steps, RATE, DECAY, WARM_UP),
    )
    weights, biases = descend(sizes, batch, _slope, schedule, rng)
    weights[-1], biases[-1] = _evened(weights[-1]), _evened(biases[-1])
    return Pretrained([w.round(DECIMALS) for w in weights], [b.round(DECIMALS) for b in biases])


def _evened(last: np.ndarray) -> np.ndarray:
    """The last layer, with the band centred on the forecast.

    Errors lean upwards, so a band cut to fit them misses many of the lows, and is no narrower.
    """
    last, reach = last.copy(), (last[..., UPPER] - last[..., LOWER]) / 2
    last[..., LOWER], last[..., UPPER] = last[..., CHANGE] - reach, last[..., CHANGE] + reach
    return last


def _slope(output: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Of Huber's loss for the change, pinball loss for the band, and cross-entropy for a low."""
    change, low = wanted[:, CHANGE], wanted[:, -1:]
    slopes = [
        huber_slope(output[:, CHANGE], change),
        np.heaviside(output[:, LOWER] - change, 0) - 0.05,
        np.heaviside(output[:, UPPER] - change, 0) - 0.95,
        LOW_WEIGHT * (expit(output[:, LOW_ODDS:]) - low),
    ]
    slope = np.hstack(slopes)
    slope[np.isnan(slope)] = 0
    return slope


def _judge(person: Person, network: Pretrained) -> tuple[dict[str, str | float], Watch]:
    times, mgdl = person.times, person.mgdl
    outlook = network.outlook(situation(times, mgdl, times % DAY / MINUTE))
    changes = readings_ahead(times, mgdl) - mgdl[:, None]
    scores: dict[str, str | float] = {"group": person.group}
    for horizon in (30, 60):
        real = changes[:, MINUTES_AHEAD.searchsorted(horizon)]
        known = ~np.isnan(real)
        change, down, up = (part[known] for part in outlook.at(horizon))
        error = real[known] - change
        scores[f"ratio_{horizon}"] = float(np.linalg.norm(error) / np.linalg.norm(real[known]))
        scores[f"inside_{horizon}"] = float(np.mean((-down <= error) & (error <= up)))
    return scores, Watch.scored(times, mgdl, -outlook.low_chance)
