"""Heart rate and its variability, from the intervals between beats."""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.ecg.trace import median, running_median

SHORTEST_S, LONGEST_S = 0.2, 3.0  # 300 and 20 beats a minute
MIN_INTERVALS = 3
# A slot has features if this much of it is covered, and this share of its intervals is trusted.
MIN_COVERED, MIN_TRUSTED = 0.3, 0.8
MIN_PAIRS = 5
MAX_IRREGULAR = 0.2  # past this share of outliers, as in atrial fibrillation, no interval is normal
# How far a normal interval may lie from its neighbours' median: so many times the slot's usual
# distance, but within these shares. Deep breathing moves it by a quarter; an early beat, by more.
TOLERANCE, LEAST, MOST = 6, 0.12, 0.3


@dataclass(frozen=True)
class Intervals:
    """A slot's intervals, in order."""

    seconds: np.ndarray
    unbroken: np.ndarray  # no signal was lost during it
    trusted: np.ndarray  # surely runs from one beat to the next
    normal: np.ndarray  # and neither beat is ectopic


@dataclass(frozen=True)
class Rhythm:
    beat_quality: float
    heart_rate_bpm: float = np.nan
    rmssd_ms: float = np.nan
    sdnn_ms: float = np.nan


UNMEASURED = Rhythm(0.0)


def judge_intervals(
    seconds: np.ndarray, unbroken: np.ndarray, real: np.ndarray, usual: np.ndarray
) -> Intervals:
    """`real` and `usual` mark intervals between two sure beats, and two of the usual shape."""
    trusted = unbroken & real & (seconds >= SHORTEST_S) & (seconds <= LONGEST_S)
    normal = trusted & usual
    if normal.any():
        distance = np.zeros(seconds.size)
        distance[normal] = seconds[normal] / running_median(seconds[normal], 4) - 1
        tolerance = min(max(TOLERANCE * median(np.abs(distance[normal])), LEAST), MOST)
        after_early = np.append(False, distance[:-1] < -tolerance)
        normal &= (np.abs(distance) <= tolerance) & ~after_early
        if np.mean(np.abs(distance[trusted & usual]) > tolerance) > MAX_IRREGULAR:
            normal[:] = False
    return Intervals(seconds, unbroken, trusted, normal)


def device_intervals(ends_s: np.ndarray, lengths: np.ndarray) -> Intervals:
    """From a device's list of intervals, in seconds or ms, and the times at which they end.

    Devices leave out the beats that they doubt. Intervals on either side of such a break are
    not successive, so one that counts for nothing is put between them.
    """
    known = np.abs(lengths) > 0
    if np.any(lengths < 0):  # Zephyr repeats its latest interval, and flips the sign at each beat
        known &= np.append(False, lengths[1:] * lengths[:-1] < 0)
    ends_s, seconds = ends_s[known], np.abs(lengths[known])
    if seconds.size and median(seconds) > 2 * LONGEST_S:
        seconds = seconds / 1000
    breaks = np.flatnonzero(np.diff(ends_s) - seconds[1:] > SHORTEST_S) + 1
    seconds = np.insert(seconds, breaks, np.nan)
    unbroken = ~np.isnan(seconds)
    real = unbroken.copy()
    if unbroken.any():
        # With no waveform to check, twice the usual length is a missed beat, and half a false one.
        ratios = seconds[unbroken] / running_median(seconds[unbroken], 8)
        real[unbroken] = (ratios > 0.55) & (ratios < 1.75)
    return judge_intervals(seconds, unbroken, real, usual=real)


def measure_rhythm(intervals: Intervals, slot_s: float) -> Rhythm:
    """The rate counts ectopic beats, as a pulse does. Variability leaves them out."""
    counted = intervals.seconds[intervals.trusted]
    if counted.size < MIN_INTERVALS:
        return UNMEASURED
    # Each end of the slot cuts an interval, however good the signal.
    covered = float(counted.sum() + 2 * counted.mean()) / slot_s
    # Doubtful intervals tend to be short: they cost little time, yet they move the rate.
    trusted = counted.size / np.count_nonzero(intervals.unbroken)
    quality = min(covered, trusted)
    if covered < MIN_COVERED or trusted < MIN_TRUSTED:
        return Rhythm(quality)
    rate = 60 / counted.mean()
    steps = np.diff(intervals.seconds)[intervals.normal[:-1] & intervals.normal[1:]]
    if steps.size < max(MIN_PAIRS, counted.size / 10):
        return Rhythm(quality, rate)
    rmssd, sdnn = np.sqrt(np.mean(steps**2)), intervals.seconds[intervals.normal].std(ddof=1)
    return Rhythm(quality, rate, 1000 * rmssd, 1000 * sdnn)
