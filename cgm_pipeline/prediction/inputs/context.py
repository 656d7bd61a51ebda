"""The longer past of each reading, which tells a model of many people whom it is forecasting."""

import numpy as np

from cgm_pipeline.data.units import DAY, HOUR, MINUTE

MEAN_WINDOWS = (2 * HOUR, 4 * HOUR, 8 * HOUR, DAY, 3 * DAY)
DAILY_ROUGHNESS = 0  # the column of `long_context`
LONGEST_STEP = 20 * MINUTE


def long_context(times: np.ndarray, mgdl: np.ndarray) -> np.ndarray:
    """The last day's roughness and deviation, and running means. NaN until the past is known."""

    def running_mean(values: np.ndarray, window: int) -> np.ndarray:
        present = ~np.isnan(values)
        sums, counts = (np.r_[0, np.cumsum(x)] for x in (np.where(present, values, 0), present))
        first = np.searchsorted(times, times - window)
        count = counts[1:] - counts[first]
        known = (times - times[first] >= min(window // 2, 6 * HOUR)) & (count > 0)
        return np.where(known, (sums[1:] - sums[first]) / np.maximum(count, 1), np.nan)

    gaps = np.diff(times, prepend=times[:1] - DAY)
    per_step = np.abs(np.diff(mgdl, prepend=np.nan)) / np.maximum(gaps / (5 * MINUTE), 1)
    roughness = running_mean(np.where(gaps <= LONGEST_STEP, per_step, np.nan), DAY)
    variance = running_mean(np.square(mgdl), DAY) - np.square(running_mean(mgdl, DAY))
    means = [running_mean(mgdl, window) for window in MEAN_WINDOWS]
    return np.column_stack([np.log1p(roughness), np.sqrt(np.maximum(variance, 0)), *means])
