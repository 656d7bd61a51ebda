"""One person's readings, with those of the same moment gathered."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from cgm_pipeline.data.units import MINUTE, SECOND

# No CGM reports more often than once a minute, so readings this close are one reading twice.
SAME_MOMENT = 30 * SECOND
PERIODS = (5 * MINUTE, 15 * MINUTE)
JITTER = MINUTE  # some exports round their stamps to minutes


@dataclass(frozen=True)
class Moments:
    """Arrays of one length, by rising time."""

    time: np.ndarray
    mgdl: np.ndarray  # the mean of the moment's readings
    lowest: np.ndarray
    highest: np.ndarray
    censored: np.ndarray
    stamps: np.ndarray  # how many different times they had
    file: np.ndarray  # the lowest number among their files

    def __len__(self) -> int:
        return self.time.size

    def __getitem__(self, chosen: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))


def gather(time: np.ndarray, mgdl: np.ndarray, censored: np.ndarray, file: np.ndarray) -> Moments:
    """The readings may come in any order. A moment takes the earliest of their times."""
    steps = np.diff(time)
    if (steps < 0).any():
        order = np.argsort(time, kind="stable")
        time, mgdl, censored, file = time[order], mgdl[order], censored[order], file[order]
        steps = np.diff(time)
    if (steps >= SAME_MOMENT).all():
        ones = np.ones(time.size, np.int32)
        return Moments(time, mgdl, mgdl, mgdl, censored, ones, file)
    new_stamp, new_moment = np.r_[True, steps > 0], np.r_[True, steps >= SAME_MOMENT]
    first, last = np.flatnonzero(new_moment), np.flatnonzero(np.r_[new_moment[1:], True])
    # A table resampled to a few seconds is one long chain of close readings, not one moment.
    chained = np.repeat(time[last] - time[first] >= 2 * SAME_MOMENT, last - first + 1)
    first = np.flatnonzero(new_moment | (chained & new_stamp))
    readings = np.diff(np.r_[first, time.size])
    lowest, highest = np.minimum.reduceat(mgdl, first), np.maximum.reduceat(mgdl, first)
    return Moments(
        time[first],
        np.clip(np.add.reduceat(mgdl, first) / readings, lowest, highest),  # exact for equal values
        lowest,
        highest,
        np.logical_and.reduceat(censored, first),
        np.add.reduceat(new_stamp, first),
        np.minimum.reduceat(file, first),
    )


def same_value(one: np.ndarray | float, other: np.ndarray | float) -> np.ndarray | bool:
    """Rounding to 0.1 mmol/L moves a value by up to 0.9 mg/dL."""
    return abs(one - other) < 0.95


def nearest(times: np.ndarray, wanted: np.ndarray, within: float) -> np.ndarray:
    """The position in rising `times` nearest each of `wanted`, or -1 if none is `within`."""
    after = np.minimum(np.searchsorted(times, wanted), times.size - 1)
    before = np.maximum(after - 1, 0)
    best = np.where(wanted - times[before] <= times[after] - wanted, before, after)
    return np.where(np.abs(times[best] - wanted) <= within, best, -1)


def clusters(times: np.ndarray, gap: int) -> list[slice]:
    """Split rising `times` wherever they are more than `gap` apart."""
    edges = np.r_[0, np.flatnonzero(np.diff(times) > gap) + 1, times.size]
    return list(map(slice, edges[:-1], edges[1:])) if times.size else []
