"""Say why two traces share the same hours, and how to choose between them."""

from enum import Enum

import numpy as np

from cgm_pipeline.clean.glucose.moments import JITTER, Moments, nearest
from cgm_pipeline.clean.glucose.overlaps import Overlap
from cgm_pipeline.data.clock import WIDEST_CLOCK_CHANGE
from cgm_pipeline.data.units import HOUR, MINUTE

LONGEST_FLIGHT = 13 * HOUR  # in time zones; a wider change needs more evidence
CONTINUOUS_MGDL = 12  # the most that glucose usually moves in 5 minutes
_SPLIT = "or, in a plain table, set patient_column to the column that tells them apart"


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
