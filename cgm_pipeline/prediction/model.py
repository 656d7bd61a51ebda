"""A fitted model, and the table of predictions that it makes from files or DataFrames."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from cgm_pipeline.errors import InputError
from cgm_pipeline.formats.options import Reading, offset_micros
from cgm_pipeline.prediction.inputs.examples import RowShape, Signals, is_real
from cgm_pipeline.prediction.inputs.frames import Events, events_on_timeline, named_zone
from cgm_pipeline.prediction.inputs.logs import KINDS, entries
from cgm_pipeline.prediction.inputs.wearable_history import Measures
from cgm_pipeline.prediction.models.adapted import Adapted
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL
from cgm_pipeline.prediction.models.lows import LowWarning, warning_horizon
from cgm_pipeline.prediction.tables import forecast_tables, is_pretrained
from cgm_pipeline.settings import checked
from cgm_pipeline.streams.wearables.selection import Selection
from cgm_pipeline.units import MINUTE
from cgm_pipeline.windows.frames import Wearables, from_frames
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.windows.slots import ended_slots, sample_slots
from cgm_pipeline.windows.streams import Stream

GRID = 5 * MINUTE  # of estimates, when no glucose reading gives their times
# On which a model learnt the time of day. Format 1 does not say. The pretrained model takes a
# local clock where there is one, and does without otherwise.
Clock = Literal["local", "utc", "none", "unknown", "optional"]
Warn = Callable[[str], None]


@dataclass(frozen=True)
class NewData:
    """One person's series on one timeline, whether they came from files or DataFrames."""

    name: str
    glucose: pd.DataFrame  # `time` (µs, rising) and `glucose_mgdl`
    events: pd.DataFrame  # `time` (µs), `kind` and `amount`
    streams: list[Stream]
    selection: Selection
    zone: str | None
    utc: bool  # some clock was UTC
    label: str = ""
    wearable_problem: str = ""
    measures: Measures = field(default_factory=dict)


