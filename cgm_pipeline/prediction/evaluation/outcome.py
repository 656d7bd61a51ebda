"""One horizon on one split: every model, scored on the same rows."""

from dataclasses import asdict, astuple, dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.prediction.columns import PREDICTION, skill_columns
from cgm_pipeline.prediction.evaluation import scores
from cgm_pipeline.prediction.evaluation.gains import Gain, is_worn, measure_gain
from cgm_pipeline.prediction.evaluation.skill import measure_skill
from cgm_pipeline.prediction.inputs.examples import Examples, RowShape, Signals, make_examples
from cgm_pipeline.prediction.inputs.splits import (
    MIN_ROWS,
    Split,
)
from cgm_pipeline.prediction.models import candidates
from cgm_pipeline.prediction.models.cohort import Pooled
from cgm_pipeline.prediction.models.predictor import Predictor
from cgm_pipeline.prediction.models.time_of_day import estimate_by_clock
from cgm_pipeline.prediction.models.training import fit_default

HELD_OUT = ["horizon_min", "time", "glucose_mgdl", "predicted_mgdl", "low_mgdl", "high_mgdl"]
LEAST_NEWCOMER_ROWS = 12


@dataclass(frozen=True)
class Outcome:
    """One horizon on one split."""

    models: dict[str, Predictor]  # `default`, and those that it was chosen from
    table: pd.DataFrame  # a row per model
    held_out: pd.DataFrame  # the default's prediction for each test row
    gains: list[Gain]


def run_split(
    split: Split,
    size: int,
    seed: int,
    names: tuple[str, ...] | None = None,
    pooled: Pooled | None = None,
) -> Outcome:
    """Score the default and the candidates called `names`; by default, all of them."""
    train, test, horizon = split.training.rows, split.test, split.layout.horizon_min
    models = fit_default(split.training, seed, pooled.fit if pooled else None)
    if pooled:
        models["cohort"] = pooled.predictor
    predictions = {name: model.predict(test) for name, model in models.items()}
    if not horizon:
        predictions |= estimate_by_clock(train, test, size)
    for name in names or (candidates.FORECAST if horizon else candidates.ESTIMATE):
        predictions[name] = candidates.predict_with(name, train, test, size, seed)
    outcome = _outcome(split.layout, test, models, predictions)
    if horizon:
        return outcome
    gain, table = _gain_over_clock(split, predictions), outcome.table
    credited = table["model"].isin(["default", "time_of_day_and_wearable"])
    table.loc[credited, skill_columns("_over_clock")] = astuple(gain.skill)
    return replace(outcome, gains=[gain])


def by_cohort_alone(
    signals: Signals, layout: RowShape, predictor: Predictor, seen_share: float
) -> Outcome | None:
    """For a patient too short for a model: scored on every row that the cohort has not seen."""
    rows = make_examples(replace(signals, slots=None), layout)
    rows = rows[round(seen_share * len(rows)) :]
    rows = rows[~np.isnan(rows.target)]
    if len(rows) < LEAST_NEWCOMER_ROWS:
        return None
    models = dict.fromkeys(["default", "cohort"], predictor)
    predictions = dict.fromkeys(models, predictor.predict(rows)) | {"persistence": rows.anchor}
    return _outcome(layout, rows, models, predictions)


def _outcome(
    layout: RowShape,
    test: Examples,
    models: dict[str, Predictor],
    predictions: dict[str, np.ndarray],
) -> Outcome:
    intervals = {name: model.interval(test, predictions[name]) for name, model in models.items()}
    low, high = intervals["default"]
    values = layout.horizon_min, test.target_times, test.target, predictions["default"], low, high
    held_out = dict(zip(HELD_OUT, values, strict=True))
    table = _scored(layout.horizon_min, test.target, predictions, intervals)
    return Outcome(models, table, pd.DataFrame(held_out), [])


def _scored(
    horizon: int,
    target: np.ndarray,
    predictions: dict[str, np.ndarray],
    intervals: dict[str, tuple[np.ndarray, np.ndarray]],
) -> pd.DataFrame:
    baseline_error = predictions[candidates.baseline(horizon)] - target
    rows = []
    for name, predicted in predictions.items():
        row = {"horizon_min": horizon, "model": name, **scores.score(target, predicted)}
        row |= asdict(measure_skill(predicted - target, baseline_error))
        if name in intervals:
            low, high = intervals[name]
            row["coverage_percent"] = 100 * np.mean((low <= target) & (target <= high))
            row["interval_width_mgdl"] = np.mean(high - low)
        rows.append(row)
    return pd.DataFrame(rows, columns=PREDICTION)


def _gain_over_clock(split: Split, predictions: dict[str, np.ndarray]) -> Gain:
    if is_worn(split.test).sum() < MIN_ROWS["test"] // 2:
        return Gain(0, "wearable")
    aided, alone = predictions["time_of_day_and_wearable"], predictions["time_of_day"]
    return measure_gain(0, "wearable", split.test.target, aided, alone)
