"""Find readings that repeat a trace minutes away from it, as a second uploader's do."""

import numpy as np

from cgm_pipeline.clean.glucose.moments import (
    JITTER,
    PERIODS,
    Moments,
    clusters,
    nearest,
    same_value,
)
from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.units import HOUR, MINUTE

LEAST_PERIODS = 12  # a 1-minute sensor with gaps can fall into a slower rhythm for a few
LONGEST_DELAY_MIN = 15
_SHORT, _LONG = PERIODS
# A period and the readings in it. Three in 15 minutes, or five in 5, are simply a faster sensor.
_RHYTHMS = ((MINUTE, 2), (_SHORT, 2), (_SHORT, 3), (_SHORT, 4), (_LONG, 2))


def delayed(
    time: np.ndarray, mgdl: np.ndarray, other_time: np.ndarray, other_mgdl: np.ndarray
) -> np.ndarray:
    """Which of a file's readings another file has too, whole periods earlier or later.

    Such copies land on the stamps of other readings, so they must go before stamps are merged.
    """
    (inside,) = np.nonzero((time >= other_time.min()) & (time <= other_time.max()))
    if inside.size < LEAST_PERIODS:
        return np.zeros(time.size, bool)
    order = np.argsort(other_time, kind="stable")
    other_time, other_mgdl = other_time[order], other_mgdl[order]

    def found(rows: np.ndarray | slice, minutes: int) -> np.ndarray:
        other = nearest(other_time, time[rows] + minutes * MINUTE, JITTER // 2)
        return (other >= 0) & same_value(mgdl[rows], other_mgdl[other])

    sample = inside[:: inside.size // 500 + 1]
    delays = range(-LONGEST_DELAY_MIN, LONGEST_DELAY_MIN + 1)
    shares = {minutes: found(sample, minutes).mean() for minutes in delays}
    best = max(delays, key=shares.__getitem__)
    if shares[best] < 0.8 or shares[0] > 0.9 * shares[best]:
        return np.zeros(time.size, bool)
    return found(slice(None), best)


def covered_by_another_file(moments: Moments) -> np.ndarray:
    """Where files overlap, the one with the lowest number stands for all."""
    covered = np.zeros(len(moments), bool)
    for file in np.unique(moments.file)[1:]:
        own = moments.file == file
        kept = moments.time[(moments.file < file) & ~covered]
        reach = min(sensor_cadence(moments.time[own]), sensor_cadence(kept), _LONG) / 2
        near = nearest(kept, moments.time[own], reach) >= 0
        if near.sum() > 2:  # files that follow each other may touch
            covered[own] = near
    return covered


def close_repeats(moments: Moments) -> np.ndarray:
    """Readings that give the last one's value again, well within a period, where that is the rule.

    This finds a second uploader's copies whatever their jitter, and whatever each has missed.
    """
    repeats = np.zeros(len(moments), bool)
    for period in PERIODS:
        left = np.flatnonzero(~repeats)
        time, mgdl = moments.time[left], moments.mgdl[left]
        is_first = np.r_[True, np.diff(time) >= period / 2]
        first = np.flatnonzero(is_first)
        last = np.r_[first[1:], time.size] - 1
        lowest, highest = np.minimum.reduceat(mgdl, first), np.maximum.reduceat(mgdl, first)
        is_one = same_value(lowest, highest) & (time[last] - time[first] < period / 2)
        # On a flat trace, any two readings agree.
        is_flat = is_one & same_value(lowest, np.roll(lowest, 1))
        witnesses = np.flatnonzero((last > first) & ~is_flat)
        is_copied = is_one & _mostly(is_one, witnesses, 2 * LEAST_PERIODS, 0.75)
        repeats[left] = np.repeat(is_copied, last - first + 1) & ~is_first
    return repeats


def late_repeats(moments: Moments) -> np.ndarray:
    """Copies that lie nearer to the next reading than to their own. Each value then comes twice."""
    time, mgdl, steps = moments.time, moments.mgdl, np.diff(moments.time)
    is_short = steps < _SHORT - JITTER // 2
    is_repeat = is_short & same_value(mgdl[1:], mgdl[:-1])
    first = np.flatnonzero(np.r_[True, ~is_repeat])
    sizes = np.diff(first, append=time.size)
    is_crowded = (np.r_[False, is_short] | np.r_[is_short, False])[first]
    is_copied = _mostly(sizes % 2 == 0, np.flatnonzero(is_crowded), 4 * LEAST_PERIODS, 0.75)
    repeats, kept = np.zeros(time.size, bool), 0
    for i in np.flatnonzero(np.repeat(is_copied, sizes) & np.r_[False, is_repeat]).tolist():
        kept = kept if repeats[i - 1] else i - 1
        repeats[i] = time[i] - time[kept] < _SHORT - JITTER // 2
    return repeats


def _mostly(holds: np.ndarray, witnesses: np.ndarray, count: int, share: float) -> np.ndarray:
    """For each position, whether `holds` is true of that share of the nearest witnesses."""
    if witnesses.size < count / 3:
        return np.zeros(holds.size, bool)
    count = min(count, witnesses.size)
    shares = np.convolve(holds[witnesses], np.ones(count) / count, "valid")
    nearby = np.searchsorted(witnesses, np.arange(holds.size)) - count // 2
    return shares[nearby.clip(0, shares.size - 1)] >= share


def off_beat_repeats(moments: Moments) -> np.ndarray:
    """The last reading again, between two of the sensor's own, as in a diary's rows."""
    time, mgdl = moments.time, moments.mgdl
    waits = np.diff(time)[np.diff(mgdl) == 0]
    if not ((waits < _LONG - JITTER) & (np.abs(waits - _SHORT) > JITTER // 2)).any():
        return np.zeros(time.size, bool)
    period = sensor_cadence(time)
    if period not in PERIODS:
        return np.zeros(time.size, bool)
    repeats = np.r_[False, (np.diff(mgdl) == 0) & (np.diff(time) < period - JITTER // 2)]
    has_neighbour = [nearest(time, time + step, JITTER // 2) >= 0 for step in (-period, period)]
    on_beat = np.logical_or(*has_neighbour)
    room = np.r_[np.inf, np.diff(time[on_beat]), np.inf][np.cumsum(on_beat)]
    between = ~on_beat & (np.abs(room - period) <= JITTER)
    # Readings of their own equal the last one only by chance.
    is_the_rule = (repeats & between).sum() >= 0.75 * between.sum()
    return repeats & between & is_the_rule


def echoes(moments: Moments) -> np.ndarray:
    """The surplus wherever a file has several readings for each of a sensor's."""
    # Copies about half a minute away share a moment only now and then; count them all the same.
    time, mgdl = np.repeat(moments.time, moments.stamps), np.repeat(moments.mgdl, moments.stamps)
    surplus = np.zeros(time.size, bool)
    for period, fold in _RHYTHMS:
        starts = _in_rhythm(time, period, fold)
        for cluster in clusters(time[starts], HOUR + 2 * LEAST_PERIODS * period):
            first, last = starts[cluster][[0, -1]]
            zone = slice(first, last + LEAST_PERIODS * fold + 1)
            if _is_copied(time[zone], mgdl[zone], period, fold):
                # The rhythm is ragged at both ends, where a copy may lack its original.
                zone = slice(max(first - fold, 0), zone.stop + fold)
                surplus[zone] |= _surplus(time[zone].tolist(), mgdl[zone].tolist(), period)
    return surplus[np.cumsum(moments.stamps) - moments.stamps]


def _slack(period: int) -> int:
    return min(JITTER, period // 5)


def _in_rhythm(time: np.ndarray, period: int, fold: int) -> np.ndarray:
    """The positions from which several periods in a row hold `fold` readings each."""
    length, slack = LEAST_PERIODS * fold, _slack(period)
    drift = time[length:] - time[:-length] - LEAST_PERIODS * period
    starts = np.flatnonzero(np.abs(drift) <= slack)
    if not starts.size:
        return starts
    error = np.abs(time[fold:] - time[:-fold] - period)

    def count_from_starts(flags: np.ndarray) -> np.ndarray:
        sums = np.r_[0, flags.cumsum()]
        return sums[starts + length - fold + 1] - sums[starts]

    missed, late = count_from_starts(error > slack), count_from_starts(error > slack / 2)
    return starts[(missed == 0) & (late <= length / 5)]


def _is_copied(time: np.ndarray, mgdl: np.ndarray, period: int, fold: int) -> bool:
    def equal_share(lag: int) -> float:
        return float(np.mean(same_value(mgdl[lag:], mgdl[:-lag])))

    # A flat trace equals itself at every lag. A copy does so only at the lag of its delay.
    by_chance, if_copied = equal_share(fold), (fold - 1) / fold
    beyond_chance = max(equal_share(lag) for lag in (1, fold + 1, 2 * fold + 1)) - by_chance
    if beyond_chance > 0.7 * if_copied * (1 - by_chance):
        return True
    # Whatever the values, no sensor reports twice in 5 minutes at uneven steps.
    uneven = np.median(np.abs(np.diff(time, 2))) > MINUTE / 3
    return (period, fold) == (_SHORT, 2) and bool(uneven)


def _surplus(time: list[int], mgdl: list[float], period: int) -> list[bool]:
    """Keep the first reading of each period."""
    surplus, kept, nearly_a_period = [False], 0, period - _slack(period) / 2
    for i in range(1, len(time)):
        wait = time[i] - time[kept]
        is_repeat = wait <= nearly_a_period and same_value(mgdl[i], mgdl[kept])
        surplus.append(wait <= period / 2 or bool(is_repeat))
        if not surplus[-1]:
            kept = i
    return surplus


# In the order in which they are applied: taking single copies out would break the echoes' rhythm.
WITHIN_A_TRACE = (echoes, close_repeats, late_repeats, off_beat_repeats)
