"""Space a waveform's samples evenly, when a phone stamped them frame by frame.

The device samples at a steady rate, so a row's number tells its time better than its stamp does.
The stamps only place each unbroken stretch, and show where frames were lost.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, joined
from cgm_pipeline.data.units import SECOND

SLOWEST_HZ = 50
MAX_JITTER = SECOND // 4  # a lasting jump of more than this is always a gap
LONGEST_DELAY = 5 * SECOND  # stamps that leave the line for less time than this have only strayed
OWN_RATE = 30 * SECOND  # a shorter stretch takes its rate from the rest
MIN_ROWS = 20_000  # a shorter batch is judged with the one before it


def is_waveform(times: np.ndarray) -> bool:
    """Say whether some hundreds of rows in succession usually come at 50 a second or more."""
    reach = min(1000, times.size - 1)
    spans = np.abs(times[reach:] - times[: times.size - reach])
    return bool(0 < np.median(spans) <= reach * SECOND / SLOWEST_HZ)


def spaced_evenly(batches: Iterator[Batch], notes: Notes) -> Iterator[Batch]:
    """Rows keep their order, and batches with regular stamps are unchanged."""
    strays, latest = 0, None
    for batch in _long_enough(batches):
        if not _is_regular(batch.times) and is_waveform(batch.times):
            times, count = _even_times(batch.times, latest)
            batch, strays = replace(batch, times=times), strays + count
            if not count:
                notes.warn(
                    "stamped_by_frame",
                    "its samples were stamped frame by frame, and have been spaced evenly",
                )
        latest = batch.times[-1]
        yield batch
    if strays:
        notes.warn(
            "stray_stamps", f"{strays:,} stray timestamps were mended from the samples around them"
        )


def _long_enough(batches: Iterator[Batch]) -> Iterator[Batch]:
    held = None
    for batch in batches:
        if held and min(held.times.size, batch.times.size) < MIN_ROWS:
            batch = joined([held, batch])
        elif held:
            yield held
        held = batch
    if held:
        yield held


def _is_regular(times: np.ndarray) -> bool:
    steps = np.diff(times)
    if not steps.size:
        return True
    usual = np.median(steps[:10_000])
    # Stamps of arrival are close within a frame, and often far apart.
    return bool(steps.min() > 0.4 * usual and np.mean(steps > 10 * usual) < 0.002)


def _even_times(stamps: np.ndarray, latest: int | None) -> tuple[np.ndarray, int]:
    """Return the times, and how many stamps had strayed. `latest` is the sample before these."""
    from scipy.ndimage import median_filter

    rows, period = _telling_rows(stamps)
    lags = (stamps[rows] - stamps[0]) - rows * period
    steady = np.abs(np.diff(lags)) < MAX_JITTER
    sound = np.append(steady, False) | np.append(False, steady)
    if not sound.any():
        return stamps, 0
    told, rows, lags = rows.size, rows[sound], lags[sound]
    reach = round(LONGEST_DELAY / period * told / stamps.size)
    level = median_filter(lags, 2 * min(reach, (lags.size - 1) // 2) + 1, mode="nearest")
    errors = np.abs(lags - level)
    half_frame = period * max(stamps.size / told / 2, 3)
    tolerance = min(max(4 * np.quantile(errors, 0.9), half_frame), MAX_JITTER)
    rows, lags, level = (part[errors <= tolerance] for part in (rows, lags, level))
    gaps = np.flatnonzero(np.abs(np.diff(level)) > tolerance) + 1

    times = np.arange(stamps.size) * period
    edges = np.r_[0, rows[gaps - 1] + 1, stamps.size]
    stretches = zip(pairwise(edges), np.split(rows, gaps), np.split(lags, gaps), strict=True)
    for (start, stop), at, lag in stretches:
        drift = np.polyfit(at - at[0], lag - lag[0], 1)[0] if np.ptp(at) * period > OWN_RATE else 0
        line = lag.mean() + drift * (np.arange(start, stop) - at.mean())
        if start == 0 and latest is not None:
            seam = latest + period - stamps[0] - line[0]
            if abs(seam) < tolerance:
                line += seam * np.linspace(1, 0, line.size)
        times[start:stop] += line
    strays = told - np.count_nonzero(sound) + np.count_nonzero(errors > MAX_JITTER)
    return stamps[0] + times.round().astype(np.int64), int(strays)


def _telling_rows(stamps: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the rows whose stamps tell their own time, and the time between samples.

    Where a frame's samples share a stamp, or nearly, it is that of the last one.
    """
    steps, reach = np.diff(stamps), min(1000, stamps.size - 1)
    rough = np.median(np.abs(stamps[reach:] - stamps[:-reach])) / reach
    usual = np.quantile(steps, 0.5, method="lower")
    if usual > rough / 8:
        return np.arange(stamps.size), float(steps[np.abs(steps - usual) <= usual / 2].mean())
    rows = np.append(np.flatnonzero(np.abs(steps) > rough), stamps.size - 1)
    waits, sizes = np.diff(stamps[rows]), np.diff(rows)
    if not waits.size:
        return rows, float(rough)
    typical = np.quantile(waits / sizes, 0.5, method="lower")
    unbroken = np.abs(waits / sizes - typical) <= abs(typical) / 2
    return rows, float(max(waits[unbroken].sum() / sizes[unbroken].sum(), 1))
