"""Train on a patient's past and score on their future, every model on the same rows."""

from contextlib import suppress
from dataclasses import asdict, astuple, dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.prediction import candidates, scores
from cgm_pipeline.prediction.columns import PREDICTION, skill_columns
from cgm_pipeline.prediction.examples import Layout, Signals, hide_blocks
from cgm_pipeline.prediction.gains import Gain, is_worn, measure_gain, wearable_gain
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.predictor import Predictor
from cgm_pipeline.prediction.results import Evaluation, stacked
from cgm_pipeline.prediction.skill import measure_skill
from cgm_pipeline.prediction.splits import (
    MIN_ROWS,
    Split,
    TooLittleDataError,
    Training,
    make_split,
)
from cgm_pipeline.prediction.time_of_day import estimate_by_clock
from cgm_pipeline.prediction.training import fit_default
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.recipe import Recipe

HIDDEN_SHARES = (0.0, 0.2, 0.4, 0.6)
GAP_MODELS = ("impute_ridge", "persistence")
MOST_HIDDEN_ROWS = 3000  # of each part; more would cost time and not move the curve
WEARABLE_PAIR = ["with_wearable", "without_wearable"]


@dataclass(frozen=True)
class Outcome:
    """One horizon on one split."""

    models: dict[str, Predictor]  # `default`, and those that it was chosen from
    table: pd.DataFrame  # a row per model
    held_out: pd.DataFrame  # the default's prediction for each test row
    gains: list[Gain]


def evaluate(
    signals: Signals, settings: Prediction, recipe: Recipe
) -> tuple[Evaluation, dict[int, tuple[Layout, Predictor]]]:
    """The results, and the default model of each horizon that had enough data."""
    outcomes, folds, skipped, defaults = [], [], {}, {}
    by_hidden_share = pd.DataFrame()
    horizons = sorted({0, *settings.horizons_min})
    for horizon in with_progress(horizons, len(horizons)):
        try:
            split = make_split(signals, horizon, settings, recipe)
            outcome = run_split(split, tuple_size(signals), settings.seed)
        except TooLittleDataError as reason:
            skipped[horizon] = str(reason)
            continue
        if horizon:
            outcome = _with_wearable_judged(outcome, split, signals, settings, recipe)
        if horizon and by_hidden_share.empty:
            by_hidden_share = _by_hidden_share(split, settings.seed)
        outcomes.append(outcome)
        defaults[horizon] = (split.layout, outcome.models["default"])
        folds += _rolling_folds(signals, horizon, settings, recipe)
    evaluation = Evaluation(
        scores=stacked([outcome.table for outcome in outcomes]),
        folds=stacked(folds),
        held_out=stacked([outcome.held_out for outcome in outcomes]),
        gains=stacked([gain.as_table() for outcome in outcomes for gain in outcome.gains]),
        by_hidden_share=by_hidden_share,
        skipped=pd.DataFrame(skipped.items(), columns=["horizon_min", "reason"]),
    )
    return evaluation, defaults


def tuple_size(signals: Signals) -> int:
    return signals.slots.values.shape[2] if signals.slots else 1


def run_split(split: Split, size: int, seed: int, names: tuple[str, ...] | None = None) -> Outcome:
    """Score the default and the candidates called `names`; by default, all of them."""
    train, test, horizon = split.training.rows, split.test, split.layout.horizon_min
    models = fit_default(split.training, seed)
    predictions = {name: model.predict(test) for name, model in models.items()}
    if not horizon:
        predictions |= estimate_by_clock(train, test, size)
    for name in names or (candidates.FORECAST if horizon else candidates.ESTIMATE):
        predictions[name] = candidates.predict_with(name, train, test, size, seed)
    intervals = {name: model.interval(test, predictions[name]) for name, model in models.items()}
    table, gains = _scored(split, predictions, intervals), []
    if not horizon:
        gains.append(_gain_over_clock(split, predictions))
        credited = table["model"].isin(["default", "time_of_day_and_wearable"])
        table.loc[credited, skill_columns("_over_clock")] = astuple(gains[0].skill)
    low, high = intervals["default"]
    held_out = {
        "horizon_min": horizon,
        "time": test.target_times,
        "glucose_mgdl": test.target,
        "predicted_mgdl": predictions["default"],
        "low_mgdl": low,
        "high_mgdl": high,
    }
    return Outcome(models, table, pd.DataFrame(held_out), gains)


