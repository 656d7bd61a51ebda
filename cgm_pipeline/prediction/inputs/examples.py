"""A patient's signals as the rows that models learn from."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import LONGEST_STEP
from cgm_pipeline.data.clock import wall_clock
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.prediction.inputs.logs import log_inputs
from cgm_pipeline.prediction.inputs.situation import STEP_MIN, situation, with_hidden
from cgm_pipeline.prediction.inputs.wearable_history import (
    Measures,
    measure_history,
    window_history,
)
from cgm_pipeline.windows.sampling import uniform_by_time
from cgm_pipeline.windows.slots import Slots

MEAN_WINDOWS = (2 * HOUR, 4 * HOUR, 8 * HOUR, DAY, 3 * DAY)
DAILY_ROUGHNESS = 0  # the column of `long_context`

TARGET_TOLERANCE = 5 * MINUTE // 2
SHORTEST_INDEPENDENT = 30 * MINUTE
BLOCK_MIN = 15
MIN_OBSERVED = 30  # rows, for an input to be used
COMMON_STEP_MIN, COMMON_LAGS = 5, 12  # the history that a cohort model takes, whatever the sensor


def long_context(times: np.ndarray, mgdl: np.ndarray) -> np.ndarray:
    """The last day's roughness and deviation, and running means. NaN until the past is known."""

    def running_mean(values: np.ndarray, window: int) -> np.ndarray:
        present = ~np.isnan(values)
        sums, counts = (np.r_[0, np.cumsum(x)] for x in (np.where(present, values, 0), present))
        first = np.searchsorted(times, times - window)
        count = counts[1:] - counts[first]
        known = (times - times[first] >= min(window // 2, 6 * HOUR)) & (count > 0)
        return np.where(known, (sums[1:] - sums[first]) / np.maximum(count, 1), np.nan)

    gaps = np.diff(times, prepend=times[:1] - DAY)
    per_step = np.abs(np.diff(mgdl, prepend=np.nan)) / np.maximum(gaps / (5 * MINUTE), 1)
    roughness = running_mean(np.where(gaps <= LONGEST_STEP, per_step, np.nan), DAY)
    variance = running_mean(np.square(mgdl), DAY) - np.square(running_mean(mgdl, DAY))
    means = [running_mean(mgdl, window) for window in MEAN_WINDOWS]
    return np.column_stack([np.log1p(roughness), np.sqrt(np.maximum(variance, 0)), *means])


@dataclass(frozen=True)
class Signals:
    """A patient's readings, with the wearable window before each."""

    times: np.ndarray
    mgdl: np.ndarray
    zone: str | None = None
    slots: Slots | None = None
    events: pd.DataFrame | None = None  # `time` (µs), `kind` and `amount`
    measures: Measures = field(default_factory=dict)
    local_clock: bool = True  # whether the hours in `zone` are those of the patient's day
    # What a forecast takes in place of `slots`, where a sample of those may outlast its window.
    ended_slots: Slots | None = None

    @classmethod
    def of(cls, glucose: pd.DataFrame, zone: str | None = None, slots: Slots | None = None) -> Self:
        """From the real readings of a table, and the windows of all its rows."""
        real = is_real(glucose)
        if slots is not None and not real.all():
            arrays = {name: a for name, a in vars(slots).items() if isinstance(a, np.ndarray)}
            slots = replace(slots, **{name: array[real] for name, array in arrays.items()})
        times, mgdl = (glucose[name].to_numpy()[real] for name in ("time", "glucose_mgdl"))
        return cls(times, mgdl, zone, slots)

    @cached_property
    def minute(self) -> np.ndarray:
        """Of the day."""
        return wall_clock(self.times, self.zone) % DAY / MINUTE

    @cached_property
    def situation(self) -> np.ndarray:
        return situation(self.times, self.mgdl, self.minute + (0 if self.local_clock else np.nan))

    @cached_property
    def context(self) -> np.ndarray:
        return long_context(self.times, self.mgdl)

    @cached_property
    def logs(self) -> np.ndarray:
        return log_inputs(self.events, self.times)

    def history(self, step_min: int, lags: int) -> np.ndarray:
        """Give each reading with those before it, newest first."""
        if (key := (step_min, lags)) not in self._histories:
            step, padded = step_min * MINUTE, np.r_[self.mgdl, np.nan]
            history = self._histories[key] = np.empty((len(self.times), lags))
            for lag in range(lags):
                history[:, lag] = padded[nearest(self.times, self.times - lag * step, step // 2)]
        return self._histories[key]

    def wearable_history(self, layout: "RowShape") -> np.ndarray:
        """Give the recent past of the layout's measures, and then of the system's features."""
        slots = self.slots_for(layout) if layout.lags and layout.windows else None
        if (key := (id(slots), layout.threshold, *layout.periods.items())) not in self._histories:
            past = [measure_history(self.measures, layout.periods, self.times)]
            if slots is not None:
                past.append(window_history(_windows(slots, layout), self.times))
            self._histories[key] = np.hstack(past)
        return self._histories[key]

    def slots_for(self, layout: "RowShape") -> Slots | None:
        ended = layout.horizon_min and self.ended_slots is not None
        return self.ended_slots if ended else self.slots

    @cached_property
    def _histories(self) -> dict[tuple[object, ...], np.ndarray]:
        return {}


def is_real(glucose: pd.DataFrame) -> np.ndarray:
    """A value that a publisher interpolated holds a later reading, so no forecast may meet it."""
    if "interpolated" not in glucose:
        return np.ones(len(glucose), bool)
    return ~glucose["interpolated"].to_numpy(bool, na_value=False)


@dataclass(frozen=True)
class RowShape:
    """How rows are made. Horizon 0 has no lags: it estimates from the wearable alone."""

    horizon_min: int
    step_min: int
    lags: int
    threshold: float | None
    periods: dict[str, int] = field(default_factory=dict)  # from `measure_periods`
    windows: bool = False  # whether the wearable's history takes in the system's features


@dataclass(frozen=True)
class Examples:
    """NaN is missing, in inputs and in targets."""

    times: np.ndarray
    target_times: np.ndarray
    target: np.ndarray
    history: np.ndarray  # rows × lags, newest first
    wearable: np.ndarray  # rows × (slots · features)
    minute: np.ndarray  # of the day
    common_history: np.ndarray  # rows × COMMON_LAGS
    context: np.ndarray  # from `long_context`
    logs: np.ndarray  # from `log_inputs`
    situation: np.ndarray  # the pretrained network's inputs
    wearable_history: np.ndarray  # of the measures, and then of the system's features

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        arrays = [getattr(self, f.name) for f in fields(self)]
        distinct = {id(array): array for array in arrays}  # the two histories are mostly one
        chosen = {key: array[rows] for key, array in distinct.items()}
        return type(self)(*(chosen[id(array)] for array in arrays))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def without_wearable(self) -> Self:
        return replace(self, wearable=self.wearable[:, :0], wearable_history=self.wearable[:, :0])

    def time_of_day(self, harmonics: int) -> np.ndarray:
        angles = np.outer(self.minute * MINUTE / DAY, 2 * np.pi * np.arange(1, harmonics + 1))
        return np.hstack([np.sin(angles), np.cos(angles)])

    def independent_count(self, at: np.ndarray | slice = slice(None)) -> int:
        """Forecasts that overlap count as one, unless they are different people's."""
        times = self.times[at]
        horizon = max(int(np.median(self.target_times[at] - times)), SHORTEST_INDEPENDENT)
        return int(np.count_nonzero(np.diff(times // horizon))) + 1

    def in_common(self) -> Self:
        """What every patient has, in the same columns."""
        return replace(self.without_wearable(), history=self.common_history)

    def usable_columns(self) -> np.ndarray:
        """Of `inputs`. Lags count one by one; the wearable counts only as a whole."""
        enough = (~np.isnan(self.inputs)).sum(axis=0) >= MIN_OBSERVED
        lags = self.history.shape[1]
        enough[lags:] = enough[lags:].all()
        return np.flatnonzero(enough)

    def has(self, name: str) -> np.ndarray:
        """Whether each row has anything of the "wearable" or the "logs"."""
        wearable = self.wearable_history if self.is_forecast else self.wearable
        return ~np.isnan(self.logs if name == "logs" else wearable).all(axis=1)

    @property
    def is_forecast(self) -> bool:
        return self.history.shape[1] > 0

    @property
    def anchor(self) -> np.ndarray:
        """Models predict the change from this."""
        return self.history[:, 0] if self.is_forecast else np.zeros(len(self))

    @property
    def inputs(self) -> np.ndarray:
        """The newest reading, the older ones relative to it, and the wearable."""
        newest = self.history[:, :1]
        return np.hstack([newest, self.history[:, 1:] - newest, self.wearable])


def make_examples(signals: Signals, layout: RowShape) -> Examples:
    """A row per reading; at horizon 0, per reading whose window was recorded at all."""
    times, slots = signals.times, signals.slots_for(layout)
    ahead = nearest(times, times + layout.horizon_min * MINUTE, TARGET_TOLERANCE)
    padded = np.r_[signals.mgdl, np.nan]  # −1, for no reading, lands on the NaN
    nothing = np.empty((len(times), 0))
    rows = Examples(
        times=times,
        target_times=times[ahead],
        target=padded[ahead],
        history=signals.history(layout.step_min, layout.lags),
        wearable=nothing if slots is None else _windows(slots, layout).reshape(len(times), -1),
        minute=signals.minute,
        common_history=signals.history(COMMON_STEP_MIN, COMMON_LAGS),
        context=signals.context,
        logs=signals.logs,
        situation=signals.situation if layout.lags else nothing,
        wearable_history=signals.wearable_history(layout),
    )
    return (
        rows if layout.lags or slots is None else rows[np.flatnonzero(slots.recorded.any(axis=1))]
    )


def _windows(slots: Slots, layout: RowShape) -> np.ndarray:
    return np.where(slots.observed(layout.threshold)[:, :, None], slots.values, np.nan)


def hide_blocks(rows: Examples, share: float, step_min: int, seed: int) -> Examples:
    """Hide each 15-minute block of history with probability `share`, but not the newest reading."""
    block = np.arange(rows.history.shape[1]) * step_min // BLOCK_MIN
    draws = uniform_by_time((rows.times[:, None] + block).ravel(), seed)
    hidden = draws.reshape(len(rows), -1) < share
    hidden[:, 0] = False
    on_grid = hidden[:, np.arange(hidden.shape[1] * step_min // STEP_MIN) * STEP_MIN // step_min]
    return replace(
        rows,
        history=np.where(hidden, np.nan, rows.history),
        situation=with_hidden(rows.situation, on_grid),
    )


def nearest(times: np.ndarray, wanted: np.ndarray, tolerance: int) -> np.ndarray:
    """The index of the reading nearest each wanted time, or −1 if none is within the tolerance."""
    after = np.searchsorted(times, wanted).clip(max=len(times) - 1)
    before = np.maximum(after - 1, 0)
    best = np.where(wanted - times[before] <= times[after] - wanted, before, after)
    return np.where(np.abs(times[best] - wanted) <= tolerance, best, -1)
