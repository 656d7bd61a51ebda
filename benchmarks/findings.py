"""How often a pooled finding is a false yes, and how often a gain of 2% is found.

Each of CGMacros' people is scored a few times with wearables and logs that tell nothing. Cohorts
are drawn from that pool with replacement, so they are not independent of each other.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline.api.patients import read_patient
from cgm_pipeline.comparison.compare import limits
from cgm_pipeline.comparison.errors import Errors
from cgm_pipeline.comparison.gaps import own_gaps
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.findings.catalogue import CLOCK, FORECAST, LOGS, METHODS, QUESTIONS, WEARABLE
from cgm_pipeline.findings.pooling import pool
from cgm_pipeline.findings.questions import lead
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.evaluation.false_alarms import skill_over_clock
from cgm_pipeline.prediction.evaluation.gains import input_gain, paired_gain
from cgm_pipeline.prediction.evaluation.outcome import pretrained_for
from cgm_pipeline.prediction.evaluation.scores import rmse
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.inputs.splits import make_split
from cgm_pipeline.prediction.models.training import fit_default
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.solvers import descent
from cgm_pipeline.windows.plan import Recipe
from cgm_pipeline.windows.slots import Slots
from cgm_pipeline.windows.system import TupleSystem, project

NOISE, A_CLOCK, ANOTHER = NULLS = ("Noise", "A clock", "Another person's")
DRAWS, COHORTS, SIZES = 3, 1000, (10, 20, 50)
PLANTED_PERCENT, FIRST_STRENGTH = 2.0, 0.3
Rng = np.random.Generator


def read_person(folder: Path) -> Signals:
    with warnings.catch_warnings(action="ignore"):  # that the publisher interpolated
        data = read_patient(folder)
    return replace(Signals.of(data.readings), measures=data.measures, events=data.entries)


def null_wearable(kind: str, person: Signals, other: Signals, rng: Rng) -> Signals:
    """The other's two measures keep their time of day. The clock is their average day, repeated."""
    times, measures = np.arange(person.times[0], person.times[-1], MINUTE), {}
    for name, samples in list(other.measures.items())[:2]:
        own_times, own_values = samples["time"].to_numpy(), samples["value"].to_numpy(float)
        if kind == NOISE:
            values = simulated.drift(times.shape, rng.choice([0, 0.99]), rng)
        elif kind == A_CLOCK:
            usual = pd.Series(own_values).groupby(own_times % DAY).mean()
            values = np.interp(times % DAY, usual.index, usual)
        else:
            days = np.ptp(own_times) // DAY * DAY
            values = np.interp(times, own_times, own_values, period=days)
        measures[name] = pd.DataFrame({"time": times, "value": values})
    return replace(person, measures=measures)


def null_logs(kind: str, person: Signals, diary: pd.DataFrame, rng: Rng) -> pd.DataFrame | None:
    if kind != ANOTHER:
        return simulated.logs("clock" if kind == A_CLOCK else "white noise", person, rng)
    days = (person.times[0] - diary["time"].min()) // DAY + rng.integers(-1, 2)
    return diary.assign(time=diary["time"] + days * DAY)


def null_gains(person: Signals, rng: Rng) -> Iterator[tuple[tuple[str, int], float]]:
    """Under each question and horizon, for a person whose wearable and logs tell nothing."""
    for horizon in (30, 60):
        split = make_split(person, horizon, Prediction(), Recipe())
        models = fit_default(split.training, pretrained_for(split.layout))
        for name, question in (("wearable", WEARABLE), ("logs", LOGS)):
            if f"with_{name}" in models:
                yield (question.name, horizon), 100 * input_gain(name, split, models).skill.skill

    ends = person.times[:, None] - 3 * MINUTE * np.arange(simulated.SLOTS, 0, -1)
    values = np.dstack([np.interp(ends, m["time"], m["value"]) for m in person.measures.values()])
    slots = Slots(values, np.ones(ends.shape, bool), None)
    yield (CLOCK.name, 0), 100 * skill_over_clock(replace(person, slots=slots)).skill

    # No forecast can beat persistence on a random walk.
    walking = replace(person, mgdl=simulated.random_walk(person.times, rng))
    split = make_split(walking, 30, Prediction(), Recipe())
    model, test = fit_default(split.training, pretrained_for(split.layout))["default"], split.test
    ratio = rmse(test.target, model.predict(test)) / rmse(test.target, test.anchor)
    yield (FORECAST.name, 30), 100 * (1 - ratio)

    # One method may truly be better on any data, so here they swap names in half of the pool.
    errors = _errors(values, person.mgdl, rng)
    for question in METHODS:
        ahead = lead(errors["tuple_msgd"], errors[question.rival])
        yield from (((question.name, 0), sign * ahead) for sign in (1, -1))


