"""Glucose in each main sleep, or in each fixed night of a patient who recorded no sleep."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.columns import NIGHTS
from cgm_pipeline.glycemia.episodes import SLOWEST_CADENCE
from cgm_pipeline.glycemia.metrics.wear import ENOUGH_WEAR_PERCENT
from cgm_pipeline.glycemia.options import Glycemia, night_minutes
from cgm_pipeline.glycemia.ranges import below
from cgm_pipeline.glycemia.trace import Trace

SLEEP, FIXED = "recorded sleep", "fixed hours"
NEAR_WAKING = 20 * MINUTE


def night_table(
    trace: Trace, sleep: pd.DataFrame, episodes: pd.DataFrame, settings: Glycemia
) -> pd.DataFrame:
    """Give a row for each night, in the columns of NIGHTS, with times in µs."""
    nights = sleep[sleep["is_main"]].rename(columns={"time": "start"}).assign(night=SLEEP)
    if nights.empty:
        nights = _fixed_nights(trace, settings.night)
    lows = pd.DatetimeIndex(episodes.loc[episodes["kind"] == "low", "start"]).asi8
    spans = nights[["start", "end"]].to_numpy(np.int64)
    glucose = [_glucose(trace, start, end, lows, settings.target_range[0]) for start, end in spans]
    table = pd.concat([nights.reset_index(drop=True), pd.DataFrame(glucose)], axis=1)
    return table.reindex(columns=NIGHTS).astype({"lows": "Int64"})


def _fixed_nights(trace: Trace, night: str) -> pd.DataFrame:
    """Those with a reading."""
    dusk, dawn = (minutes * MINUTE for minutes in night_minutes(night))
    days, into = np.divmod(trace.clock - dusk, DAY)
    length = (dawn - dusk) % DAY
    starts = np.unique(days[into < length]) * DAY + dusk
    start, end = trace.times_at(starts), trace.times_at(starts + length)
    return pd.DataFrame({"start": start, "end": end, "night": FIXED})


def _glucose(trace: Trace, start: int, end: int, lows: np.ndarray, limit: int) -> dict[str, float]:
    own = slice(*trace.times.searchsorted([start, end]))
    mgdl, minutes = trace.mgdl[own], trace.weights[own]
    if not mgdl.size:
        return {"wear_percent": 0.0}
    wear = min(100 * trace.covered[own].sum() / (end - start), 100.0)
    minutes_below = minutes[below(mgdl, limit)].sum()
    # A night with a long gap may hide its lowest point.
    shows_rise = wear >= ENOUGH_WEAR_PERCENT and end - trace.times[own][-1] <= NEAR_WAKING
    started = np.count_nonzero((lows >= start) & (lows < end))
    return {
        "wear_percent": wear,
        "mean_mgdl": np.average(mgdl, weights=minutes),
        "min_mgdl": mgdl.min(),
        "below_range_percent": 100 * minutes_below / minutes.sum(),
        "below_range_min": minutes_below,
        "lows": started if trace.cadence <= SLOWEST_CADENCE else np.nan,
        "rise_before_waking_mgdl": mgdl[-1] - mgdl.min() if shows_rise else np.nan,
    }
