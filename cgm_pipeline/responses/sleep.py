"""Each night's sleep beside the next day's time in range."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, HOUR
from cgm_pipeline.glycemia.ranges import above, below
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.responses.estimates import OwnEstimate, slope_of
from cgm_pipeline.responses.slots import PER_HOUR, SLOT, glucose_at, known_mean

WAKING_HOURS = 16
LEAST_WEAR = 0.7  # the consensus's share of readings
LEAST_SPREAD_HOURS = 0.25
SATURDAY = 2  # day 0 was a Thursday


@dataclass(frozen=True)
class NextDays:
    """A day is the 16 hours from the patient's usual waking time.

    If it began at each morning's own waking, a lie-in would change which hours are measured.
    """

    hours_slept: np.ndarray
    in_range_percent: np.ndarray
    is_weekend: np.ndarray

    @classmethod
    def after(cls, sleep: pd.DataFrame, trace: Trace, target: tuple[int, int], dated: bool) -> Self:
        """`sleep` holds the main sleeps. A diary's time in bed stands in for the time asleep."""
        ends, hours = sleep["end"].to_numpy(np.int64), sleep["asleep_min"].to_numpy(float) / 60
        if np.isnan(hours).mean() > 0.5:
            hours = (ends - sleep["time"].to_numpy(np.int64)) / HOUR
        woke = trace.clock_at(ends)
        # The mean is taken round the clock, for those who wake near midnight.
        usual = round(np.angle(np.exp(2j * np.pi * (woke % DAY) / DAY).sum()) / (2 * np.pi) * DAY)
        begins = (woke - usual + DAY // 2) // DAY * DAY + usual
        slots = np.arange(WAKING_HOURS * PER_HOUR)
        mgdl = glucose_at(trace, trace.times_at(begins)[:, None] + slots * SLOT)
        inside = np.where(np.isnan(mgdl), np.nan, ~below(mgdl, target[0]) & ~above(mgdl, target[1]))
        percent = 100 * known_mean(inside, axis=1, least=LEAST_WEAR * slots.size)
        is_weekend, known = (
            dated & ((begins // DAY - SATURDAY) % 7 < 2),
            np.isfinite(percent + hours),
        )
        return cls(hours[known], percent[known], is_weekend[known])

    def by_sleep(self, move: int = 0) -> OwnEstimate:
        """The slope for each hour, with the sleeps moved by that many nights."""
        hours = np.roll(self.hours_slept, move)
        return slope_of(self.in_range_percent, hours, [self.is_weekend], LEAST_SPREAD_HOURS)
