"""How often the findings on activity, meals and sleep are wrong, on simulated people.

Each row draws its studies from one pool of people, who wear a CGM and a watch for 14 days.
"""

import numpy as np
import pandas as pd

from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.datasets.living import Effects, Life, live
from cgm_pipeline.findings.catalogue import ASSOCIATIONS
from cgm_pipeline.findings.pooling import pool
from cgm_pipeline.findings.study import shows_the_same
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.responses.patient import responses_of

PEOPLE, STUDIES, SIZES, DAYS = 400, 1000, (6, 20), 14
MONDAY = 19_849 * DAY
SWING_MGDL, NOISE_MGDL = 25, 4
WALK, MOVING = Effects(walk=-25), Effects(steps_after_meal=-3)
FOOD, RESTED = Effects(carbs=5, protein=-3, fat=-2), Effects(sleep=-5)
PLANTED = dict(zip(ASSOCIATIONS, (WALK, WALK, MOVING, FOOD, FOOD, FOOD, RESTED), strict=True))


def as_patient(life: Life, rng: np.random.Generator) -> PatientData:
    times = MONDAY + np.arange(life.mgdl.size) * MINUTE
    mgdl = (life.mgdl[2::5] + rng.normal(0, NOISE_MGDL, times[2::5].size)).round().clip(40, 400)
    readings = {"time": times[2::5], "glucose_mgdl": mgdl, "censored": False, "interpolated": False}
    meals = life.meals.assign(time=times[life.meals["minute"]])
    start, end = times[life.sleeps.T]
    return PatientData(
        "simulated",
        readings=pd.DataFrame(readings),
        entries=pd.DataFrame({"time": meals["time"], "kind": "carbs", "amount": meals["carbs_g"]}),
        named_meals=meals[["time", "meal", "protein_g", "fat_g"]],
        sleep=pd.DataFrame({"time": start, "end": end, "is_main": True, "asleep_min": np.nan}),
        series={"steps": Series.of_samples("steps", "watch", [], times, life.steps.astype(float))},
    )


def _life(person: int, effects: Effects) -> Life:
    return live(DAYS, effects, np.random.default_rng([1, person]), SWING_MGDL)


def estimates(effects: Effects, people: int = PEOPLE) -> pd.DataFrame:
    rng = np.random.default_rng(2)
    patients = (as_patient(_life(person, effects), rng) for person in range(people))
    return pd.concat(responses_of(patient, Exercise()).estimates for patient in patients)


def _extra_lows() -> float:
    """The same walks, with their effect and without it."""
    extra = []
    for person in range(PEOPLE):
        real, other = _life(person, WALK), _life(person, Effects())
        spans = [slice(a, b + 60) for a, b in real.walks if real.mgdl[a] >= 70]
        low = [[life.mgdl[span].min() < 70 for span in spans] for life in (real, other)]
        extra.append(100 * (np.mean(low[0]) - np.mean(low[1])))
    return float(np.mean(extra))


def _more_in_range() -> float:
    """The same waking days, after half an hour's more sleep and after half an hour's less."""
    lives = (_life(person, RESTED) for person in range(PEOPLE))
    days = np.array([life.mgdl.reshape(DAYS, -1)[1:, 400:1360] for life in lives])
    more, less = (np.abs(days + hours * RESTED.sleep - 125) <= 55.5 for hours in (0.5, -0.5))
    return float(100 * (more.mean() - less.mean()))


def _studies(rows: pd.DataFrame, worthwhile: float, size: int, truth: float) -> tuple[str, str]:
    """The shares that say yes, as a primary question would, and that cover the truth."""
    rng, own = np.random.default_rng(3), rows[["gain", "moved"]].to_numpy()
    yes = covered = 0
    for _ in range(STUDIES):
        study = own[rng.choice(len(own), size, replace=False)]
        study = study[np.isfinite(study[:, 0])]
        pooled = pool(study[:, 0], worthwhile, two_sided=True)
        both = study[np.isfinite(study[:, 1])]
        yes += pooled.verdict == "yes" and not (len(both) and shows_the_same(*both.T))
        covered += pooled.low <= truth <= pooled.high
    return f"{yes / STUDIES:.1%}", f"{covered / STUDIES:.1%}"


def report() -> list[dict[str, str]]:
    found = {effects: estimates(effects) for effects in {Effects(), *PLANTED.values()}}
    truths = (WALK.walk, _extra_lows(), MOVING.steps_after_meal, FOOD.carbs, FOOD.protein, FOOD.fat)
    rows = []
    for question, truth in zip(ASSOCIATIONS, (*truths, _more_in_range()), strict=True):
        null, planted = (
            found[effects][found[effects]["question"] == question.name]
            for effects in (Effects(), PLANTED[question])
        )
        without = [_studies(null, question.worthwhile, size, 0) for size in SIZES]
        with_it = [_studies(planted, question.worthwhile, size, truth) for size in SIZES]
        rows.append(
            {
                "Question": f"`{question.name}`",
                "No effect: yes": " / ".join(yes for yes, _ in without),
                "Planted": f"{truth:.1f}",
                "Mean estimate": f"{planted['gain'].mean():.1f}",
                "Interval covers it": " / ".join(covers for _, covers in with_it),
                "Planted: yes": " / ".join(yes for yes, _ in with_it),
            }
        )
    return rows
