"""The consensus CGM metrics (Battelino et al. 2019), and the daily percentile profile."""

from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.files.clock import sensor_cadence, wall_clock
from cgm_pipeline.units import DAY, MINUTE

# Column name, and the lowest whole mg/dL of each range.
RANGES = {
    "very_low_percent": 0,
    "low_percent": 54,
    "in_range_percent": 70,
    "high_percent": 181,
    "very_high_percent": 251,
}
PERCENTILES = (5, 25, 50, 75, 95)
PROFILE_STEP_MIN, PROFILE_REACH_MIN, PROFILE_MIN_READINGS = 15, 30, 3


def summarise(glucose: pd.DataFrame) -> dict[str, Any]:
    """`glucose` has `time` (µs, rising), `glucose_mgdl` and `censored`."""
    times, mgdl = glucose["time"].to_numpy(), glucose["glucose_mgdl"].to_numpy()
    cadence, steps = sensor_cadence(times), np.diff(times)
    worn = np.where(steps <= 1.5 * cadence, steps, cadence).sum() + cadence
    span = times[-1] - times[0] + cadence
    # Rounding puts 3.0, 3.9, 10.0 and 13.9 mmol/L on the side that the consensus gives them.
    counts = np.histogram(mgdl.round(), [*RANGES.values(), np.inf])[0]
    return {
        "readings": len(mgdl),
        "days": span / DAY,
        "cadence_min": cadence // MINUTE,
        "wear_percent": 100 * worn / span,
        "mean_mgdl": mgdl.mean(),
        "cv_percent": 100 * mgdl.std(ddof=1) / mgdl.mean() if len(mgdl) > 1 else np.nan,
        "gmi_percent": 3.31 + 0.02392 * mgdl.mean(),
        **dict(zip(RANGES, 100 * counts / len(mgdl), strict=True)),
        "censored": int(glucose["censored"].sum()),
    }


def daily_profile(glucose: pd.DataFrame, zone: str | None) -> dict[str, list[float]]:
    """Percentiles of the readings within half an hour of each quarter of an hour."""
    minute = wall_clock(glucose["time"].to_numpy(), zone) % DAY / MINUTE
    mgdl, centres = glucose["glucose_mgdl"].to_numpy(), np.arange(0, 1441, PROFILE_STEP_MIN)
    levels = np.full((centres.size, len(PERCENTILES)), np.nan)
    for index, centre in enumerate(centres):
        near = mgdl[np.abs((minute - centre + 720) % 1440 - 720) <= PROFILE_REACH_MIN]
        if near.size >= PROFILE_MIN_READINGS:
            levels[index] = np.percentile(near, PERCENTILES)
    columns = {f"p{q}": column.tolist() for q, column in zip(PERCENTILES, levels.T, strict=True)}
    return {"hour": (centres / 60).tolist(), **columns}
