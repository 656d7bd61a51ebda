"""Train on a patient's past and score on their future, every model on the same rows."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.prediction import candidates, scores
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.examples import Layout, Signals, hide_blocks
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.predictor import Predictor
from cgm_pipeline.prediction.splits import Split, TooLittleDataError, Training, make_split
from cgm_pipeline.prediction.training import fit_default
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.recipe import Recipe

HIDDEN_SHARES = (0.2, 0.4, 0.6)
GAP_MODELS = ("impute_ridge", "persistence")


@dataclass(frozen=True)
class Outcome:
    """One horizon on one split."""

    layout: Layout
    default: Predictor
    table: pd.DataFrame  # a row per model
    held_out: pd.DataFrame  # the default's prediction for each test row
    wearable_gain: dict[str, Any] | None  # skill with the wearable over skill without


@dataclass
class Evaluation:
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    skipped: dict[int, str] = field(default_factory=dict)
    by_hidden_share: list[dict[str, Any]] = field(default_factory=list)
    folds: list[dict[str, Any]] = field(default_factory=list)


def evaluate(signals: Signals, settings: Prediction, recipe: Recipe) -> Evaluation:
    result, size = Evaluation(), tuple_size(signals)
    horizons = sorted({0, *settings.horizons_min})
    for horizon in with_progress(horizons, len(horizons)):
        try:
            split = make_split(signals, horizon, settings, recipe)
            result.outcomes[horizon] = run_split(split, size, settings.seed)
        except TooLittleDataError as reason:
            result.skipped[horizon] = str(reason)
            continue
        if horizon and not result.by_hidden_share:
            result.by_hidden_share = _by_hidden_share(
                split, result.outcomes[horizon], settings.seed
            )
        result.folds += _rolling_folds(signals, horizon, settings, recipe)
    return result


def tuple_size(signals: Signals) -> int:
    return signals.slots.values.shape[2] if signals.slots else 1


def run_split(split: Split, size: int, seed: int, names: tuple[str, ...] | None = None) -> Outcome:
    """Score the default and the candidates called `names`; by default, all of them."""
    test, horizon = split.test, split.layout.horizon_min
    models = fit_default(split.training, seed)
    predictions = {name: model.predict(test) for name, model in models.items()}
    for name in names or (candidates.FORECAST if horizon else candidates.ESTIMATE):
        predictions[name] = candidates.predict_with(name, split.training.rows, test, size, seed)
    errors = {name: predicted - test.target for name, predicted in predictions.items()}
    baseline = errors[candidates.baseline(horizon)]
    rows = []
    for name, predicted in predictions.items():
        row = {"horizon_min": horizon, "model": name, **scores.score(test.target, predicted)}
        row |= scores.skill(test.times, errors[name], baseline, seed)
        if name in models:
            low, high = models[name].interval(test, predicted)
            row["coverage_percent"] = 100 * np.mean((low <= test.target) & (test.target <= high))
            row["interval_width_mgdl"] = np.mean(high - low)
        rows.append(row)
    gain: dict[str, Any] | None = None
    if "with_wearable" in models:
        gain = scores.skill(test.times, errors["with_wearable"], errors["without_wearable"], seed)
        gain["used"] = models["default"] is models["with_wearable"]
        gain["test_share"] = float(np.mean(~np.isnan(test.wearable).all(axis=1)))
    low, high = models["default"].interval(test, predictions["default"])
    held_out = {
        "horizon_min": horizon,
        "time": test.target_times,
        "glucose_mgdl": test.target,
        "predicted_mgdl": predictions["default"],
        "low_mgdl": low,
        "high_mgdl": high,
    }
    table = pd.DataFrame(rows, columns=PREDICTION)
    return Outcome(split.layout, models["default"], table, pd.DataFrame(held_out), gain)


def with_hidden_blocks(split: Split, share: float, seed: int) -> Split:
    """The glucose-only task, with blocks of history hidden in training and test rows alike."""
    *training, test = (
        hide_blocks(rows.without_wearable(), share, split.layout.step_min, seed)
        for rows in (*split.training.parts(), split.test)
    )
    return replace(split, training=Training(*training), test=test)


def _by_hidden_share(split: Split, whole: Outcome, seed: int) -> list[dict[str, Any]]:
    def glucose_alone(table: pd.DataFrame) -> pd.DataFrame:
        if whole.wearable_gain is None:
            return table[table["model"].isin(["default", *GAP_MODELS])]
        default = table[table["model"] == "without_wearable"].assign(model="default")
        train, test = split.training.rows.without_wearable(), split.test.without_wearable()
        others = {n: candidates.predict_with(n, train, test, 1, seed) for n in GAP_MODELS}
        rows = [{"model": n, **scores.score(test.target, p)} for n, p in others.items()]
        return pd.concat([default, pd.DataFrame(rows)])

    tables = [glucose_alone(whole.table).assign(hidden_share=0.0)]
    for share in HIDDEN_SHARES:
        outcome = run_split(with_hidden_blocks(split, share, seed), 1, seed, GAP_MODELS)
        tables.append(outcome.table.assign(hidden_share=share))
    table = pd.concat(tables).assign(horizon_min=split.layout.horizon_min)
    kept = ["horizon_min", "hidden_share", "model", "rmse_mgdl", "interval_width_mgdl"]
    return table[kept].to_dict("records")


def _rolling_folds(
    signals: Signals, horizon: int, settings: Prediction, recipe: Recipe
) -> list[dict[str, Any]]:
    """Cut the test period into stretches, and refit on everything before each."""
    rows = []
    shares = np.linspace(settings.train_share, 1, settings.rolling_folds + 1)
    for fold, test_shares in enumerate(pairwise(shares), start=1):
        try:
            split = make_split(signals, horizon, settings, recipe, test_shares)
            table = run_split(split, tuple_size(signals), settings.seed).table
            rows += table.assign(fold=fold).to_dict("records")
        except TooLittleDataError as reason:
            rows.append({"fold": fold, "horizon_min": horizon, "skipped": str(reason)})
    return rows
