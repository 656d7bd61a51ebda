"""Find readings that repeat a trace minutes away from it, as a second uploader's do."""

import numpy as np

from cgm_pipeline.files.clock import sensor_cadence
from cgm_pipeline.readers.glucose.moments import (
    JITTER,
    PERIODS,
    SAME_VALUE_MGDL,
    Moments,
    clusters,
    nearest,
)
from cgm_pipeline.units import HOUR, MINUTE

LEAST_PERIODS = 6
# A period and the readings in it. Three in 15 minutes, or five in 5, are simply a faster sensor.
_RHYTHMS = ((PERIODS[0], 2), (PERIODS[0], 3), (PERIODS[1], 2))


def covered_by_another_file(moments: Moments) -> np.ndarray:
    """Where files overlap, the one with the lowest number stands for all."""
    covered = np.zeros(len(moments), bool)
    for file in np.unique(moments.file)[1:]:
        own = moments.file == file
        kept = moments.time[(moments.file < file) & ~covered]
        reach = min(sensor_cadence(moments.time[own]), sensor_cadence(kept)) / 2
        covered[own] = nearest(kept, moments.time[own], reach) >= 0
    return covered


def echoes(moments: Moments) -> np.ndarray:
    """The surplus wherever a file has two or three readings for each of a sensor's."""
    time, surplus = moments.time, np.zeros(len(moments), bool)
    for period, fold in _RHYTHMS:
        starts = _in_rhythm(time, period, fold)
        for cluster in clusters(time[starts], HOUR + LEAST_PERIODS * period):
            first, last = starts[cluster][[0, -1]]
            zone = slice(first, last + LEAST_PERIODS * fold + 1)
            if _is_copied(time[zone], moments.mgdl[zone], period, fold):
                # The rhythm is ragged at both ends, where a copy may lack its original.
                zone = slice(max(first - fold, 0), zone.stop + fold)
                surplus[zone] |= _surplus(time[zone].tolist(), moments.mgdl[zone].tolist(), period)
    return surplus


def _in_rhythm(time: np.ndarray, period: int, fold: int) -> np.ndarray:
    """The positions from which several periods in a row hold `fold` readings each."""
    length = LEAST_PERIODS * fold
    starts = np.flatnonzero(
        np.abs(time[length:] - time[:-length] - LEAST_PERIODS * period) <= JITTER
    )
    for step in range(length - fold + 1):
        one_period = time[starts + step + fold] - time[starts + step]
        starts = starts[np.abs(one_period - period) <= JITTER]
    return starts


def _is_copied(time: np.ndarray, mgdl: np.ndarray, period: int, fold: int) -> bool:
    def equal_share(lag: int) -> float:
        return float(np.mean(np.abs(mgdl[lag:] - mgdl[:-lag]) < SAME_VALUE_MGDL))

    # A flat trace equals itself at every lag. A copy does so only at the lag of its delay.
    by_chance = equal_share(fold)
    beyond_chance = max(equal_share(lag) for lag in (1, fold + 1, 2 * fold + 1)) - by_chance
    if beyond_chance > 0.35 * (1 - by_chance):
        return True
    # Whatever the values, no sensor reports at uneven steps that add up to 5 minutes.
    steps = np.diff(time)
    return period == PERIODS[0] and bool(np.median(np.abs(np.diff(steps))) > MINUTE / 3)


def _surplus(time: list[int], mgdl: list[float], period: int) -> list[bool]:
    """Keep the first reading of each period."""
    surplus, kept = [False], 0
    for i in range(1, len(time)):
        wait, equal = time[i] - time[kept], abs(mgdl[i] - mgdl[kept]) < SAME_VALUE_MGDL
        surplus.append(wait <= period / 2 or (equal and wait < period - JITTER / 2))
        if not surplus[-1]:
            kept = i
    return surplus
