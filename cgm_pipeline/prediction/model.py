"""A fitted model, and the table of predictions that it makes for a patient."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeGuard

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import as_datetimes
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.reading import Reading, offset_micros
from cgm_pipeline.data.selection import Selection
from cgm_pipeline.data.settings import checked
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.prediction.inputs.examples import RowShape, Signals, is_real, make_examples
from cgm_pipeline.prediction.inputs.logs import KINDS, entries
from cgm_pipeline.prediction.inputs.situation import observed_share
from cgm_pipeline.prediction.models.adapted import Adapted, bounds
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL
from cgm_pipeline.prediction.models.lows import LowWarning, can_warn, warning_horizon, warns
from cgm_pipeline.prediction.models.pretrained import Pretrained
from cgm_pipeline.windows.plan import Recipe
from cgm_pipeline.windows.slots import ended_slots, sample_slots

GRID = 5 * MINUTE  # of estimates, when no glucose reading gives their times
# On which a model learnt the time of day. Format 1 does not say. The pretrained model takes a
# local clock where there is one, and does without otherwise.
LearntClock = Literal["local", "utc", "none", "unknown", "optional"]
Warn = Callable[[str], None]

# Beside every `low_chance`, so that it stays with the number in a spreadsheet.
LOW_CHANCE_NOTE = "too high for people without type 1 diabetes"


@dataclass(frozen=True)
class Model:
    """A fitted model. `load_model` adds the public `predict` to it."""

    reading: Reading  # with `features` and `noise_column` as they were resolved
    recipe: Recipe
    horizons: Mapping[int, tuple[RowShape, Forecaster]]
    label: str = ""
    clock: LearntClock = "unknown"
    low_warning: LowWarning | None = None

    def choose(self, horizons: int | Sequence[int] | None) -> list[int]:
        chosen = [] if horizons is None else list(dict.fromkeys(np.ravel(horizons).tolist()))
        for horizon in chosen:
            if horizon not in self.horizons:
                cause = f"the model has no horizon of {horizon} minutes"
                known = ", ".join(map(str, self.horizons))
                raise InputError("--horizon", cause, f"Choose from {known}")
        return chosen or list(self.horizons)

    def reading_with(self, changed: Mapping[str, object], where: str, warn: Warn) -> Reading:
        """How the model's own data was read, but for `changed`. The features cannot change."""
        changeable = set(Reading.model_fields) - set(Selection([]).as_settings())
        updates = {key: changed[key] for key in changeable & set(changed)}
        reading = checked(Reading, self.reading.model_dump() | updates, where)
        for key in ("offset", "wearable_offset"):
            shift = getattr(reading, key)
            if key not in changed and offset_micros(shift):
                warn(f"applying the model's {key} of {shift}; {key}=0 undoes it")
        return reading

    def needs_wearable(self, horizon_min: int) -> bool:
        """Whether it takes the system's features, without which it is refused."""
        layout, predictor = self.horizons[horizon_min]
        takes_windows = layout.windows or not isinstance(predictor, Adapted)
        return takes_windows and self.uses_wearable(horizon_min)

    def uses_wearable(self, horizon_min: int) -> bool:
        layout, predictor = self.horizons[horizon_min]
        return predictor.uses_wearable(layout.lags)

    def apply(self, data: PatientData, horizons: list[int], warn: Warn) -> pd.DataFrame:
        if any(horizons):
            require_real(data.readings, data.id)
        signals = self._signals(data, horizons)
        if any(horizons) and np.median(signals.mgdl) < SENSOR_RANGE_MGDL[0] - 10:
            warn("glucose_mgdl is far too low for mg/dL; if it is in mmol/L, multiply it by 18.016")
        if any(horizons):  # an estimate does not use the time of day
            zone, in_utc = self._zone_of_hours(data, warn), not data.clock.is_local
            local = self.clock not in ("utc", "none") and not in_utc
            signals = replace(signals, zone=zone, local_clock=local)
        shown_zone = data.clock.zone or ("UTC" if data.clock.utc else None)
        models = {horizon: self.horizons[horizon] for horizon in horizons}
        tables = forecast_tables(signals, models, shown_zone, self._warning())
        if not tables:
            cause = "no glucose reading has a recorded window"
            raise InputError(data.id, cause, "Check that the files cover the same days")
        has_logs = any(len(entries(data.entries, kind)[0]) for kind in KINDS)
        if not has_logs and any(self.horizons[horizon][1].uses_logs for horizon in horizons):
            warn("the model can use boluses and meals, but none were given; it does without")
        wanted = {name for h in horizons if self.uses_wearable(h) for name in models[h][0].periods}
        if lacking := sorted(wanted - set(data.series)):
            warn(f"the model can use {', '.join(lacking)}, but none was given; it does without")
        table = pd.concat(tables, ignore_index=True)
        after_times = list(table).index("made_at") + 1
        table.insert(after_times, "data_label", data.label or self.label)
        return table

    def _warning(self) -> LowWarning | None:
        """A pretrained forecast warns by its chance of a low, and has no threshold in mg/dL."""
        horizon = warning_horizon(list(self.horizons))
        if self.low_warning is None and horizon and is_pretrained(self.horizons[horizon][1]):
            return LowWarning(horizon, np.nan)
        return self.low_warning

    def _signals(self, data: PatientData, horizons: list[int]) -> Signals:
        signals = replace(Signals.of(data.readings), events=data.entries, measures=data.measures)
        if not any(map(self.needs_wearable, horizons)):
            return signals
        self._require_features(data)
        if not signals.times.size:
            times = _grid(data)
            signals = replace(signals, times=times, mgdl=np.full(times.size, np.nan))
        windows = data, data.inventory.asked, signals.times, self.recipe
        ended = ended_slots(*windows) if any(horizons) else None
        return replace(signals, slots=sample_slots(*windows), ended_slots=ended)

    def _zone_of_hours(self, data: PatientData, warn: Warn) -> str | None:
        """The zone in which the new times show the hours that the model learnt."""
        remedy = "Set timezone to where the patient was, as Europe/Zurich"
        if self.clock == "none":
            return None
        if self.clock == "utc":
            if not data.clock.zone and not data.clock.utc:
                cause = "the model learnt the time of day in UTC, but these times are local"
                raise InputError("timezone", cause, remedy)
            return None
        if not data.clock.is_local and self.clock != "optional":
            if self.clock == "local":
                cause = "the model learnt the time of day on a local clock, but these times are UTC"
                raise InputError("timezone", cause, remedy)
            warn(
                "these times are UTC, and this older model does not say which clock it learnt; "
                "if that was a local one, set timezone"
            )
        return data.clock.zone

    def _require_features(self, data: PatientData) -> None:
        problem = data.inventory.problem
        if data.inventory.asked.features and not problem:
            return
        cause = f"it lacks the model's features ({', '.join(self.reading.features or [])})"
        if problem:
            cause += f": {str(problem).rstrip('.')}"
        remedy = "Add the wearable's files"
        free = [f"--horizon {h}" for h in self.horizons if not self.needs_wearable(h)]
        if free:
            remedy += f", or forecast from glucose alone with {' '.join(free)}"
        raise InputError(data.id, cause, remedy)


def require_real(glucose: pd.DataFrame, name: str) -> None:
    if len(glucose) and not is_real(glucose).any():
        cause = "every glucose value was interpolated from later readings, so none can be forecast"
        raise InputError(name, cause, "Use the sensor's own export")


def _grid(data: PatientData) -> np.ndarray:
    """The grid times that follow a sample, until the next one is due."""
    measures = [data.series[name] for name in data.inventory.asked.measure_kinds]
    periods = [(each, each.step) for each in measures]
    sampled = [(each, each.coverage.period) for each in data.streams if each.coverage]
    steps = []
    for stream, period in [*sampled, *periods]:
        following = np.arange(max(period // GRID, 1)) + 1
        for batch in stream.batches([]):
            steps.append(np.add.outer(np.unique(batch.times // GRID), following).ravel())
    return np.unique(np.concatenate(steps)) * GRID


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