def _errors(values: np.ndarray, mgdl: np.ndarray, rng: Rng) -> pd.Series:
    C = ((values - values.mean((0, 1))) / values.std((0, 1))).reshape(len(values), -1)
    g = (mgdl - mgdl.mean()) / mgdl.std()
    gaps = rng.choice(["white noise", simulated.PLANTED])  # at random, or in bursts
    mask = np.repeat(simulated.masked_values(gaps, len(g), rng)[1], 2, axis=1)
    system = TupleSystem(C, mask, g, project(C, g), 2, pd.DatetimeIndex([]), ["a", "b"])
    ends = limits(own_gaps(system)[-1], Errors(system))
    return pd.Series([end.error if end.stable else np.inf for end in ends], descent.METHODS)


def planted_gains(nulls: list[Signals], strength: float) -> np.ndarray:
    """The first measure is given a trace of the next half hour's change in glucose."""
    gains = []
    for person in nulls:
        name, samples = next(iter(person.measures.items()))
        now, later = (
            np.interp(samples["time"] + ahead, person.times, person.mgdl)
            for ahead in (0, 30 * MINUTE)
        )
        trace = strength * samples["value"].std() * (later - now) / np.std(later - now)
        measures = {**person.measures, name: samples.assign(value=samples["value"] + trace)}
        gains.append(100 * paired_gain(replace(person, measures=measures), 30).skill.skill)
    return np.array(gains)


def calibrated(nulls: list[Signals], null_mean: float) -> np.ndarray:
    """A gain grows with the square of the strength, so one trial finds the strength for 2%."""
    trial = planted_gains(nulls[::DRAWS], FIRST_STRENGTH).mean()
    factor = np.sqrt((PLANTED_PERCENT - null_mean) / (trial - null_mean))
    return planted_gains(nulls, FIRST_STRENGTH * factor)


def _row(question: str, horizon: int, data: str, gains: np.ndarray, rng: Rng) -> dict[str, str]:
    gains, worthwhile = gains[~np.isnan(gains)], QUESTIONS[question].worthwhile
    row = {"Question": question, "Minutes": str(horizon or ""), "Data": data}
    row |= {"Pool": str(len(gains)), "Mean gain": f"{gains.mean():z.2f}"}
    row["Deviation"] = f"{gains.std():.2f}"
    for size in SIZES:
        verdicts = [pool(own, worthwhile).verdict for own in rng.choice(gains, (COHORTS, size))]
        row[f"Yes, of {size} people"] = f"{verdicts.count('yes') / COHORTS:.1%}"
    return row


def report(data: Path) -> list[dict[str, str]]:
    rng = np.random.default_rng(0)
    people = [read_person(each) for each in sorted(data.glob("wearables/cgmacros-cohort/*/"))]
    diary = read_patient(
        data / "wearables/cgmacros/CGMacros-035", glucose_column="Dexcom GL"
    ).entries
    pools, strangers = defaultdict(list), []
    for kind in NULLS:
        for index, person in enumerate(people):
            for step in rng.choice(np.arange(1, len(people)), DRAWS, replace=False):
                null = null_wearable(kind, person, people[(index + step) % len(people)], rng)
                strangers += [null] * (kind == ANOTHER)
                logged = replace(null, events=null_logs(kind, person, diary, rng))
                for asked, gain in null_gains(logged, rng):
                    pools[*asked, kind].append(gain)
    rows = [_row(*key, np.array(pools[key]), rng) for key in sorted(pools)]
    planted = calibrated(strangers, float(np.mean(pools[WEARABLE.name, 30, ANOTHER])))
    exact = planted - planted.mean() + PLANTED_PERCENT
    found = {"Planted": planted, "Planted, shifted to 2%": exact}
    return rows + [_row(WEARABLE.name, 30, name, gains, rng) for name, gains in found.items()]
