"""The wearable's recent past, as running means at several time scales.

Exercise lowers glucose for an hour or more, which the few minutes of one window cannot show.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.windows.sampling import as_known

SCALES_MIN = (5, 15, 30, 60)
FEWEST_SAMPLES = 30
Measures = Mapping[str, pd.DataFrame]  # by name: `time` (µs, rising) and `value`


def measure_periods(measures: Measures, before: int) -> dict[str, int]:
    """The µs between samples, for each measure that is sampled at least hourly before that time.

    A measure that is in doubt is left out.
    """
    periods = {}
    for name, samples in sorted(measures.items()):
        if samples.attrs.get("doubt"):
            continue
        times = samples["time"].to_numpy()
        steps = np.diff(times[times < before])
        if len(steps) >= FEWEST_SAMPLES and (period := int(np.median(steps))) <= HOUR:
            periods[name] = period
    return periods


def measure_history(
    measures: Measures, periods: Mapping[str, int], times: np.ndarray
) -> np.ndarray:
    """A column for each of `periods` and each scale; NaN where the measure is missing.

    A sample may sum up the period that its stamp begins, so it counts only once that has ended.
    """
    columns = [np.empty((len(times), 0))]
    for name, period in periods.items():
        ends, values = np.empty(0, np.int64), np.empty(0)
        if name in measures:
            ends, values = as_known(Series.of_table(name, measures[name]), period)
        if name in MEASURES and MEASURES[name].absent_is_zero:
            columns.append(_running_rates(ends, values, times, period))
        else:
            columns.append(_running_means(ends, values, times))
    return np.hstack(columns)


def window_history(windows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The same for each feature of the system, from the slots observed in each reading's window.

    The windows must hold only samples that had ended, as `Signals.ended_slots` do.
    """
    levels = np.ma.masked_invalid(windows).mean(axis=1).filled(np.nan)
    return np.hstack([_running_means(times, level, times) for level in levels.T])


def _running_means(ends: np.ndarray, values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Of the values known by each time. A scale without a sample takes the next longer one's."""
    present = np.isfinite(values)
    ends, sums = ends[present], np.r_[0, np.cumsum(values[present])]
    stop = ends.searchsorted(times, "right")
    means, longer = [], np.full(len(times), np.nan)
    for scale in reversed(SCALES_MIN):
        start = ends.searchsorted(times - scale * MINUTE, "right")
        longer = np.divide(
            sums[stop] - sums[start], stop - start, out=longer.copy(), where=stop > start
        )
        means.append(longer)
    return np.column_stack(means[::-1])


def _running_rates(
    ends: np.ndarray, amounts: np.ndarray, times: np.ndarray, period: int
) -> np.ndarray:
    """Per minute, for a device that writes nothing at rest. After a silent day it is not worn."""
    sums, stop = np.r_[0, np.nancumsum(amounts)], ends.searchsorted(times, "right")
    spans = np.maximum(np.array(SCALES_MIN) * MINUTE, period)
    rates = (sums[stop, None] - sums[ends.searchsorted(times[:, None] - spans, "right")]) / spans
    worn = stop > ends.searchsorted(times - DAY)
    return np.where(worn[:, None], rates * MINUTE, np.nan)
