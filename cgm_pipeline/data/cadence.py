"""The steps between a record's times, and the stretches that they form."""

from collections.abc import Iterable

import numpy as np

from cgm_pipeline.data.units import MINUTE

LONGEST_STEP = 20 * MINUTE  # a longer step between readings is a gap


def steps_between(times: np.ndarray) -> np.ndarray:
    """Return the step from each distinct time to the next."""
    steps = np.diff(times)
    if steps.min(initial=1) > 0:
        return steps
    steps = np.diff(np.sort(times, kind="stable"))  # quick on rows that are nearly in order
    return steps[steps > 0]


def cadence(times: np.ndarray) -> int:
    """Return the median step between samples, or 0 for a single sample."""
    steps = steps_between(times)
    if not steps.size or steps.min() == steps.max():
        return int(steps.max(initial=0))
    return int(np.quantile(steps, 0.5, method="lower"))


def usual_step(times: np.ndarray) -> int:
    """Return the step between samples at a typical moment. Bursts in workouts do not shorten it."""
    steps = steps_between(times)
    short = steps[steps <= LONGEST_STEP]
    return _step_at_half_time(short) if 2 * short.size > steps.size else cadence(times)


def sensor_cadence(times: np.ndarray) -> int:
    """Return a CGM's interval in µs, rounded to minutes. Extra scans do not shorten it."""
    steps = steps_between(times)
    short = steps[steps <= LONGEST_STEP]
    step = _step_at_half_time(short) if short.size else cadence(times)
    return max(round(step / MINUTE), 1) * MINUTE


def _step_at_half_time(steps: np.ndarray) -> int:
    lengths, counts = np.unique(steps, return_counts=True)
    spent = np.cumsum(lengths * counts)
    return int(lengths[np.searchsorted(spent, spent[-1] / 2)])


def spans_of(times: np.ndarray, longest_step: float) -> list[list[int]]:
    """Cut rising times at longer steps, and return each stretch as [first, last]."""
    (breaks,) = np.nonzero(np.diff(times) > longest_step)
    return np.column_stack([times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]]]).tolist()


def merge_spans(spans: Iterable[list[int]], longest_step: float) -> list[list[int]]:
    merged: list[list[int]] = []
    for start, stop in sorted(spans):
        if merged and start - merged[-1][1] <= longest_step:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return merged


def longest_unbroken(period: int) -> int:
    """Return the longest step that is no gap in a stream with this period."""
    return max(MINUTE, 3 * period // 2)


def totals(times: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Add up the values between each edge and the next."""
    return np.bincount(edges.searchsorted(times, "right"), values, edges.size + 1)[1:-1]


def covered_until(moments: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Measure how much time the intervals cover between them before each moment."""
    if not starts.size:
        return np.zeros(moments.size, np.int64)
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    starts = np.r_[starts[0], np.maximum(starts[1:], ends[:-1])]  # now they do not overlap
    before = np.r_[0, np.cumsum(ends - starts)]
    last = np.maximum(np.searchsorted(starts, moments, "right") - 1, 0)
    return before[last] + np.clip(moments - starts[last], 0, (ends - starts)[last])


def shared_out(
    starts: np.ndarray, ends: np.ndarray, amounts: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """Divide each amount among the rows that its interval meets. The other rows get NaN."""
    first = edges.searchsorted(starts, "right") - 1
    counts = edges.searchsorted(ends, "left") - first
    own = np.repeat(np.arange(starts.size), counts)
    row = first[own] + np.arange(own.size) - (counts.cumsum() - counts)[own]
    inside = (row >= 0) & (row < edges.size - 1)
    own, row, rows = own[inside], row[inside], max(edges.size - 1, 0)
    overlap = np.minimum(ends[own], edges[row + 1]) - np.maximum(starts[own], edges[row])
    shares = np.bincount(row, amounts[own] * (overlap / (ends - starts)[own]), rows)
    return np.where(np.bincount(row, minlength=rows), shares, np.nan)


def sums(times: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Add up as `totals` does, but give NaN where nothing was recorded."""
    return np.where(totals(times, np.ones(times.size), edges), totals(times, values, edges), np.nan)
