"""How times are written for people. A study that gave hours from its start gets no dates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import as_datetimes
from cgm_pipeline.data.units import DAY

UNDATED_CLOCK = "dates unknown"  # what a figure calls such a clock


@dataclass(frozen=True)
class Calendar:
    """Takes times in µs. Where dates are unknown, time 0 is the start of day 1."""

    zone: str | None = None
    dates_known: bool = True

    def day(self, time: int) -> str:
        """As "2024-03-01", or "day 3"."""
        if not self.dates_known:
            return f"day {time // DAY + 1}"
        return f"{as_datetimes(np.array([time]), self.zone)[0]:%Y-%m-%d}"

    def moment(self, time: int) -> str:
        """As "2024-03-01 14:05", or "day 3, 14:05"."""
        if not self.dates_known:
            return str(self.column(np.array([time]))[0])
        return f"{as_datetimes(np.array([time]), self.zone)[0]:%Y-%m-%d %H:%M}"

    def column(self, times: np.ndarray) -> pd.Index:
        """For a table: datetimes, or text such as "day 3, 14:05"."""
        if self.dates_known:
            return as_datetimes(times, self.zone)
        hours = as_datetimes(times, None).strftime("%H:%M")
        days = np.asarray(times) // DAY + 1
        return pd.Index([f"day {day}, {hour}" for day, hour in zip(days, hours, strict=True)])
