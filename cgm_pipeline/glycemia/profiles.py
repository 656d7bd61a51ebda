"""Glucose by time of day: the percentile profile and the heat maps. All weigh time, not rows."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.glycemia.trace import Trace, percentiles

PERCENTILES = (5, 25, 50, 75, 95)
STEP, REACH, FEWEST_READINGS = 15 * MINUTE, 30 * MINUTE, 3


def percentile_profile(trace: Trace) -> pd.DataFrame:
    """Percentiles (columns) of the readings within half an hour of each quarter hour (rows)."""
    order = np.argsort(trace.clock % DAY)
    time_of_day = trace.clock[order] % DAY
    around = np.concatenate([time_of_day - DAY, time_of_day, time_of_day + DAY])
    mgdl, weights = np.tile(trace.mgdl[order], 3), np.tile(trace.weights[order], 3)
    centres = np.arange(0, DAY + 1, STEP)
    since, until = (
        around.searchsorted(centres - REACH),
        around.searchsorted(centres + REACH, "right"),
    )
    levels = np.full((centres.size, len(PERCENTILES)), np.nan)
    for row in np.flatnonzero(until - since >= FEWEST_READINGS):
        near = slice(since[row], until[row])
        levels[row] = percentiles(mgdl[near], weights[near], PERCENTILES)
    return pd.DataFrame(levels, index=centres / HOUR, columns=PERCENTILES)


def day_by_hour(trace: Trace) -> pd.DataFrame:
    """Mean glucose in each hour (columns) of each date with readings (rows)."""
    days, row = np.unique(trace.clock // DAY, return_inverse=True)
    cell = 24 * row + trace.clock % DAY // HOUR
    minutes = np.bincount(cell, trace.weights, 24 * days.size)
    sums = np.bincount(cell, trace.weights * trace.mgdl, 24 * days.size)
    means = sums / np.where(minutes, minutes, np.nan)
    return pd.DataFrame(means.reshape(-1, 24), index=pd.to_datetime(days, unit="D"))


def hourly_medians(trace: Trace) -> pd.Series:
    """Median glucose in each of the 24 hours of the day."""
    hours, medians = trace.clock % DAY // HOUR, pd.Series(np.nan, range(24))
    for hour in np.unique(hours):
        own = hours == hour
        medians[hour] = percentiles(trace.mgdl[own], trace.weights[own], [50])[0]
    return medians.rename_axis("hour").rename("median_mgdl")
