"""One person's readings, and the even grid on which the time-based metrics are defined."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from cgm_pipeline.errors import InputError
from cgm_pipeline.files.clock import sensor_cadence
from cgm_pipeline.glycemia.options import HIGHEST_MMOL
from cgm_pipeline.units import DAY, MINUTE

LONGEST_BRIDGE = 45 * MINUTE
GRID_STEPS_MIN = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)  # each divides an hour
READINGS_FOR_CADENCE = 24


class UnsupportedError(Exception):
    """The readings cannot support a metric. The message says why."""


@dataclass(frozen=True)
class Grid:
    """Interpolated glucose, without the points that fall in gaps.

    A point draws on the reading after it, so a grid describes and must never feed a prediction.
    """

    times: np.ndarray
    clock: np.ndarray
    mgdl: np.ndarray
    step: int


@dataclass(frozen=True)
class Trace:
    """Readings in order. `times` is elapsed time and `clock` what the wall showed, both in µs."""

    times: np.ndarray
    mgdl: np.ndarray
    censored: np.ndarray
    cadence: int
    zone: tzinfo | str | None

    @classmethod
    def of(cls, glucose: pd.DataFrame, zone: str | None = None) -> Self:
        """`time` holds datetimes, or µs on the timeline of `zone` as the pipeline stores them."""
        readings = _checked(glucose)
        time = readings["time"]
        if time.dtype.kind == "M":
            index = pd.DatetimeIndex(time).as_unit("us")
            times, own_zone = index.asi8, index.tz
        else:
            times, own_zone = time.to_numpy(np.int64), None
        mgdl = readings["glucose_mgdl"].to_numpy(float)
        censored = np.zeros(times.size, bool)
        if "censored" in readings:
            censored = readings["censored"].to_numpy(bool)
        if (np.diff(times) <= 0).any():
            times, place, repeats = np.unique(times, return_inverse=True, return_counts=True)
            mgdl = np.bincount(place, mgdl) / repeats
            censored = np.bincount(place, censored) == repeats
        return cls(times, mgdl, censored, sensor_cadence(times), own_zone or zone)

    @property
    def span(self) -> int:
        """From the first reading to the end of the last one's interval."""
        return int(self.times[-1] - self.times[0]) + self.cadence

    @cached_property
    def clock(self) -> np.ndarray:
        return self.clock_at(self.times)

    @cached_property
    def grid(self) -> Grid:
        """At the sensor's cadence."""
        minutes = max(step for step in GRID_STEPS_MIN if step * MINUTE <= self.cadence)
        return self.resampled(minutes * MINUTE)

    def only(self, chosen: np.ndarray) -> "Trace":
        """Some of the readings. They get their own cadence, since a study may change sensors."""
        times = self.times[chosen]
        cadence = sensor_cadence(times) if times.size >= READINGS_FOR_CADENCE else self.cadence
        return Trace(times, self.mgdl[chosen], self.censored[chosen], cadence, self.zone)

    def resampled(self, step: int) -> Grid:
        """Every `step` from midnight, linear between readings up to 45 minutes apart."""
        midnight = self.times[0] - self.clock[0] % DAY
        elapsed = self.times - midnight
        first, last = stretches(elapsed, LONGEST_BRIDGE)
        first_slot = -(-elapsed[first] // step)
        counts = elapsed[last] // step - first_slot + 1
        slots = np.arange(counts.sum()) + np.repeat(first_slot - counts.cumsum() + counts, counts)
        times = midnight + slots * step
        return Grid(times, self.clock_at(times), np.interp(slots * step, elapsed, self.mgdl), step)

    def datetimes(self, times: np.ndarray) -> pd.DatetimeIndex:
        index = pd.DatetimeIndex(times.view("datetime64[us]"))
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index

    def times_at(self, clock: np.ndarray) -> np.ndarray:
        """When the wall first showed each of `clock`, or jumped past it."""
        if not self.zone:
            return clock
        local, summer = pd.DatetimeIndex(clock.view("datetime64[us]")), np.ones(clock.size, bool)
        return local.tz_localize(self.zone, ambiguous=summer, nonexistent="shift_forward").asi8

    def clock_at(self, times: np.ndarray) -> np.ndarray:
        return self.datetimes(times).tz_localize(None).asi8 if self.zone else times


def stretches(times: np.ndarray, longest_step: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and last index of each run of `times` that no longer step interrupts."""
    if not times.size:
        return np.empty(0, int), np.empty(0, int)
    breaks = np.flatnonzero(np.diff(times) > longest_step)
    return np.append(0, breaks + 1), np.append(breaks, times.size - 1)


def _checked(glucose: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold a reading."""
    as_read = "Pass a table such as read_glucose returns"
    for column, kinds, content in (("time", "Mi", "datetimes"), ("glucose_mgdl", "fiu", "numbers")):
        if column not in glucose or glucose[column].dtype.kind not in kinds:
            raise InputError("glucose", f"it has no column '{column}' of {content}", as_read)
    if "patient" in glucose and (people := glucose["patient"].nunique()) > 1:
        remedy = "Take one at a time, as in glucose.groupby('patient').apply(cgm_metrics)"
        raise InputError("glucose", f"it holds {people} patients", remedy)
    readings = glucose.dropna(subset=["time", "glucose_mgdl"])
    if readings.empty:
        raise InputError("glucose", "it has no readings", as_read)
    lowest, highest = readings["glucose_mgdl"].min(), readings["glucose_mgdl"].max()
    if lowest < 1 or not HIGHEST_MMOL < highest < np.inf:
        cause = f"values from {lowest:g} to {highest:g} are not glucose in mg/dL"
        raise InputError("glucose", cause, "Drop error codes, and multiply mmol/L by 18.016")
    return readings
