"""Find the hours in which a series holds two traces that disagree, and say why it does.

A sensor reports every 5 or 15 minutes (or every minute, which keeps both rhythms). So the
readings one period before and after a reading belong to its own trace, and whatever lies between
them, or shares its moment, is a rival. One trace passes through its rivals; two traces miss them
by far more than either trace's own roughness.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from cgm_pipeline.clean.glucose.moments import (
    JITTER,
    PERIODS,
    Moments,
    clusters,
    nearest,
    same_value,
)
from cgm_pipeline.data.clock import WIDEST_CLOCK_CHANGE
from cgm_pipeline.data.units import HOUR, MINUTE

DISAGREEMENT_MGDL = 10
TIMES_ROUGHNESS = 2.5
LEAST_RIVALS = 8  # within an hour either way
# Two people's traces cross and run together for a while; they are still two people's.
BRIDGE = 3 * HOUR

LONGEST_FLIGHT = 13 * HOUR  # in time zones; a wider change needs more evidence
CONTINUOUS_MGDL = 12  # the most that glucose usually moves in 5 minutes
_SPLIT = "or, in a plain table, set patient_column to the column that tells them apart"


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


class Cause(Enum):
    """How the message reads, then the remedy for one file and the remedy for several."""

    PEOPLE = (
        "as if from two people",
        f"Give each person's rows a file and a folder of their own, {_SPLIT}",
        "Give each person a folder of their own; if this folder is a study, set data to it",
    )
    SENSORS = (
        "yet keep close, as if from two sensors worn at once",
        f"Keep one sensor's rows in a copy of the file, {_SPLIT}",
        "Keep one sensor's file in the folder, or list each under its own ID in a sample sheet",
    )
    CLOCK_SET_BACK = (
        "as if the device's clock was set back, as after a flight west",
        "To keep those hours, correct the times after the change in a copy of the file",
        "To keep those hours, correct the times after the change in a copy of the file",
    )
    TWO_CLOCKS = (
        "because they are the same readings on two clocks",
        "Keep the rows whose clock is right in a copy of the file",
        "Keep the file whose clock is right",
    )

    def __init__(self, wording: str, for_one_file: str, for_several: str) -> None:
        self.wording, self.for_one_file, self.for_several = wording, for_one_file, for_several


def diagnose(
    overlap: Overlap, moments: Moments, in_file_order: list[np.ndarray], one_device: bool
) -> Cause:
    """`in_file_order` holds the times of each file that has readings in the overlap.

    `one_device` says that they all bear one serial number, or else one name.
    """
    # A clinic's reader serves many people, but no clock is set back by days.
    one_wearer = one_device and overlap.last - overlap.first <= WIDEST_CLOCK_CHANGE
    if _is_shifted_copy(overlap, moments):
        return Cause.TWO_CLOCKS
    ends_meet = _ends_meet(overlap, moments)
    one_file = len(in_file_order) == 1
    stepped_back = any(_steps_back(overlap, times) for times in in_file_order)
    if stepped_back and (ends_meet or one_wearer):
        return Cause.CLOCK_SET_BACK
    share_apart = np.median(1 - overlap.lower / overlap.upper)
    if share_apart <= 0.25 and _move_together(overlap):
        return Cause.SENSORS
    within_a_flight = overlap.last - overlap.first <= LONGEST_FLIGHT
    if (stepped_back and within_a_flight) or (one_file and ends_meet):
        return Cause.CLOCK_SET_BACK
    # A change of sensor may be too short and too calm to show a common course.
    if share_apart <= 0.15 and overlap.last - overlap.first <= 12 * HOUR:
        return Cause.SENSORS
    return Cause.CLOCK_SET_BACK if one_wearer else Cause.PEOPLE


def _is_shifted_copy(overlap: Overlap, moments: Moments) -> bool:
    """Whether the values come again after one of the differences between time zones."""
    around = slice(*np.searchsorted(moments.time, [overlap.first, overlap.last + 1]))
    sample = moments[around][:2000]
    ours = np.stack([sample.lowest, sample.highest])[:, None]

    def share_found(shift: int) -> float:
        other = nearest(moments.time, sample.time + shift, JITTER // 2)
        equal = np.abs(ours - np.stack([moments.lowest[other], moments.highest[other]])) < 0.5
        return float(np.mean(equal.any(axis=(0, 1)) & (other >= 0)))

    best = max(np.r_[-28:0, 1:29] * 30 * MINUTE, key=share_found)
    # A calm trace is found again at every shift; a copy only at its own.
    by_chance = max(share_found(best - 15 * MINUTE), share_found(best + 15 * MINUTE))
    return len(sample) >= 24 and share_found(best) > max(0.4, by_chance + 0.3)


def _move_together(overlap: Overlap) -> bool:
    # The lower and the upper of two unrelated traces correlate too, by about 0.5.
    lower, upper = overlap.lower, overlap.upper
    if not (np.ptp(lower) and np.ptp(upper)):
        return False
    return bool(np.corrcoef(lower, upper)[0, 1] > 0.8)


def _steps_back(overlap: Overlap, times: np.ndarray) -> bool:
    """Whether the rows run on to the overlap's end, and then return to its start."""
    steps = np.diff(times)
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        times = times[::-1]
    (back,) = np.nonzero(np.diff(times) < 0)
    left, reached = times[back], times[back + 1]
    fits = (np.abs(left - overlap.last) <= HOUR) & (np.abs(reached - overlap.first) <= HOUR)
    # A second person's rows start again from the top.
    midway = reached > times.min() + HOUR / 2
    return bool((fits & midway & (left - reached <= WIDEST_CLOCK_CHANGE)).any())


def _ends_meet(overlap: Overlap, moments: Moments) -> bool:
    """Whether the trace that breaks off at the overlap's end goes on as the one that starts it."""
    before = np.searchsorted(moments.time, overlap.first - 5 * MINUTE + JITTER) - 1
    after = np.searchsorted(moments.time, overlap.last + 5 * MINUTE - JITTER)
    if before < 0 or after == len(moments) or overlap.last - overlap.first > WIDEST_CLOCK_CHANGE:
        return False

    def loose_end(position: int, outside: float) -> float:
        values = overlap.lower[position], overlap.upper[position]
        return max(values, key=lambda value: abs(value - outside))

    started, broke_off = loose_end(0, moments.mgdl[before]), loose_end(-1, moments.mgdl[after])
    hours = (overlap.last - overlap.first) / HOUR
    whole_hours = abs(hours - round(hours)) <= 0.3
    is_sparse = overlap.time.size < 10 * hours
    return whole_hours and abs(started - broke_off) <= CONTINUOUS_MGDL * (2 if is_sparse else 1)
