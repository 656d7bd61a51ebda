"""The rows that `predict` gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import as_datetimes
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.prediction.inputs.examples import RowShape, Signals, make_examples
from cgm_pipeline.prediction.inputs.situation import observed_share
from cgm_pipeline.prediction.models.adapted import Adapted, bounds
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL
from cgm_pipeline.prediction.models.lows import LowWarning, can_warn, warns
from cgm_pipeline.prediction.models.pretrained import Pretrained

# Beside every `low_chance`, so that it stays with the number in a spreadsheet.
LOW_CHANCE_NOTE = "too high for people without type 1 diabetes"


@dataclass(frozen=True)
class _Forecast:
    times: np.ndarray
    predicted: np.ndarray
    interval: tuple[np.ndarray, np.ndarray]
    observed_share: np.ndarray
    warned: np.ndarray | None = None
    low_chance: np.ndarray | None = None


def is_pretrained(model: Forecaster) -> TypeGuard[Adapted]:
    return isinstance(model, Adapted) and model.untouched


def forecast_tables(
    signals: Signals,
    models: Mapping[int, tuple[RowShape, Forecaster]],
    zone: str | None,
    warning: LowWarning | None,
) -> list[pd.DataFrame]:
    """One for each horizon that has any rows."""
    networks = {h: model.network for h, (_, model) in models.items() if is_pretrained(model)}
    forecasts = _trajectories(signals, networks) if networks else {}
    tables = []
    for horizon, (layout, model) in models.items():
        forecast = forecasts.get(horizon) or _fitted(signals, layout, model, warning)
        if forecast:
            tables.append(_table(forecast, horizon, zone, warning))
    return tables


def _trajectories(signals: Signals, networks: dict[int, Pretrained]) -> dict[int, _Forecast]:
    """A model's horizons share one network, so one pass through it serves them all."""
    network, situation = next(iter(networks.values())), signals.situation
    outlook, share = network.outlook(situation), observed_share(situation)
    likely = outlook.low_chance >= network.thresholds(situation)
    warned, forecasts = likely & can_warn(signals.times, signals.mgdl), {}
    for horizon in networks:
        change, down, up = outlook.at(horizon)
        predicted = np.clip(signals.mgdl + change, *SENSOR_RANGE_MGDL)
        interval = bounds(predicted, down, up)
        forecasts[horizon] = _Forecast(
            signals.times, predicted, interval, share, warned, outlook.low_chance
        )
    return forecasts


def _fitted(
    signals: Signals, layout: RowShape, model: Forecaster, warning: LowWarning | None
) -> _Forecast | None:
    rows = make_examples(signals, layout)
    if not len(rows):
        return None
    predicted, warned = model.predict(rows), None
    if warning and warning.horizon_min == layout.horizon_min:
        warned = warns(signals.times, signals.mgdl, predicted, warning.threshold_mgdl)
    interval = model.interval(rows, predicted)
    return _Forecast(rows.times, predicted, interval, model.observed_share(rows), warned)


def _table(
    forecast: _Forecast, horizon: int, zone: str | None, warning: LowWarning | None
) -> pd.DataFrame:
    columns = {
        "time": as_datetimes(forecast.times + horizon * MINUTE, zone),
        "horizon_min": horizon,
        "predicted_mgdl": forecast.predicted.round(1),
        "low_mgdl": forecast.interval[0].round(1),
        "high_mgdl": forecast.interval[1].round(1),
        "observed_share": forecast.observed_share.round(3),
        "made_at": as_datetimes(forecast.times, zone),
    }
    if warning:
        blank = np.full(len(forecast.times), horizon != warning.horizon_min)
        flags = ~blank if forecast.warned is None else forecast.warned
        columns["low_warning"] = pd.arrays.BooleanArray(flags, blank)
    if forecast.low_chance is not None:
        columns["low_chance"] = forecast.low_chance.round(3)
        codes = np.zeros(len(forecast.times), np.int8)
        columns["low_chance_note"] = pd.Categorical.from_codes(codes, pd.Index([LOW_CHANCE_NOTE]))
    return pd.DataFrame(columns)
