"""Train on a patient's past and score on their future, every model on the same rows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.prediction.columns import BORROWED, NOT_HELD_OUT
from cgm_pipeline.prediction.evaluation import scores
from cgm_pipeline.prediction.evaluation.gains import Gain, predicted_gain
from cgm_pipeline.prediction.evaluation.outcome import (
    Outcome,
    borrowed_outcome,
    pretrained_for,
    run_split,
)
from cgm_pipeline.prediction.inputs.examples import (
    TARGET_TOLERANCE,
    RowShape,
    Signals,
    hide_blocks,
    make_examples,
    nearest,
)
from cgm_pipeline.prediction.inputs.splits import (
    MIN_ROWS,
    Split,
    TooLittleDataError,
    make_split,
)
from cgm_pipeline.prediction.inputs.wearable_history import measure_periods
from cgm_pipeline.prediction.models import candidates
from cgm_pipeline.prediction.models.adapted import bounds
from cgm_pipeline.prediction.models.cohort import CohortHorizon, common_layout
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL
from cgm_pipeline.prediction.models.lows import LowWarning, judge_warnings, warning_horizon
from cgm_pipeline.prediction.models.pretrained import MINUTES_AHEAD, Pretrained
from cgm_pipeline.prediction.models.training import adapt
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.results import Evaluation, stacked
from cgm_pipeline.prediction.storage.seen_readings import was_trained_on
from cgm_pipeline.prediction.storage.weights import shipped_network
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.plan import Recipe

HIDDEN_SHARES = (0.0, 0.2, 0.4, 0.6)
GAP_MODELS = ("impute_ridge", "persistence")
MOST_HIDDEN_ROWS = 3000  # of each part; more would cost time and not move the curve
MOST_KEPT_READINGS = 100_000  # the inputs of more are built again, to leave memory for the fits

Defaults = dict[int, tuple[RowShape, Forecaster]]

APART = 90 * MINUTE


def evaluate(
    signals: Signals,
    settings: Prediction,
    recipe: Recipe,
    cohort: Mapping[int, CohortHorizon] | None = None,
    patient: str = "",
) -> tuple[Evaluation, Defaults]:
    """The results, and the default model of each horizon that has one.

    `patient` is the name by which `cohort` knows these signals, if it was trained on them.
    """
    signals = replace(signals)  # a copy starts without the inputs that the original has built
    outcomes, folds, skipped, defaults = [], [], [], {}
    by_hidden_share, test_from = pd.DataFrame(), {}
    horizons = sorted({0, *settings.horizons_min})
    for horizon in with_progress(horizons, len(horizons)):
        pooled = (cohort or {}).get(horizon)
        try:
            split = make_split(signals, horizon, settings, recipe)
            if len(signals.times) > MOST_KEPT_READINGS:
                signals = replace(signals)
            outcome = run_split(split, tuple_size(signals), settings.seed, pooled=pooled)
        except TooLittleDataError as reason:
            seen_share = settings.train_share if pooled and patient in pooled.patients else 0.0
            if borrowed := borrowed_outcome(signals, horizon, pooled, seen_share):
                note = BORROWED.format(model="cohort's" if pooled else "pretrained")
                outcomes.append(_noted(borrowed, ["default"], note))
                defaults[horizon] = (common_layout(horizon), borrowed.models["default"])
            elif pooled:
                defaults[horizon] = (common_layout(horizon), pooled.predictor)
            skipped.append((horizon, str(reason), bool(borrowed)))
            continue
        if horizon:
            outcome = _with_inputs_judged(outcome, split, signals, settings, recipe)
        if horizon and by_hidden_share.empty:
            by_hidden_share = _by_hidden_share(split, settings.seed)
        outcomes.append(outcome)
        defaults[horizon] = (split.layout, outcome.models["default"])
        test_from[horizon] = split.training.rows.target_times[-1] + 1
        del split  # so that two horizons' rows are never in memory at once
        folds += _rolling_folds(signals, horizon, settings, recipe, pooled)
    if was_trained_on(signals.mgdl):
        outcomes = [marked_as_seen(outcome) for outcome in outcomes]
    evaluation = Evaluation(
        scores=stacked([outcome.table for outcome in outcomes]),
        folds=stacked(folds),
        held_out=stacked([outcome.held_out for outcome in outcomes]),
        gains=stacked([gain.as_table() for outcome in outcomes for gain in outcome.gains]),
        by_hidden_share=by_hidden_share,
        lows=_lows(signals, defaults, test_from, settings.false_alarms_per_day),
        skipped=pd.DataFrame(skipped, columns=["horizon_min", "reason", "borrowed"]),
        fans=fans(signals, shipped_network(), _forecast_times(outcomes)),
    )
    if signals.events is not None and len(signals.events):
        evaluation = replace(evaluation, events=signals.events)
    return evaluation, defaults


def marked_as_seen(outcome: Outcome) -> Outcome:
    """For a patient whose readings trained the network, on which every forecast of ours builds."""
    if not outcome.horizon_min:
        return outcome
    table = _noted(outcome, list(outcome.models), NOT_HELD_OUT).table
    seen = table["model"].isin(list(outcome.models))
    return replace(outcome, table=table.assign(seen_in_pretraining=seen))


def _noted(outcome: Outcome, models: list[str], note: str) -> Outcome:
    table, notes = outcome.table, outcome.table["note"]
    added = (notes + " " + note).str.lstrip()
    return replace(
        outcome, table=table.assign(note=added.where(table["model"].isin(models), notes))
    )


def _forecast_times(outcomes: list[Outcome]) -> np.ndarray:
    """Of the held-out readings that the nearest forecast was scored on."""
    forecasts = [outcome.held_out["time"].to_numpy() for outcome in outcomes if outcome.horizon_min]
    return forecasts[0] if forecasts else np.empty(0, np.int64)


def low_warning(
    lows: pd.DataFrame, horizons: list[int], cohort: Mapping[int, CohortHorizon]
) -> LowWarning | None:
    """To be saved with the models of `horizons`.

    A cohort's forecast brings its own threshold, and the pretrained one warns by its chance.
    """
    horizon = warning_horizon(horizons)
    if horizon is None:
        return None
    if lows.empty:
        return (
            LowWarning(horizon, cohort[horizon].low_threshold_mgdl) if horizon in cohort else None
        )
    threshold = lows.query("chosen and method == 'default'")["threshold_mgdl"].item()
    return LowWarning(horizon, threshold)


def _lows(
    signals: Signals, defaults: Defaults, test_from: dict[int, int], false_alarms_per_day: float
) -> pd.DataFrame:
    horizon = warning_horizon(list(defaults))
    if horizon is None or horizon not in test_from:
        return pd.DataFrame()
    layout, predictor = defaults[horizon]
    forecast = predictor.predict(make_examples(signals, layout))
    return judge_warnings(
        signals.times, signals.mgdl, forecast, test_from[horizon], false_alarms_per_day
    )


def tuple_size(signals: Signals) -> int:
    return signals.slots.values.shape[2] if signals.slots else 1


def _with_inputs_judged(
    outcome: Outcome, split: Split, signals: Signals, settings: Prediction, recipe: Recipe
) -> Outcome:
    """With against without. If an input misses training or test, its own period is split."""
    layout, default = split.layout, outcome.models["default"]
    table, gains = outcome.table, []
    for name, covered in _covered_readings(signals, layout).items():
        pair = [f"with_{name}", f"without_{name}"]
        tested = np.isin(split.test.times, signals.times[covered]).sum()
        # Half of what a split of its own would test on is enough to spare the refit.
        enough = max(MIN_ROWS["test"], 0.5 * (1 - settings.train_share) * covered.sum())
        if pair[0] in outcome.models and tested >= enough:
            gain = predicted_gain(name, split, outcome.predictions)
        else:
            gain, table = Gain(layout.horizon_min, name), table[~table["model"].isin(pair)]
            with suppress(TooLittleDataError):
                # Without the cohort, which has trained on what this split tests.
                inner = make_split(signals, layout.horizon_min, settings, recipe, inside=covered)
                refit = run_split(inner, 1, settings.seed, ("persistence",))
                if pair[0] in refit.models:
                    gain = predicted_gain(name, inner, refit.predictions)
                    table = stacked([table, refit.table[refit.table["model"].isin(pair)]])
            gain = replace(gain, own_split=True)
        used = default.uses_logs if name == "logs" else default.uses_wearable(layout.lags)
        gains.append(replace(gain, used=used))
    return replace(outcome, table=table, gains=gains)


def _covered_readings(signals: Signals, layout: RowShape) -> dict[str, np.ndarray]:
    """For each extra input that the patient has, the readings at which it is present."""
    # With every measure, since one that was first worn in the test period has a period too.
    periods = measure_periods(signals.measures, signals.times[-1])
    rows = make_examples(signals, replace(layout, periods=periods))
    covered = {name: rows.has(name) for name in ("wearable", "logs")}
    has_system = {"wearable": signals.slots is not None, "logs": False}
    return {name: flags for name, flags in covered.items() if flags.any() or has_system[name]}


def _by_hidden_share(split: Split, seed: int) -> pd.DataFrame:
    """The glucose-only task, with blocks of history hidden in training and test rows alike."""
    thinned = [
        part[:: -(-len(part) // MOST_HIDDEN_ROWS)].without_wearable()
        for part in (split.training.rows, split.test)
    ]
    rows = []
    for share in HIDDEN_SHARES:
        train, test = (hide_blocks(part, share, split.layout.step_min, seed) for part in thinned)
        predictions = {"default": adapt(pretrained_for(split.layout), train).predict(test)}
        for name in GAP_MODELS:
            predictions[name] = candidates.predict_with(name, train, test, 1, seed)
        for name, predicted in predictions.items():
            error = scores.rmse(test.target, predicted)
            rows.append((split.layout.horizon_min, share, name, error))
    return pd.DataFrame(rows, columns=["horizon_min", "hidden_share", "model", "rmse_mgdl"])


def _rolling_folds(
    signals: Signals,
    horizon: int,
    settings: Prediction,
    recipe: Recipe,
    pooled: CohortHorizon | None,
) -> list[pd.DataFrame]:
    """Cut the test period into stretches, and refit on everything before each."""
    tables = []
    shares = np.linspace(settings.train_share, 1, settings.rolling_folds + 1)
    for fold, test_shares in enumerate(pairwise(shares), start=1):
        try:
            split = make_split(signals, horizon, settings, recipe, test_shares)
            table = run_split(split, tuple_size(signals), settings.seed, pooled=pooled).table
        except TooLittleDataError as reason:
            table = pd.DataFrame({"horizon_min": [horizon], "skipped": str(reason)})
        tables.append(table.assign(fold=fold))
    return tables


def fans(signals: Signals, network: Pretrained, held_out: np.ndarray) -> pd.DataFrame:
    """A row for every 5 minutes of each fan. `held_out` gives the times at which one may start.

    The fans are evenly spaced about the worst forecast, so none is picked for looking good.
    """
    if not len(held_out):
        return pd.DataFrame()
    at = np.unique(signals.times.searchsorted(held_out))
    made, now = signals.times[at], signals.mgdl[at, None]
    outlook = network.outlook(signals.situation[at])
    times = made[:, None] + np.r_[0, MINUTES_AHEAD] * MINUTE
    real = np.r_[signals.mgdl, np.nan][nearest(signals.times, times, TARGET_TOLERANCE)]
    change, down, up = (
        np.pad(part, [(0, 0), (1, 0)]) for part in (outlook.change, outlook.down, outlook.up)
    )
    predicted = np.clip(now + change, *SENSOR_RANGE_MGDL)
    low, high = bounds(predicted, down, up)
    worst = made[np.nan_to_num(np.abs(real - predicted)).max(axis=1).argmax()]
    first = max(min(worst - DAY // 2, made[-1] - DAY), made[0])
    starts = np.arange(first + (worst - first) % APART, first + DAY - HOUR + APART, APART)
    shown = np.setdiff1d(nearest(made, starts, 10 * MINUTE), -1)
    columns = {
        "made_at": np.broadcast_to(made[:, None], times.shape),
        "time": times,
        "glucose_mgdl": real,
        "predicted_mgdl": predicted,
        "low_mgdl": low,
        "high_mgdl": high,
    }
    return pd.DataFrame({name: values[shown].ravel() for name, values in columns.items()})
