"""The mean amplitude of glycemic excursions, by moving averages (Fernandes et al. 2022)."""

from collections.abc import Iterator

import numpy as np

from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.glycemia.trace import Trace, UnsupportedError, stretches

STEP = 5 * MINUTE  # the windows were chosen for this step, so every sensor is brought to it
SHORT_POINTS, LONG_POINTS = 5, 32
LONGEST_GAP = 180 * MINUTE  # a longer one could hide a whole excursion


def mage(trace: Trace) -> float:
    """The mean of the rises and of the falls, averaged over segments by their length."""
    grid = trace.grid if trace.grid.step == STEP else trace.resampled(STEP)
    means, lengths = [], []
    for first, last in zip(*stretches(grid.times, LONGEST_GAP + STEP), strict=True):
        times, mgdl = grid.times[first : last + 1], grid.mgdl[first : last + 1]
        if times[-1] - times[0] < (LONG_POINTS - 1) * STEP:
            continue
        swings = np.array(list(_swings(_turning_points(times, mgdl), mgdl.std(ddof=1))))
        for heights in (swings[swings > 0], -swings[swings < 0]):
            if heights.size:
                means.append(heights.mean())
                lengths.append(times[-1] - times[0])
    if not means:
        raise UnsupportedError("no excursion of over one SD in 160 minutes or more of readings")
    return float(np.average(means, weights=lengths))


def _moving_average(times: np.ndarray, mgdl: np.ndarray, points: int) -> np.ndarray:
    """Trailing. Until its window is full, it has the value of the first full window."""
    ends = np.maximum(times, times[0] + (points - 1) * STEP)
    since, until = (times.searchsorted(edge, "right") for edge in (ends - points * STEP, ends))
    sums = np.append(0, (mgdl - mgdl[0]).cumsum())
    return (sums[until] - sums[since]) / (until - since)


def _turning_points(times: np.ndarray, mgdl: np.ndarray) -> list[float]:
    """Peaks and nadirs in turn: one before each crossing of the short and the long average."""
    lead = _moving_average(times, mgdl, SHORT_POINTS) - _moving_average(times, mgdl, LONG_POINTS)
    apart = np.flatnonzero(np.abs(lead) > 1e-9)
    if not apart.size:
        return []
    above = lead[apart] > 0
    crossings = apart[1:][above[1:] != above[:-1]]
    levels, at, sign = [], 0, 1 if above[0] else -1
    for crossing in [*crossings.tolist(), mgdl.size - 1]:
        # From the last turn, not the last crossing: the averages lag, and may cross too late.
        window = mgdl[at : crossing + 1]
        at += int(window.argmax() if sign > 0 else window.argmin())
        levels.append(float(mgdl[at]))
        sign = -sign
    return levels


def _swings(levels: list[float], sd: float) -> Iterator[float]:
    """Rises and (negative) falls of over `sd`. Each absorbs the smaller reversals within it."""
    if not levels:
        return
    lowest = highest = origin = tip = levels[0]
    for level in levels:
        if tip == origin:
            lowest, highest = min(lowest, level), max(highest, level)
            if highest - lowest > sd:
                origin, tip = lowest if level == highest else highest, level
        elif (level - tip) * (tip - origin) > 0:
            tip = level
        elif abs(level - tip) > sd:
            yield tip - origin
            origin, tip = tip, level
    if tip != origin:
        yield tip - origin
