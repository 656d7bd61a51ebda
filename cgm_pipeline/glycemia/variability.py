"""How much glucose varies: overall, within and between days, and from minute to minute."""

import numpy as np

from cgm_pipeline.glycemia.trace import Grid, Trace, UnsupportedError
from cgm_pipeline.units import DAY, MINUTE

RATE_LAG = 15 * MINUTE
NEEDS_TWO_DAYS = "needs readings at the same time on two days"
NEEDS_NEIGHBOURS = "needs a run of readings at most 45 minutes apart"


def sd(trace: Trace) -> float:
    if trace.mgdl.size < 2:
        raise UnsupportedError("needs two readings")
    return trace.mgdl.std(ddof=1)


def cv(trace: Trace) -> float:
    return 100 * sd(trace) / trace.mgdl.mean()


def modd(trace: Trace) -> float:
    """The mean of daily differences, at the same time on the clock (Service and Nelson 1980)."""
    grid = _by_days(trace)
    first_pass = grid.clock > np.maximum.accumulate(np.append(-np.inf, grid.clock))[:-1]
    changes = _changes(grid.clock[first_pass], grid.mgdl[first_pass], DAY, NEEDS_TWO_DAYS)
    return np.abs(changes).mean()


def conga24(trace: Trace) -> float:
    """The SD of the changes over 24 elapsed hours (McDonnell et al. 2005)."""
    grid = _by_days(trace)
    return _changes(grid.times, grid.mgdl, DAY, NEEDS_TWO_DAYS).std(ddof=1)


def gvp(trace: Trace) -> float:
    """How much longer the trace is than a flat one, in mg/dL and minutes (Peyser et al. 2018)."""
    grid = _by_days(trace)
    slopes = _changes(grid.times, grid.mgdl, grid.step, NEEDS_NEIGHBOURS) / (grid.step / MINUTE)
    return 100 * (np.sqrt(1 + slopes**2).mean() - 1)


def sd_rate(trace: Trace) -> float:
    """The SD of the rate of change over 15 minutes (Clarke and Kovatchev 2009)."""
    grid = _by_days(trace)
    if grid.step > RATE_LAG:
        raise UnsupportedError("needs a reading every 15 minutes")
    lag = -(-RATE_LAG // grid.step) * grid.step
    return _changes(grid.times, grid.mgdl, lag, NEEDS_NEIGHBOURS).std(ddof=1) / (lag / MINUTE)


def sd_within_days(trace: Trace) -> float:
    """The mean of each day's SD (Rodbard 2009)."""
    grid = _by_days(trace)
    return _mean_sd(
        (grid.clock - 1) // DAY - trace.clock[0] // DAY + 1, grid.mgdl, NEEDS_NEIGHBOURS
    )


def sd_between_days(trace: Trace) -> float:
    """The mean, over the times of day, of the SD across days (Rodbard 2009)."""
    grid = _by_days(trace)
    if trace.times[-1] - trace.times[0] < DAY:  # a repeated hour is not a second day
        raise UnsupportedError(NEEDS_TWO_DAYS)
    return _mean_sd(grid.clock % DAY // grid.step, grid.mgdl, NEEDS_TWO_DAYS)


def _by_days(trace: Trace) -> Grid:
    """As in iglu, midnight closes a day. A point at the very first midnight closes none."""
    grid = trace.grid
    skip = 1 if trace.clock[0] % DAY == 0 else 0
    return Grid(grid.times[skip:], grid.clock[skip:], grid.mgdl[skip:], grid.step)


def _changes(times: np.ndarray, mgdl: np.ndarray, lag: int, otherwise: str) -> np.ndarray:
    """Between all pairs of points that are exactly `lag` apart."""
    earlier = times.searchsorted(times - lag)
    paired = times[earlier] == times - lag
    if np.count_nonzero(paired) < 2:
        raise UnsupportedError(otherwise)
    return (mgdl - mgdl[earlier])[paired]


def _mean_sd(group: np.ndarray, mgdl: np.ndarray, otherwise: str) -> float:
    counts = np.bincount(group)
    if not (counts > 1).any():
        raise UnsupportedError(otherwise)
    means = np.bincount(group, mgdl) / np.maximum(counts, 1)
    squares = np.bincount(group, (mgdl - means[group]) ** 2)
    return np.sqrt(squares[counts > 1] / (counts[counts > 1] - 1)).mean()
