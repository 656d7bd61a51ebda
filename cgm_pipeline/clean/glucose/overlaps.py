"""Find the hours in which a series holds two traces that disagree.

A sensor reports every 5 or 15 minutes (or every minute, which keeps both rhythms). So the
readings one period before and after a reading belong to its own trace, and whatever lies between
them, or shares its moment, is a rival. One trace passes through its rivals; two traces miss them
by far more than either trace's own roughness.
"""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.clean.glucose.moments import (
    JITTER,
    PERIODS,
    Moments,
    clusters,
    nearest,
    same_value,
)
from cgm_pipeline.data.units import HOUR, MINUTE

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


@dataclass(frozen=True)
class _Rivals:
    """Moments, each with the value that the other trace has then, and that trace's roughness."""

    position: np.ndarray
    expected: np.ndarray
    roughness: np.ndarray


def is_one_sensors(moments: Moments) -> bool:
    """Whether the steps leave no room for a second trace or a copy, as in most files."""
    off_beat = moments.time[:-1][~_on_beat(moments.time, moments.mgdl)]
    few = LEAST_RIVALS // 2
    return bool((off_beat[few:] - off_beat[:-few] > 2 * HOUR).all())


def find_overlaps(moments: Moments) -> list[Overlap]:
    found = _overlaps(moments, _in_other_files(moments)) if moments.file.any() else []
    return found + [
        overlap
        for overlap in _overlaps(moments, _between_beats(moments))
        if not any(overlap.first <= known.last and known.first <= overlap.last for known in found)
    ]


def _overlaps(moments: Moments, rivals: _Rivals) -> list[Overlap]:
    # A moment with two values is its own rival.
    chosen = np.union1d(np.flatnonzero(moments.highest > moments.lowest), rivals.position)
    time, lower, upper = moments.time[chosen], moments.lowest[chosen], moments.highest[chosen]
    at, mgdl = np.searchsorted(chosen, rivals.position), moments.mgdl[rivals.position]
    wider = np.abs(rivals.expected - mgdl) > (upper - lower)[at]
    roughness = np.zeros(chosen.size)
    lower[at[wider]] = np.minimum(rivals.expected, mgdl)[wider]
    upper[at[wider]] = np.maximum(rivals.expected, mgdl)[wider]
    roughness[at[wider]] = rivals.roughness[wider]
    differ = _disagree(time, upper - lower, roughness)
    return [
        Overlap(time[doubled][part], lower[doubled][part], upper[doubled][part])
        for doubled in (clusters(time, HOUR) if differ.any() else [])
        for part in _disagreeing_parts(time[doubled], differ[doubled])
    ]


def _disagree(time: np.ndarray, apart: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    start, stop = np.searchsorted(time, time - HOUR), np.searchsorted(time, time + HOUR, "right")

    def nearby_mean(values: np.ndarray) -> np.ndarray:
        sums = np.r_[0, np.cumsum(values)]
        return (sums[stop] - sums[start]) / (stop - start)

    limit = np.maximum(TIMES_ROUGHNESS * nearby_mean(roughness), DISAGREEMENT_MGDL)
    far = apart > DISAGREEMENT_MGDL
    # One wild value lifts a mean, but is no second trace.
    sustained = (stop - start >= LEAST_RIVALS) & (nearby_mean(far) >= 0.25)
    return far & sustained & (nearby_mean(apart) > limit)


def _in_other_files(moments: Moments) -> _Rivals:
    """Each file's readings against the line through those of the files before it."""
    positions, expected = [np.empty(0, int)], [np.empty(0)]
    for file in np.unique(moments.file)[1:]:
        own, earlier = np.flatnonzero(moments.file == file), moments.file < file
        time, mgdl = moments.time[earlier], moments.mgdl[earlier]
        gaps = np.r_[np.inf, np.diff(time), np.inf][np.searchsorted(time, moments.time[own])]
        own = own[gaps <= PERIODS[1] + JITTER]
        positions.append(own)
        expected.append(np.interp(moments.time[own], time, mgdl))
    position = np.concatenate(positions)
    return _Rivals(position, np.concatenate(expected), np.zeros(position.size))


def _between_beats(moments: Moments) -> _Rivals:
    """The readings that lie between another and its successor."""
    time, mgdl = moments.time, moments.mgdl
    own = np.flatnonzero(~_on_beat(time, mgdl))
    before, after = _neighbours(time, time[own])
    crowded = after > own + 1
    own, before, after = own[crowded], before[crowded], after[crowded]
    rival = own + 1
    share = (time[rival] - time[own]) / (time[after] - time[own])
    expected = mgdl[own] + share * (mgdl[after] - mgdl[own])
    # A delayed copy of a steep rise misses the line too.
    is_copy = same_value(mgdl[own], mgdl[rival]) | same_value(mgdl[after], mgdl[rival])
    for lag in (-5, -3, 3, 5):
        this, following = (
            same_value(
                mgdl.take(rival + step, mode="clip"), mgdl.take(rival + step + lag, mode="clip")
            )
            for step in (0, 2)
        )
        is_copy |= this & following
    expected[is_copy] = mgdl[rival[is_copy]]
    bend = np.where(before >= 0, (mgdl[before] + mgdl[after]) / 2, mgdl[after]) - mgdl[own]
    # A noisy trace is smooth here and there by chance.
    usual = np.median(np.abs(bend)) if bend.size else 0
    return _Rivals(rival, expected, np.maximum(np.abs(bend), usual))


def _on_beat(time: np.ndarray, mgdl: np.ndarray) -> np.ndarray:
    """The steps that a single sensor takes, and which so leave no room for a rival."""
    steps, (short, long) = np.diff(time), PERIODS
    on_beat = (np.abs(steps - short) <= JITTER // 2) | (steps >= long - JITTER)
    minutely = np.abs(steps - MINUTE) <= MINUTE // 6
    minutely[:-1] &= minutely[1:]
    jumps = np.abs(np.diff(mgdl)[minutely]) > 2 * DISAGREEMENT_MGDL
    return on_beat | minutely if 50 * jumps.sum() < jumps.size else on_beat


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
