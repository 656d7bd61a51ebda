"""Rows to learn from. A row's inputs never reach past its own time."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from cgm_pipeline.files.clock import wall_clock
from cgm_pipeline.prediction.inputs.context import long_context
from cgm_pipeline.prediction.inputs.logs import log_inputs
from cgm_pipeline.units import DAY, MINUTE
from cgm_pipeline.windows.slots import Slots, uniform_by_time

TARGET_TOLERANCE = 5 * MINUTE // 2
SHORTEST_INDEPENDENT = 30 * MINUTE
BLOCK_MIN = 15
COMMON_STEP_MIN, COMMON_LAGS = 5, 12  # the history that a cohort model takes, whatever the sensor


@dataclass(frozen=True)
class Signals:
    """A patient's readings, with the wearable window before each."""

    times: np.ndarray
    mgdl: np.ndarray
    zone: str | None = None
    slots: Slots | None = None
    events: pd.DataFrame | None = None  # `time` (µs), `kind` and `amount`


@dataclass(frozen=True)
class RowShape:
    """How rows are made. Horizon 0 has no lags: it estimates from the wearable alone."""

    horizon_min: int
    step_min: int
    lags: int
    threshold: float | None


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

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def without_wearable(self) -> Self:
        return replace(self, wearable=self.wearable[:, :0])

    def time_of_day(self, harmonics: int) -> np.ndarray:
        angles = np.outer(self.minute * MINUTE / DAY, 2 * np.pi * np.arange(1, harmonics + 1))
        return np.hstack([np.sin(angles), np.cos(angles)])

    def independent_count(self) -> int:
        """Forecasts that overlap count as one, unless they are different people's."""
        horizon = max(int(np.median(self.target_times - self.times)), SHORTEST_INDEPENDENT)
        return int(np.count_nonzero(np.diff(self.times // horizon))) + 1

    def in_common(self) -> Self:
        """What every patient has, in the same columns."""
        return replace(self.without_wearable(), history=self.common_history)

    @property
    def logged(self) -> np.ndarray:
        return ~np.isnan(self.logs).all(axis=1)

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
    times, slots = signals.times, signals.slots
    ahead = _nearest(times, times + layout.horizon_min * MINUTE, TARGET_TOLERANCE)
    padded = np.r_[signals.mgdl, np.nan]  # −1, for no reading, lands on the NaN
    wearable = np.empty((len(times), 0))
    if slots is not None:
        observed = slots.observed(layout.threshold)[:, :, None]
        wearable = np.where(observed, slots.values, np.nan).reshape(len(times), -1)

    def lagged(step_min: int, lags: int) -> np.ndarray:
        step = step_min * MINUTE
        return padded[_nearest(times, times[:, None] - np.arange(lags) * step, step // 2)]

    history = lagged(layout.step_min, layout.lags)
    same_grid = (layout.step_min, layout.lags) == (COMMON_STEP_MIN, COMMON_LAGS)
    rows = Examples(
        times=times,
        target_times=times[ahead],
        target=padded[ahead],
        history=history,
        wearable=wearable,
        minute=wall_clock(times, signals.zone) % DAY / MINUTE,
        common_history=history if same_grid else lagged(COMMON_STEP_MIN, COMMON_LAGS),
        context=long_context(times, signals.mgdl),
        logs=log_inputs(signals.events, times),
    )
    return (
        rows if layout.lags or slots is None else rows[np.flatnonzero(slots.recorded.any(axis=1))]
    )


def hide_blocks(rows: Examples, share: float, step_min: int, seed: int) -> Examples:
    """Hide each 15-minute block of history with probability `share`, but not the newest reading."""
    block = np.arange(rows.history.shape[1]) * step_min // BLOCK_MIN
    draws = uniform_by_time((rows.times[:, None] + block).ravel(), seed)
    hidden = draws.reshape(len(rows), -1) < share
    hidden[:, 0] = False
    return replace(rows, history=np.where(hidden, np.nan, rows.history))


def _nearest(times: np.ndarray, wanted: np.ndarray, tolerance: int) -> np.ndarray:
    """The index of the reading nearest each wanted time, or −1 if none is within the tolerance."""
    after = np.searchsorted(times, wanted).clip(max=len(times) - 1)
    before = np.maximum(after - 1, 0)
    best = np.where(wanted - times[before] <= times[after] - wanted, before, after)
    return np.where(np.abs(times[best] - wanted) <= tolerance, best, -1)