@dataclass(frozen=True)
class Model:
    """What `load_model` returns. Only `predict` is public."""

    reading: Reading  # with `features` and `noise_column` as they were resolved
    recipe: Recipe
    horizons: Mapping[int, tuple[RowShape, Forecaster]]
    label: str = ""
    clock: Clock = "unknown"
    low_warning: LowWarning | None = None

    def predict(
        self,
        glucose: pd.DataFrame,
        wearables: Wearables = None,
        events: Events = None,
        *,
        horizons: int | Sequence[int] | None = None,
        timezone: str | None = None,
        offset: str | None = None,
        wearable_offset: str | None = None,
    ) -> pd.DataFrame:
        """Predict at every reading, as `cgm-pipeline predict` does.

        Parameters
        ----------
        glucose : DataFrame
            One person's readings, as `read_glucose` returns them.
        wearables : DataFrame or list of DataFrame, optional
            As `read_wearable` returns them, one per stream.
        events : DataFrame or list of DataFrame, optional
            Doses and meals, as `read_events` returns them.
        horizons : int or list of int, optional
            In minutes; by default, all that the model has.
        timezone, offset, wearable_offset : str, optional
            The config keys of the same names; by default, as the model was trained. Glucose whose
            times carry a zone keeps that zone.

        Returns
        -------
        DataFrame
            A row per horizon and reading. `time` is the time predicted, `made_at` that of the
            newest input. The pretrained model adds `low_chance`, the chance of a reading under
            70 mg/dL within 30 minutes. That chance is too high for people without type 1 diabetes,
            as `low_chance_note` says. Rows marked `interpolated` are left out.

        Raises
        ------
        InputError
            If the data lacks the model's features, or its clock cannot be matched to the model's.
        """

        def warn(text: str) -> None:
            warnings.warn(text, stacklevel=4)

        chosen = self.choose(horizons)
        given = {
            "timezone": timezone or named_zone(glucose),
            "offset": offset,
            "wearable_offset": wearable_offset,
        }
        changed = {key: value for key, value in given.items() if value is not None}
        reading = self.reading_with(changed, "predict", warn)
        needed = wearables if any(map(self._uses_wearable, chosen)) else None
        if any(chosen):
            _require_real(glucose, "glucose")
        frames = from_frames(glucose[is_real(glucose)], needed, reading)
        if any(chosen) and frames.glucose.empty:
            raise InputError("glucose", "it has no readings", "Pass what read_glucose returns")
        data = NewData(
            "wearables",
            frames.glucose,
            events_on_timeline(events, glucose, reading, frames.utc),
            frames.streams,
            frames.selection,
            reading.timezone,
            frames.utc,
            measures=frames.measures,
        )
        return self.apply(data, chosen, warn)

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
        return takes_windows and self._uses_wearable(horizon_min)

    def _uses_wearable(self, horizon_min: int) -> bool:
        layout, predictor = self.horizons[horizon_min]
        return predictor.uses_wearable(layout.lags)

    def apply(self, data: NewData, horizons: list[int], warn: Warn) -> pd.DataFrame:
        if any(horizons):
            _require_real(data.glucose, data.name)
        signals = self._signals(data, horizons)
        if any(horizons) and np.median(signals.mgdl) < SENSOR_RANGE_MGDL[0] - 10:
            warn("glucose_mgdl is far too low for mg/dL; if it is in mmol/L, multiply it by 18.016")
        if any(horizons):  # an estimate does not use the time of day
            zone, in_utc = self._zone_of_hours(data, warn), data.utc and not data.zone
            local = self.clock not in ("utc", "none") and not in_utc
            signals = replace(signals, zone=zone, local_clock=local)
        shown_zone = data.zone or ("UTC" if data.utc else None)
        models = {horizon: self.horizons[horizon] for horizon in horizons}
        tables = forecast_tables(signals, models, shown_zone, self._warning())
        if not tables:
            cause = "no glucose reading has a recorded window"
            raise InputError(data.name, cause, "Check that the files cover the same days")
        has_logs = any(len(entries(data.events, kind)[0]) for kind in KINDS)
        if not has_logs and any(self.horizons[horizon][1].uses_logs for horizon in horizons):
            warn("the model can use boluses and meals, but none were given; it does without")
        wanted = {name for h in horizons if self._uses_wearable(h) for name in models[h][0].periods}
        if lacking := sorted(wanted - set(data.measures)):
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

    def _signals(self, data: NewData, horizons: list[int]) -> Signals:
        signals = replace(Signals.of(data.glucose), events=data.events, measures=data.measures)
        if not any(map(self.needs_wearable, horizons)):
            return signals
        self._require_features(data)
        if not signals.times.size:
            times = _grid(data)
            signals = replace(signals, times=times, mgdl=np.full(times.size, np.nan))
        windows = data.streams, data.selection, signals.times, self.recipe
        ended = ended_slots(*windows) if any(horizons) else None
        return replace(signals, slots=sample_slots(*windows), ended_slots=ended)

    def _zone_of_hours(self, data: NewData, warn: Warn) -> str | None:
        """The zone in which the new times show the hours that the model learnt."""
        remedy = "Set timezone to where the patient was, as Europe/Zurich"
        if self.clock == "none":
            return None
        if self.clock == "utc":
            if not data.zone and not data.utc:
                cause = "the model learnt the time of day in UTC, but these times are local"
                raise InputError("timezone", cause, remedy)
            return None
        if data.utc and not data.zone and self.clock != "optional":
            if self.clock == "local":
                cause = "the model learnt the time of day on a local clock, but these times are UTC"
                raise InputError("timezone", cause, remedy)
            warn(
                "these times are UTC, and this older model does not say which clock it learnt; "
                "if that was a local one, set timezone"
            )
        return data.zone

    def _require_features(self, data: NewData) -> None:
        if data.selection.features and not data.wearable_problem:
            return
        cause = f"it lacks the model's features ({', '.join(self.reading.features or [])})"
        if data.wearable_problem:
            cause += f": {data.wearable_problem.rstrip('.')}"
        remedy = "Add the wearable's files"
        free = [f"--horizon {h}" for h in self.horizons if not self.needs_wearable(h)]
        if free:
            remedy += f", or forecast from glucose alone with {' '.join(free)}"
        raise InputError(data.name, cause, remedy)


def _require_real(glucose: pd.DataFrame, name: str) -> None:
    if len(glucose) and not is_real(glucose).any():
        cause = "every glucose value was interpolated from later readings, so none can be forecast"
        raise InputError(name, cause, "Use the sensor's own export")


def _grid(data: NewData) -> np.ndarray:
    """The grid times that follow a sample, until the next one is due."""
    steps = []
    for stream in data.streams:
        following = np.arange(max(stream.period // GRID, 1)) + 1
        for batch in stream.batches(data.selection.columns(stream.kind)):
            steps.append(np.add.outer(np.unique(batch.times // GRID), following).ravel())
    return np.unique(np.concatenate(steps)) * GRID
