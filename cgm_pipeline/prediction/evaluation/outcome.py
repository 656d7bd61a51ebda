"""One horizon on one split: every model, scored on the same rows."""

from dataclasses import asdict, astuple, dataclass, field, replace

import numpy as np
import pandas as pd

from cgm_pipeline.prediction.columns import PREDICTION, skill_columns
from cgm_pipeline.prediction.evaluation import scores
from cgm_pipeline.prediction.evaluation.gains import Gain, measure_gain
from cgm_pipeline.prediction.evaluation.skill import measure_skill
from cgm_pipeline.prediction.inputs.examples import Examples, RowShape, Signals, make_examples
from cgm_pipeline.prediction.inputs.situation import CHANGES, STEP_MIN
from cgm_pipeline.prediction.inputs.splits import (
    MIN_ROWS,
    Split,
)
from cgm_pipeline.prediction.models import candidates
from cgm_pipeline.prediction.models.adapted import Adapted, Basis
from cgm_pipeline.prediction.models.cohort import CohortHorizon, common_layout
from cgm_pipeline.prediction.models.estimate import fit_estimate
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.pretrained import MINUTES_AHEAD
from cgm_pipeline.prediction.models.time_of_day import estimate_by_clock
from cgm_pipeline.prediction.models.training import fit_default
from cgm_pipeline.prediction.storage.weights import shipped_network

HELD_OUT = ["horizon_min", "time", "glucose_mgdl", "predicted_mgdl", "low_mgdl", "high_mgdl"]
LEAST_SCORED_ROWS = 12

Intervals = dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Outcome:
    """One horizon on one split."""

    models: dict[str, Forecaster]  # `default`, and those that it was chosen from
    table: pd.DataFrame  # a row per model
    held_out: pd.DataFrame  # the default's prediction for each test row
    gains: list[Gain]
    predictions: dict[str, np.ndarray] = field(default_factory=dict)  # of `models`, by test row

    @property
    def horizon_min(self) -> int:
        return int(self.table["horizon_min"].iloc[0])


def run_split(
    split: Split,
    size: int,
    seed: int,
    names: tuple[str, ...] | None = None,
    pooled: CohortHorizon | None = None,
) -> Outcome:
    """Score the default and the candidates called `names`; by default, all of them."""
    train, test, horizon = split.training.rows, split.test, split.layout.horizon_min
    models: dict[str, Forecaster] = {}
    if horizon:
        start = pooled.predictor if pooled else pretrained_for(split.layout)
        models |= fit_default(split.training, start) | _ready_made(horizon, pooled)
    else:
        models["default"] = fit_estimate(split.training, seed)
    predictions, intervals = _forecasts(models, test)
    if not horizon:
        predictions |= estimate_by_clock(train, test, size)
    for name in names or (candidates.FORECAST if horizon else candidates.ESTIMATE):
        predictions[name] = candidates.predict_with(name, train, test, size, seed)
    outcome = _outcome(split.layout, test, models, predictions, intervals)
    if horizon:
        return outcome
    gain, table = _gain_over_clock(split, predictions), outcome.table
    credited = table["model"].isin(["default", "time_of_day_and_wearable"])
    table.loc[credited, skill_columns("_over_clock")] = astuple(gain.skill)
    return replace(outcome, gains=[gain])


def pretrained_for(layout: RowShape) -> Adapted:
    """Where a default starts. Its own terms will look back as far as the rows' history."""
    changes = min(layout.lags * layout.step_min // STEP_MIN, CHANGES)
    return Adapted(shipped_network(), layout.horizon_min, changes)


def borrowed_outcome(
    signals: Signals, horizon: int, pooled: CohortHorizon | None, seen_share: float
) -> Outcome | None:
    """For a patient too short for a model: the cohort's forecast, or else the pretrained one.

    It is scored on every row that the cohort has not seen.
    """
    models = _ready_made(horizon, pooled)
    if not models or not len(signals.times):
        return None
    rows = make_examples(signals, common_layout(horizon))
    rows = rows[round(seen_share * len(rows)) :]
    rows = rows[~np.isnan(rows.target)]
    if len(rows) < LEAST_SCORED_ROWS:
        return None
    models = {"default": models["cohort" if pooled else "pretrained"], **models}
    predictions, intervals = _forecasts(models, rows)
    predictions["persistence"] = rows.anchor
    return _outcome(common_layout(horizon), rows, models, predictions, intervals)


def _ready_made(horizon: int, pooled: CohortHorizon | None) -> dict[str, Forecaster]:
    models: dict[str, Forecaster] = {"cohort": pooled.predictor} if pooled else {}
    if 0 < horizon <= MINUTES_AHEAD[-1]:
        models["pretrained"] = Adapted(shipped_network(), horizon)
    return models


def _forecasts(
    models: dict[str, Forecaster], test: Examples
) -> tuple[dict[str, np.ndarray], Intervals]:
    """Those that build on one network share its outputs, which cost more than their own terms."""
    predictions: dict[str, np.ndarray] = {}
    intervals: Intervals = {}
    bases: dict[tuple[int, int], Basis] = {}
    for name, model in models.items():
        if twin := next((other for other in predictions if models[other] is model), None):
            predictions[name], intervals[name] = predictions[twin], intervals[twin]
        elif isinstance(model, Adapted):
            key = id(model.network), model.changes
            basis = bases[key] = bases.get(key) or model.basis(test)
            predictions[name] = model.predict_from(test, basis)
            intervals[name] = model.interval(test, predictions[name], basis)
        else:
            predictions[name] = model.predict(test)
            intervals[name] = model.interval(test, predictions[name])
    return predictions, intervals


def _outcome(
    layout: RowShape,
    test: Examples,
    models: dict[str, Forecaster],
    predictions: dict[str, np.ndarray],
    intervals: Intervals,
) -> Outcome:
    low, high = intervals["default"]
    values = layout.horizon_min, test.target_times, test.target, predictions["default"], low, high
    held_out = dict(zip(HELD_OUT, values, strict=True))
    table = _scored(layout.horizon_min, test, predictions, intervals)
    return Outcome(models, table, pd.DataFrame(held_out), [], {n: predictions[n] for n in models})


def _scored(
    horizon: int,
    test: Examples,
    predictions: dict[str, np.ndarray],
    intervals: Intervals,
) -> pd.DataFrame:
    """A forecast with an input and the one without it are scored where that input exists."""
    baseline_error = predictions[candidates.baseline(horizon)] - test.target
    rows = []
    for name, prediction in predictions.items():
        way, _, extra = name.partition("_")
        at = test.has(extra) if way in ("with", "without") else np.ones(len(test), bool)
        if at.sum() < LEAST_SCORED_ROWS:
            continue
        target, predicted = test.target[at], prediction[at]
        row = {"horizon_min": horizon, "model": name, "note": "", **scores.score(target, predicted)}
        row["seen_in_pretraining"] = False
        row |= asdict(measure_skill(predicted - target, baseline_error[at]))
        if name in intervals:
            low, high = (bound[at] for bound in intervals[name])
            row["coverage_percent"] = 100 * np.mean((low <= target) & (target <= high))
            row["interval_width_mgdl"] = np.mean(high - low)
        rows.append(row)
    return pd.DataFrame(rows, columns=PREDICTION)


def _gain_over_clock(split: Split, predictions: dict[str, np.ndarray]) -> Gain:
    if split.test.has("wearable").sum() < MIN_ROWS["test"] // 2:
        return Gain(0, "wearable")
    aided, alone = predictions["time_of_day_and_wearable"], predictions["time_of_day"]
    return measure_gain(0, "wearable", split.test.target, aided, alone)