def _scored(
    split: Split,
    predictions: dict[str, np.ndarray],
    intervals: dict[str, tuple[np.ndarray, np.ndarray]],
) -> pd.DataFrame:
    target, horizon = split.test.target, split.layout.horizon_min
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


def _with_wearable_judged(
    outcome: Outcome, split: Split, signals: Signals, settings: Prediction, recipe: Recipe
) -> Outcome:
    """If the wearable misses the training or the test period, split the worn period instead."""
    if signals.slots is None:
        return outcome
    horizon, models, table = split.layout.horizon_min, outcome.models, outcome.table
    worn = np.asarray(signals.slots.observed(split.layout.threshold).any(axis=1))
    # Half of what a split of its own would test on is enough to spare the refit.
    enough = max(MIN_ROWS["test"], 0.5 * (1 - settings.train_share) * worn.sum())
    if "with_wearable" in models and is_worn(split.test).sum() >= enough:
        gain = wearable_gain(split, *(models[name] for name in WEARABLE_PAIR))
    else:
        gain, table = Gain(horizon, "wearable"), table[~table["model"].isin(WEARABLE_PAIR)]
        with suppress(TooLittleDataError):
            inner = make_split(signals, horizon, settings, recipe, inside=worn)
            refit = run_split(inner, 1, settings.seed, ("persistence",))
            if "with_wearable" in refit.models:
                gain = wearable_gain(inner, *(refit.models[name] for name in WEARABLE_PAIR))
                table = stacked([table, refit.table[refit.table["model"].isin(WEARABLE_PAIR)]])
        gain = replace(gain, own_split=True)
    gain = replace(gain, used=models["default"] is models.get("with_wearable"))
    return replace(outcome, table=table, gains=[*outcome.gains, gain])


def with_hidden_blocks(split: Split, share: float, seed: int) -> Split:
    """The glucose-only task, with blocks of history hidden in training and test rows alike."""
    *training, test = (
        hide_blocks(rows.without_wearable(), share, split.layout.step_min, seed)
        for rows in (*split.training.parts(), split.test)
    )
    return replace(split, training=Training(*training), test=test)


def _by_hidden_share(split: Split, seed: int) -> pd.DataFrame:
    *training, test = (
        rows[:: -(-len(rows) // MOST_HIDDEN_ROWS)] for rows in (*split.training.parts(), split.test)
    )
    thinned, rows = Split(split.layout, Training(*training), test), []
    for share in HIDDEN_SHARES:
        hidden = with_hidden_blocks(thinned, share, seed)
        predictions = {
            "default": fit_default(hidden.training, seed)["default"].predict(hidden.test)
        }
        for name in GAP_MODELS:
            predictions[name] = candidates.predict_with(
                name, hidden.training.rows, hidden.test, 1, seed
            )
        for name, predicted in predictions.items():
            error = scores.rmse(test.target, predicted)
            rows.append((split.layout.horizon_min, share, name, error))
    return pd.DataFrame(rows, columns=["horizon_min", "hidden_share", "model", "rmse_mgdl"])


def _rolling_folds(
    signals: Signals, horizon: int, settings: Prediction, recipe: Recipe
) -> list[pd.DataFrame]:
    """Cut the test period into stretches, and refit on everything before each."""
    tables = []
    shares = np.linspace(settings.train_share, 1, settings.rolling_folds + 1)
    for fold, test_shares in enumerate(pairwise(shares), start=1):
        try:
            split = make_split(signals, horizon, settings, recipe, test_shares)
            table = run_split(split, tuple_size(signals), settings.seed).table
        except TooLittleDataError as reason:
            table = pd.DataFrame({"horizon_min": [horizon], "skipped": str(reason)})
        tables.append(table.assign(fold=fold))
    return tables
