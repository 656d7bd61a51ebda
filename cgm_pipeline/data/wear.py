"""When a patient's wearable was worn, and which days hold enough of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import covered_until
from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.fitness import VALID_HOURS
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import HOUR, MINUTE

VALID_DAY = VALID_HOURS * HOUR
SHORTEST_OFF = 90 * MINUTE  # of stillness, before a device counts as taken off
SLOWEST_PULSE = 15 * MINUTE
LONGEST_PAUSE = 10 * MINUTE  # between a watch's samples
MOVEMENT = ("steps", "activity", "energy")  # a device writes these whether it is worn or not


@dataclass(frozen=True, eq=False)
class Wear:
    """`days` has `time` (its midnight, in µs), `worn_hours` and `valid`, for each day with wear.

    A phone that writes only its steps does not tell when it was carried. Then `is_measured` is
    false, and each day with a step counts as worn throughout.
    """

    days: pd.DataFrame
    starts: np.ndarray
    ends: np.ndarray
    is_measured: bool

    @property
    def valid_days(self) -> int:
        return int(self.days["valid"].sum())

    @property
    def worn_hours(self) -> float:
        return float(self.days["worn_hours"].sum())

    def covers(self, times: np.ndarray) -> np.ndarray:
        """Say whether a wearable was worn at each of these times, such as the CGM's."""
        until = (covered_until(at, self.starts, self.ends) for at in (times + 1, times))
        return np.asarray(np.subtract(*until) > 0)


def wear_of(series: Mapping[str, Series], clock: Clock) -> Wear:
    """Find when any of the measures was recorded on the body. Doubted ones count only alone."""
    measures = [own for name, own in series.items() if name in MEASURES]
    measures = [own for own in measures if own.values.min() < own.values.max() or not own.doubt]
    measures = [own for own in measures if not own.doubt] or measures
    telling = [own for own in measures if own.off is not None or not own.absent_is_zero]
    spans = [
        worn_spans(own, clock.midnights(own.times[0], own.times[-1])) for own in telling or measures
    ]
    starts, ends = np.hstack([np.empty((2, 0), np.int64), *spans])
    midnights = clock.midnights(starts.min(), ends.max() - 1) if starts.size else starts
    worn = np.diff(covered_until(midnights, starts, ends))
    days = {"time": midnights[:-1], "worn_hours": worn / HOUR, "valid": worn >= VALID_DAY}
    return Wear(pd.DataFrame(days)[worn > 0].reset_index(drop=True), starts, ends, bool(telling))


def worn_spans(own: Series, midnights: np.ndarray) -> np.ndarray:
    """Return the starts and the ends of the times that a measure stands for."""
    if own.absent_is_zero:
        silent = np.flatnonzero(np.diff(np.searchsorted(own.times, midnights)) == 0)
        off = [*(own.off or []), *(midnights[day : day + 2].tolist() for day in silent)]
        starts, ends = np.reshape(sorted(off), (-1, 2)).astype(np.int64).T
        ends = np.maximum.accumulate(ends)
        spans = np.array([np.r_[midnights[0], ends], np.r_[starts, midnights[-1]]])
        return spans[:, spans[1] > spans[0]]
    ends = np.maximum.accumulate(own.ends)
    pauses = own.times[1:] - ends[:-1]
    is_break = pauses > max(own.step // 2, LONGEST_PAUSE - own.step)
    # Some trackers leave out most of their zeros, so that their pauses are rest.
    if MEASURES[own.name].absent_is_zero and np.count_nonzero(pauses > 0) > 0.05 * pauses.size:
        is_break &= (pauses >= SHORTEST_OFF) | own.is_off(ends[:-1])
    (breaks,) = np.nonzero(is_break)
    return np.array([own.times[np.r_[0, breaks + 1]], ends[np.r_[breaks, -1]]])
