"""Whole trajectories to show: those of the held-out day that has the largest miss."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.prediction.inputs.examples import TARGET_TOLERANCE, Signals, nearest
from cgm_pipeline.prediction.models.adapted import bounds
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL
from cgm_pipeline.prediction.models.pretrained import MINUTES_AHEAD, Pretrained

APART = 90 * MINUTE


def fans(signals: Signals, network: Pretrained, held_out: np.ndarray) -> pd.DataFrame:
    """A row for every 5 minutes of each fan. `held_out` gives the times at which one may start.

    The fans are evenly spaced about the worst forecast, so none is picked for looking good.
    """
    if not len(held_out):
        return pd.DataFrame()
    at = np.unique(signals.times.searchsorted(held_out))
    made, now = signals.times[at], signals.mgdl[at, None]
    outlook = network.outlook(signals.situation[at])
    times = made[:, None] + np.r_[0, MINUTES_AHEAD] * MINUTE
    real = np.r_[signals.mgdl, np.nan][nearest(signals.times, times, TARGET_TOLERANCE)]
    change, down, up = (
        np.pad(part, [(0, 0), (1, 0)]) for part in (outlook.change, outlook.down, outlook.up)
    )
    predicted = np.clip(now + change, *SENSOR_RANGE_MGDL)
    low, high = bounds(predicted, down, up)
    worst = made[np.nan_to_num(np.abs(real - predicted)).max(axis=1).argmax()]
    first = max(min(worst - DAY // 2, made[-1] - DAY), made[0])
    starts = np.arange(first + (worst - first) % APART, first + DAY - HOUR + APART, APART)
    shown = np.setdiff1d(nearest(made, starts, 10 * MINUTE), -1)
    columns = {
        "made_at": np.broadcast_to(made[:, None], times.shape),
        "time": times,
        "glucose_mgdl": real,
        "predicted_mgdl": predicted,
        "low_mgdl": low,
        "high_mgdl": high,
    }
    return pd.DataFrame({name: values[shown].ravel() for name, values in columns.items()})
