"""How far the clock of one sensor is from that of another on the same person."""

import numpy as np

from cgm_pipeline.data.cadence import LONGEST_STEP
from cgm_pipeline.data.units import HOUR, MINUTE

WIDEST_MIN, COARSE_MIN = 14 * 60, 15  # as far as a zone is from UTC
OTHER_CLOCK_MIN = 30  # sensors themselves lag by less
SHORTEST_RECORD, MOST_READINGS = 12 * HOUR, 3000
LEAST_CORRELATION = 0.5
PRICE_OF_AN_HOUR = 0.003  # in correlation, so that of two equal fits the nearer is taken


def lag_between(
    times: np.ndarray, mgdl: np.ndarray, other_times: np.ndarray, other_mgdl: np.ndarray
) -> tuple[float, float]:
    """Return the minutes by which the other sensor shows things later, and the correlation then.

    Times are in µs and rise. The lag is NaN if the two move together at no shift.
    """
    first, stop = times.searchsorted(other_times[[0, -1]]) if other_times.size else (0, 0)
    if stop - first < 24 or times[stop - 1] - times[first] < SHORTEST_RECORD:
        return np.nan, np.nan
    sample = slice(first, stop, (stop - first) // MOST_READINGS + 1)
    times, mgdl = times[sample], mgdl[sample]
    is_unbroken = np.r_[False, np.diff(other_times) <= LONGEST_STEP, False]

    def fit(minutes: int) -> tuple[float, int]:
        at = times + minutes * MINUTE
        known = is_unbroken[other_times.searchsorted(at)]
        own, theirs = mgdl[known], np.interp(at[known], other_times, other_mgdl)
        if own.size < 24 or not (np.ptp(own) and np.ptp(theirs)):
            return 0.0, 0
        return float(np.corrcoef(own, theirs)[0, 1]), own.size

    def best(shifts: np.ndarray) -> tuple[int, float]:
        fits, counts = np.array([fit(shift) for shift in shifts]).T
        fits[counts < 0.6 * counts.max()] = 0  # a few hours can fit by chance
        chosen = np.argmax(fits - PRICE_OF_AN_HOUR * (np.abs(shifts) // 60))
        return int(shifts[chosen]), fits[chosen]

    rough, _ = best(np.arange(-WIDEST_MIN, WIDEST_MIN + 1, COARSE_MIN))
    lag, correlation = best(rough + np.arange(1 - COARSE_MIN, COARSE_MIN))
    return lag if correlation >= LEAST_CORRELATION else np.nan, correlation
