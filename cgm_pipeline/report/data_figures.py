"""Figures of a patient's data, before any model."""

from typing import Any

import numpy as np
import pandas as pd

LONGEST_JOIN = np.timedelta64(20, "m")


def local(times: Any) -> np.ndarray:
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy()


def broken_at_gaps(times: np.ndarray, *series: Any) -> list[np.ndarray]:
    """Insert NaN into each gap, so that no line is drawn where nothing was measured."""
    gaps = np.flatnonzero(np.diff(times) > LONGEST_JOIN) + 1
    columns = (np.insert(np.asarray(values, float), gaps, np.nan) for values in series)
    return [np.insert(times, gaps, times[gaps]), *columns]
