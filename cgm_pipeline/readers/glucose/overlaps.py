"""Find the hours in which a series holds two traces that disagree.

A sensor reports every 5 or 15 minutes (or every minute, which keeps both rhythms). So the
readings one period before and after a reading belong to its own trace, and whatever lies between
them, or shares its moment, is a rival. One trace passes through its rivals; two traces miss them
by far more than either trace's own roughness.
"""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.readers.glucose.moments import (
    JITTER,
    PERIODS,
    SAME_VALUE_MGDL,
    Moments,
    clusters,
    nearest,
)
from cgm_pipeline.units import HOUR

DISAGREEMENT_MGDL = 10
TIMES_ROUGHNESS = 2.5
LEAST_RIVALS = 8  # within an hour either way
# Two people's traces cross and run together for a while; they are still two people's.
BRIDGE = 3 * HOUR


@dataclass(frozen=True)
class Overlap:
    """The two traces at the times when both have a value. Which is which is unknown."""

    time: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @property
    def first(self) -> int:
        return int(self.time[0])

    @property
    def last(self) -> int:
        return int(self.time[-1])


def find_overlaps(moments: Moments) -> list[Overlap]:
    time, lower, upper, roughness = _rivals(moments)
    apart = upper - lower
    if np.count_nonzero(apart > DISAGREEMENT_MGDL) < LEAST_RIVALS // 2:
        return []
    start, stop = np.searchsorted(time, time - HOUR), np.searchsorted(time, time + HOUR, "right")

    def nearby_mean(values: np.ndarray) -> np.ndarray:
        sums = np.r_[0, np.cumsum(values)]
        return (sums[stop] - sums[start]) / (stop - start)

    noise = TIMES_ROUGHNESS * nearby_mean(roughness)
    limit = np.maximum(noise, DISAGREEMENT_MGDL)
    disagree = (stop - start >= LEAST_RIVALS) & (nearby_mean(apart) > limit)
    # One wild value lifts a mean, but is no second trace.
    disagree &= nearby_mean(apart > DISAGREEMENT_MGDL) >= 0.25
    differ = disagree & (apart > DISAGREEMENT_MGDL)
    overlaps = []
    for doubled in clusters(time, HOUR):
        for part in _disagreeing_parts(time[doubled], differ[doubled]):
            overlaps.append(Overlap(*(a[doubled][part] for a in (time, lower, upper))))
    return overlaps


def _rivals(moments: Moments) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each moment that has a rival: its time, the lower and upper value, and its roughness."""
    time, mgdl = moments.time, moments.mgdl
    steps = np.diff(time)
    short, long = PERIODS
    on_beat = (np.abs(steps - short) <= JITTER // 2) | (steps >= long - JITTER)
    own = np.flatnonzero(~on_beat)
    before, after = _neighbours(time, time[own])
    crowded = after > own + 1
    own, before, after = own[crowded], before[crowded], after[crowded]
    rival = own + 1
    share = (time[rival] - time[own]) / (time[after] - time[own])
    expected = mgdl[own] + share * (mgdl[after] - mgdl[own])
    # A delayed copy of a steep rise misses the line too.
    is_copy = (np.abs(mgdl[np.stack([before, own, after])] - mgdl[rival]) < SAME_VALUE_MGDL).any(
        axis=0
    )
    expected[is_copy] = mgdl[rival[is_copy]]
    bend = np.where(before >= 0, (mgdl[before] + mgdl[after]) / 2, mgdl[after]) - mgdl[own]

    lower, upper, roughness = moments.lowest.copy(), moments.highest.copy(), np.zeros(time.size)
    wider = np.abs(expected - mgdl[rival]) > (upper - lower)[rival]
    lower[rival[wider]] = np.minimum(expected, mgdl[rival])[wider]
    upper[rival[wider]] = np.maximum(expected, mgdl[rival])[wider]
    roughness[rival[wider]] = np.abs(bend)[wider]
    rivalled = moments.highest > moments.lowest
    rivalled[rival] = True
    return time[rivalled], lower[rivalled], upper[rivalled], roughness[rivalled]


def _neighbours(time: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The readings one period before and after each of `at`, or -1."""
    short, long = PERIODS
    before, after = nearest(time, at - short, JITTER), nearest(time, at + short, JITTER)
    # Two 15-minute traces may lie 5 minutes apart, so a 5-minute trace must show three in a row.
    slow = (before < 0) | (after < 0)
    onward = np.where(after[slow] >= 0, 2 * short, -2 * short)
    has_one = np.maximum(before, after)[slow] >= 0
    slow[slow] = ~(has_one & (nearest(time, at[slow] + onward, JITTER) >= 0))
    before[slow] = nearest(time, at[slow] - long, JITTER)
    after[slow] = nearest(time, at[slow] + long, JITTER)
    return before, after


def _disagreeing_parts(time: np.ndarray, differ: np.ndarray) -> list[slice]:
    """Of an unbroken doubled stretch: all of it if much of it disagrees, else only those parts."""
    where = np.flatnonzero(differ)
    parts = [slice(where[c][0], where[c][-1] + 1) for c in clusters(time[where], BRIDGE)]
    parts = [part for part in parts if np.count_nonzero(differ[part]) >= LEAST_RIVALS // 2]
    if parts and 3 * sum(part.stop - part.start for part in parts) >= time.size:
        return [slice(None)]
    return parts
