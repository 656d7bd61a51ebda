"""How much glucose varies: overall, within and between days, and from minute to minute."""

from collections.abc import Iterator

import numpy as np

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.metrics.part import Part
from cgm_pipeline.glycemia.metrics.topic import Topic
from cgm_pipeline.glycemia.trace import Grid, Trace, UnsupportedError, stretches

RATE_LAG = 15 * MINUTE
NEEDS_TWO_DAYS = "needs readings at the same time on two days"
NEEDS_NEIGHBOURS = "needs a run of readings at most 45 minutes apart"

VARIABILITY = Topic(
    "Variability",
    "All but the median and the IQR are computed on an even grid that starts at midnight, as in "
    "iglu. Midnight belongs to the day that it closes.",
)

STEP = 5 * MINUTE  # the windows were chosen for this step, so every sensor is brought to it
SHORT_POINTS, LONG_POINTS = 5, 32
LONGEST_GAP = 180 * MINUTE  # a longer one could hide a whole excursion


@VARIABILITY.metric("Median", decimals=0)
def median_mgdl(part: Part) -> float:
    """Glucose is below this level half of the time."""
    return part.quartiles[1]


@VARIABILITY.metric("IQR", decimals=0)
def iqr_mgdl(part: Part) -> float:
    """The width of the band in which glucose spends the middle half of the time."""
    return part.quartiles[2] - part.quartiles[0]


@VARIABILITY.metric("MAGE")
def mage_mgdl(part: Part) -> float:
    """The mean height of the rises and falls that exceed one SD.

    Peaks and nadirs lie between the crossings of moving averages of 5 and 32 points, on a 5-minute
    grid for every sensor. The record is split at gaps of over 3 hours. Each segment of at least 32
    points has its own SD and is weighed by its length, so a night is judged against that night's
    SD (Service et al. 1970; Fernandes et al. 2022).
    """
    return mage(part)


@VARIABILITY.metric("MODD")
def modd_mgdl(part: Part) -> float:
    """The mean difference from the same time on the day before.

    Differences count without their sign, and follow the wall clock (Service and Nelson 1980).
    """
    grid = _by_days(part)
    first_pass = grid.clock > np.maximum.accumulate(np.append(-np.inf, grid.clock))[:-1]
    changes = _changes(grid.clock[first_pass], grid.mgdl[first_pass], DAY, NEEDS_TWO_DAYS)
    return np.abs(changes).mean()


@VARIABILITY.metric("CONGA-24")
def conga24_mgdl(part: Part) -> float:
    """The SD of the change over 24 hours.

    The hours are elapsed ones, also across a clock change (McDonnell et al. 2005).
    """
    grid = _by_days(part)
    return _changes(grid.times, grid.mgdl, DAY, NEEDS_TWO_DAYS).std(ddof=1)


@VARIABILITY.metric("GVP")
def gvp_percent(part: Part) -> float:
    """How much longer the trace is than a flat line.

    Length is measured in mg/dL and minutes (Peyser et al. 2018).
    """
    grid = _by_days(part)
    slopes = _changes(grid.times, grid.mgdl, grid.step, NEEDS_NEIGHBOURS) / (grid.step / MINUTE)
    return 100 * (np.sqrt(1 + slopes**2).mean() - 1)


@VARIABILITY.metric("SD within days")
def sd_within_days_mgdl(part: Part) -> float:
    """A day's SD, on average.

    Each day counts once (Rodbard 2009b).
    """
    grid = _by_days(part)
    return _mean_sd((grid.clock - 1) // DAY - part.clock[0] // DAY + 1, grid.mgdl, NEEDS_NEIGHBOURS)


@VARIABILITY.metric("SD between days")
def sd_between_days_mgdl(part: Part) -> float:
    """The SD across days at one time of day.

    It is averaged over the times of day (Rodbard 2009b).
    """
    grid = _by_days(part)
    if part.times[-1] - part.times[0] < DAY:  # a repeated hour is not a second day
        raise UnsupportedError(NEEDS_TWO_DAYS)
    return _mean_sd(grid.clock % DAY // grid.step, grid.mgdl, NEEDS_TWO_DAYS)


@VARIABILITY.metric("SD of the rate", decimals=2)
def sd_rate_mgdl_per_min(part: Part) -> float:
    """How fast glucose moves.

    It is the SD of the rate of change over 15 minutes, or over 20 for a 10-minute sensor (Clarke
    and Kovatchev 2009).
    """
    grid = _by_days(part)
    if grid.step > RATE_LAG:
        raise UnsupportedError("needs a reading every 15 minutes")
    lag = -(-RATE_LAG // grid.step) * grid.step
    return _changes(grid.times, grid.mgdl, lag, NEEDS_NEIGHBOURS).std(ddof=1) / (lag / MINUTE)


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
