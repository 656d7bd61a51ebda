"""One person's readings, and the even grid on which the time-based metrics are defined."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.fills import LONGEST_BRIDGE, in_filled_gaps
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.glycemia.options import HIGHEST_MMOL

FEWEST_MEASURED = 0.04  # a 15-minute sensor, interpolated to every minute, has 0.067
GRID_STEPS_MIN = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)  # each divides an hour

LONGEST_INTERVAL = HOUR  # so that a few finger sticks never add up to a day of wear
STEADY_STEPS, JITTER = 8, 0.15  # fewer equal steps in a row could be lost readings
RAGGED_STEPS = 24
CROWDED, LATE = 0.78, 1.5  # of the cadence: an extra reading, and a lost one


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
    cadences: np.ndarray  # the sensor's interval at each reading, in µs
    covered: np.ndarray  # the time that each reading adds to wear, in µs
    weights: np.ndarray  # the minutes for which each reading counts
    zone: tzinfo | str | None

    @staticmethod
    def of(glucose: pd.DataFrame) -> "Trace":
        """From a user's table, which is checked."""
        return Trace.stored(_checked(glucose))

    @staticmethod
    def stored(readings: pd.DataFrame, zone: str | None = None) -> "Trace":
        """`time` holds datetimes, or µs on the timeline of `zone` as the pipeline stores them.

        Interpolated values on long straight lines are left out, since no sensor was worn then.
        """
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
        filled = np.zeros(times.size, bool)
        if "interpolated" in readings:
            filled = readings["interpolated"].eq(True).to_numpy(bool, na_value=False)
        if (np.diff(times) <= 0).any():
            times, place, repeats = np.unique(times, return_inverse=True, return_counts=True)
            mgdl = np.bincount(place, mgdl) / repeats
            censored, filled = (np.bincount(place, each) == repeats for each in (censored, filled))
        whole = Trace.from_arrays(times, mgdl, censored, own_zone or zone)
        unworn = in_filled_gaps(times, mgdl, filled)
        return whole.only(~unworn) if unworn.any() else whole

    def only(self, kept: np.ndarray) -> "Trace":
        """The chosen readings, each of which still covers no more than it did."""
        arrays = self.times, self.mgdl, self.censored, self.cadences, self.covered, self.weights
        times, mgdl, censored, cadences, covered, weights = (each[kept] for each in arrays)
        return Trace(times, mgdl, censored, cadences, covered, weights, self.zone)

    @staticmethod
    def from_arrays(
        times: np.ndarray,
        mgdl: np.ndarray,
        censored: np.ndarray | None = None,
        zone: tzinfo | str | None = None,
    ) -> "Trace":
        """`times` are in µs, and rise."""
        cadences = local_cadences(times)
        covered = covered_times(times, cadences)
        censored = np.zeros(times.size, bool) if censored is None else censored
        return Trace(times, mgdl, censored, cadences, covered, weights_of(covered, cadences), zone)

    def mean(self, values: np.ndarray) -> float:
        """Over time, of a value for each reading."""
        return float((values * self.weights).sum() / self._minutes)

    def percent(self, chosen: np.ndarray) -> float:
        """The share of the time for which the chosen readings stand."""
        return float(100 * (chosen * self.weights).sum() / self._minutes)

    @cached_property
    def _minutes(self) -> float:
        return self.weights.sum()

    @cached_property
    def cadence(self) -> int:
        """The interval in use for most of the time, in whole minutes, as µs."""
        usual = self.cadences[0]
        if (self.cadences != usual).any():
            usual = np.quantile(self.cadences, 0.5, weights=self.weights, method="inverted_cdf")
        return round(usual / MINUTE) * MINUTE

    @property
    def span(self) -> int:
        """From the first reading to the end of the last one's interval."""
        return int(self.times[-1] - self.times[0] + self.covered[-1])

    @cached_property
    def clock(self) -> np.ndarray:
        return self.clock_at(self.times)

    @cached_property
    def grid(self) -> Grid:
        """At the sensor's cadence."""
        minutes = max(step for step in GRID_STEPS_MIN if step * MINUTE <= self.cadence)
        return self.resampled(minutes * MINUTE)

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


def measured(glucose: pd.DataFrame) -> pd.DataFrame:
    """Without the values that a publisher interpolated, unless hardly any others are left."""
    if "interpolated" not in glucose:
        return glucose
    kept = ~glucose["interpolated"].eq(True)
    return glucose[kept] if kept.mean() >= FEWEST_MEASURED else glucose


def percentiles(values: np.ndarray, weights: np.ndarray, percents: Sequence[float]) -> np.ndarray:
    """Weighted. With equal weights they are those of NumPy and R."""
    if (weights == weights[0]).all():
        ordered, places = np.sort(values), np.arange(values.size)
    else:
        order = np.argsort(values, kind="stable")
        ordered, places = values[order], weights[order].cumsum() - weights[order] / 2
    wanted = np.interp(percents, [0, 100], places[[0, -1]])
    return np.interp(wanted, places, ordered)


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


def local_cadences(times: np.ndarray) -> np.ndarray:
    """The sensor's interval at each reading (µs): that of the nearest run of equal steps."""
    usual, steps = sensor_cadence(times), np.diff(times)
    changes = np.flatnonzero(np.abs(np.diff(steps)) > JITTER * np.maximum(steps[1:], steps[:-1]))
    first, stop = np.append(0, changes + 1), np.append(changes + 1, steps.size)
    mean_step = (times[stop] - times[first]) / np.maximum(stop - first, 1)
    steady = (stop - first >= STEADY_STEPS) & (mean_step < (1 + JITTER) * LONGEST_INTERVAL)
    if not steady.any():
        return np.full(times.size, usual)
    first, stop, mean_step = first[steady], stop[steady], mean_step[steady]
    half_minutes = np.maximum(np.rint(2 * mean_step / MINUTE), 2).astype(np.int64)
    own = np.where(np.abs(mean_step - usual) <= JITTER * usual, usual, half_minutes * MINUTE // 2)
    borders = (stop[:-1] + first[1:] + 1) // 2
    cadences = np.repeat(own, np.diff(borders, prepend=0, append=times.size))

    # Lost readings leave many steps at the cadence. A long stretch without them is another sensor.
    ragged = np.column_stack([np.append(0, stop), np.append(first, steps.size)])
    for since, until in ragged[ragged[:, 1] - ragged[:, 0] >= RAGGED_STEPS]:
        if (np.abs(steps[since:until] / cadences[since:until] - 1) <= JITTER).mean() < 0.25:
            cadences[since : until + (until == steps.size)] = sensor_cadence(times[since:until])
    return cadences


def covered_times(times: np.ndarray, cadences: np.ndarray) -> np.ndarray:
    """From each reading to the next (µs), or one interval where readings were lost."""
    intervals = np.minimum(cadences, LONGEST_INTERVAL)
    steps = np.append(np.diff(times), intervals[-1])
    return np.where(steps <= LATE * intervals, steps, intervals)


def weights_of(covered: np.ndarray, cadences: np.ndarray) -> np.ndarray:
    """Minutes for each reading: one interval, which it shares with any extra readings.

    A clock's jitter changes no weight, so the readings of an even record count alike, as in iglu.
    """
    intervals = np.minimum(cadences, LONGEST_INTERVAL)
    crowded = np.convolve(covered <= CROWDED * intervals, np.ones(3, bool))[1:-1]
    return np.where(crowded, covered, intervals) / MINUTE
