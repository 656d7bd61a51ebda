"""A patient's days in slots of five minutes, on which a wearable can be moved by whole days."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.meals import LONGEST_SLOW_HOLE
from cgm_pipeline.glycemia.trace import Trace

SLOT_MIN = 5
SLOT = SLOT_MIN * MINUTE
PER_HOUR, PER_DAY = 60 // SLOT_MIN, DAY // SLOT
# One day is too little, since exercise and sleep act into the next. Seven keeps the weekday.
MOVES_DAYS = (-7, -3, -2, 2, 3, 7)


@dataclass(frozen=True)
class SlottedDays:
    """Every day that has readings and the day after it, so a long silence takes no room."""

    starts: np.ndarray  # of each slot, in µs
    mgdl: np.ndarray  # at those times, and NaN in a hole
    ahead: np.ndarray  # for each day, the slots that daylight saving has added since the first

    @classmethod
    def of(cls, trace: Trace) -> Self:
        midnight = trace.times[0] - trace.clock[0] % DAY
        days = np.unique((trace.times - midnight) // DAY)
        midnights = midnight + np.union1d(days, days + 1) * DAY
        starts = (midnights[:, None] + np.arange(PER_DAY) * SLOT).ravel()
        noons = midnights + DAY // 2
        ahead = (trace.clock_at(noons) - noons - (trace.clock[0] - trace.times[0])) // SLOT
        return cls(starts, glucose_at(trace, starts), ahead)

    def slot_of(self, times: np.ndarray) -> np.ndarray:
        """Return the slot that starts nearest each time, or a place far outside for none."""
        slots = self.starts.searchsorted(times - SLOT // 2)
        is_near = np.abs(self.starts.take(slots, mode="clip") - times) <= SLOT // 2
        return np.where(is_near, slots, 2 * self.starts.size)


def glucose_at(trace: Trace, times: np.ndarray) -> np.ndarray:
    """Interpolate between the readings, but not across a hole."""
    earlier, later = trace.times.searchsorted(times, "right") - 1, trace.times.searchsorted(times)
    hole = trace.times.take(later, mode="clip") - trace.times[earlier]
    known = (earlier >= 0) & (later < trace.times.size) & (hole <= LONGEST_SLOW_HOLE)
    return np.where(known, np.interp(times, trace.times, trace.mgdl), np.nan)


def windows(values: np.ndarray, firsts: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return a row for each of `firsts`, with the values that many steps on. Outside is NaN."""
    places = firsts[:, None] + steps
    inside = (places >= 0) & (places < values.size)
    return np.where(inside, values.take(places, mode="clip"), np.nan)


def known_mean(values: np.ndarray, axis: int, least: float = 1) -> np.ndarray:
    """Average what is not NaN. The mean is NaN where fewer than `least` values are known."""
    count = np.isfinite(values).sum(axis)
    return np.where(count >= least, np.nansum(values, axis) / np.maximum(count, 1), np.nan)


def moves(days: int) -> list[int]:
    """List the moves for a record of that many days. What leaves its end comes in at its start."""
    turns = sorted({move % days for move in MOVES_DAYS} - {0}) if days else []
    return [turn for turn in turns if 1 < turn < days - 1] or turns
