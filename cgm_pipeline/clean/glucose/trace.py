"""One person's readings, from one file or several, as one trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.clean.glucose import copies
from cgm_pipeline.clean.glucose.diagnosis import Cause, diagnose
from cgm_pipeline.clean.glucose.live import which_are_interpolated, without_stuck
from cgm_pipeline.clean.glucose.moments import JITTER, PERIODS, Moments, gather
from cgm_pipeline.clean.glucose.overlaps import (
    DISAGREEMENT_MGDL,
    Overlap,
    find_overlaps,
    is_one_sensors,
)
from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.clock import Calendar
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import HOUR
from cgm_pipeline.errors import InputError

COPY, DISAGREEING = "copy of another reading", "two traces disagree"
COLUMNS = ("time", "glucose_mgdl", "censored")
# The share of the recorded time past which a series is refused rather than cut.
MOST_DROPPED = {
    Cause.PEOPLE: 0.5,
    Cause.TWO_CLOCKS: 0.5,
    Cause.SENSORS: 0.25,  # they differ most where glucose is high, so what is left is biased
    Cause.CLOCK_SET_BACK: 0.9,  # the other hours are not in doubt, however few
}


@dataclass(frozen=True)
class Part:
    """What one file holds of the person: COLUMNS, in the order of its rows, with `time` in µs."""

    where: object
    readings: pd.DataFrame

    @cached_property
    def times(self) -> np.ndarray:
        return self.readings["time"].to_numpy()

    @cached_property
    def mgdl(self) -> np.ndarray:
        return self.readings["glucose_mgdl"].to_numpy()


@dataclass(frozen=True)
class _Conflict:
    overlap: Overlap
    cause: Cause
    parts: list[Part]
    one_device: bool


def one_trace(
    parts: Sequence[Part], zone: str | None, notes: Notes, dates_known: bool = True
) -> pd.DataFrame:
    """COLUMNS and `interpolated` by rising time, in which each of a sensor's readings counts once.

    Hours in which two traces disagree are dropped. If that is most of the recording, or what is
    left would join two people, InputError says which case it is. A stuck sensor's hours are
    dropped too. The warnings that go to `notes` are whole sentences that name their files.
    """
    calendar, where = Calendar(zone, dates_known), _names(parts)
    trace = without_stuck(_each_once(parts, calendar, notes), where, calendar, notes)
    columns = dict(zip(COLUMNS, (trace.time, trace.mgdl, trace.censored), strict=True))
    columns["interpolated"] = which_are_interpolated(trace, where, notes)
    return pd.DataFrame(columns, copy=False)


def _each_once(parts: Sequence[Part], calendar: Calendar, notes: Notes) -> Moments:
    given = sum(len(part.readings) for part in parts)
    if len(parts) > 1:
        parts = _without_delayed_copies(sorted(parts, key=_preference))
    time, mgdl, censored = (
        np.concatenate([p.readings[name].to_numpy() for p in parts]) for name in COLUMNS
    )
    files = np.repeat(np.arange(len(parts), dtype=np.int32), [len(p.readings) for p in parts])
    moments = gather(time, mgdl, censored, files)
    is_plain = len(parts) == 1 and len(moments) == given and is_one_sensors(moments)
    if is_plain and not copies.off_beat_repeats(moments).any():
        return moments
    if overlaps := find_overlaps(moments):
        moments = _without(overlaps, moments, parts, calendar, notes)
    _name_scattered_clashes(moments, parts, notes)
    stamps = moments.stamps.sum() + given - time.size
    if len(parts) > 1:
        moments = moments[~copies.covered_by_another_file(moments)]
    for find in copies.WITHIN_A_TRACE:
        if (is_copy := find(moments)).any():
            moments = moments[~is_copy]
    if count := stamps - len(moments):
        notes.drop(COPY, count)
        notes.warn(
            f"{_names(parts)}: {count:,} readings repeat others that are seconds or minutes away, "
            "as when two devices upload one sensor's readings, or a diary quotes them. "
            "Each counts once."
        )
    return moments


def _without_delayed_copies(parts: list[Part]) -> list[Part]:
    kept: list[Part] = []
    for part in parts:
        for other in kept:
            if len(other.readings):
                is_copy = copies.delayed(part.times, part.mgdl, other.times, other.mgdl)
                part = Part(part.where, part.readings[~is_copy]) if is_copy.any() else part
        kept.append(part)
    return kept


def _preference(part: Part) -> tuple[int, int, int]:
    """The densest file first, then the longest."""
    return sensor_cadence(part.times), -len(part.readings), part.times.min()


def _without(
    overlaps: list[Overlap],
    moments: Moments,
    parts: Sequence[Part],
    calendar: Calendar,
    notes: Notes,
) -> Moments:
    conflicts, dropped = [], np.zeros(len(moments), bool)
    for overlap in overlaps:
        present = [part for part in parts if _within(part.times, overlap).any()]
        one_device = _is_one_devices(overlap, present)
        cause = diagnose(overlap, moments, [part.times for part in present], one_device)
        conflicts.append(_Conflict(overlap, cause, present, one_device))
        dropped |= _within(moments.time, overlap)
    conflicts.sort(key=lambda conflict: conflict.overlap.first - conflict.overlap.last)

    covered = np.minimum(np.diff(moments.time, append=moments.time[-1]), PERIODS[1])
    if covered[dropped].sum() > MOST_DROPPED[conflicts[0].cause] * covered.sum():
        raise _fault(conflicts, calendar)
    for conflict in conflicts:
        if _joins_strangers(conflict, overlaps):
            raise _fault([conflict], calendar)

    for cause in dict.fromkeys(conflict.cause for conflict in conflicts):
        alike = [conflict for conflict in conflicts if conflict.cause is cause]
        count = sum(_readings_in(conflict, moments) for conflict in alike)
        notes.drop(DISAGREEING, count)
        fault = _fault(alike, calendar)
        dropping = f"The {count:,} readings of those hours were dropped"
        notes.warn(f"{fault.where}: {fault.cause}. {dropping}. {fault.remedy}.")
    return moments[~dropped]


def _within(times: np.ndarray, overlap: Overlap) -> np.ndarray:
    return (times >= overlap.first) & (times <= overlap.last + JITTER // 2)


def _readings_in(conflict: _Conflict, moments: Moments) -> int:
    """A reading that two exports both hold counts once."""
    inside = moments[_within(moments.time, conflict.overlap)]
    distinct = np.maximum(inside.stamps, 1 + (inside.highest > inside.lowest)).sum()
    return int(max(distinct, *(_within(p.times, conflict.overlap).sum() for p in conflict.parts)))


def _is_one_devices(overlap: Overlap, parts: list[Part]) -> bool:
    if not all("device" in part.readings for part in parts):
        return False
    devices = [part.readings["device"][_within(part.times, overlap)] for part in parts]
    return bool(pd.concat(devices).nunique() == 1)


def _joins_strangers(conflict: _Conflict, overlaps: list[Overlap]) -> bool:
    """Whether two recordings would both stay, though they disagree wherever they meet."""
    if conflict.cause is Cause.SENSORS:
        return False
    if conflict.cause is Cause.CLOCK_SET_BACK and conflict.one_device:
        return False
    recordings = [part.times for part in conflict.parts]
    if len(recordings) == 1 and conflict.cause is Cause.PEOPLE:
        recordings = _pasted_runs(recordings[0])
    spans = []
    for times in (times for times in recordings if _within(times, conflict.overlap).any()):
        left = times[~np.any([_within(times, overlap) for overlap in overlaps], axis=0)]
        if left.size and np.ptp(left) >= HOUR:
            spans.append((left.min(), left.max()))
    return any(later[0] > earlier[1] - HOUR for earlier, later in pairwise(sorted(spans)))


def _pasted_runs(times: np.ndarray) -> list[np.ndarray]:
    """The runs of a file that was pasted together. One in no order is a single run."""
    steps = np.diff(times)
    breaks = min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)
    return np.split(times, breaks + 1) if breaks.size <= 0.02 * times.size else [times]


def _fault(conflicts: list[_Conflict], calendar: Calendar) -> InputError:
    """Describe the first, and count the others."""
    overlap, cause, parts = conflicts[0].overlap, conflicts[0].cause, conflicts[0].parts
    when = f"from {calendar.moment(overlap.first)} to {calendar.moment(overlap.last)}"
    if len(conflicts) > 1:
        when += f" (the longest of {len(conflicts)} such stretches)"
    apart = np.mean(overlap.upper - overlap.lower)
    text = f"{when} two traces differ by {apart:.0f} mg/dL on average, {cause.wording}"
    return InputError(_names(parts), text, _remedy(cause, parts))


def _name_scattered_clashes(moments: Moments, parts: Sequence[Part], notes: Notes) -> None:
    """Readings too sparse to form traces can still contradict each other."""
    clashes = np.count_nonzero(moments.highest - moments.lowest > DISAGREEMENT_MGDL)
    if clashes > max(0.2 * len(moments), 12):
        cause = f"{clashes:,} timestamps have two different readings, {Cause.PEOPLE.wording}"
        raise InputError(_names(parts), cause, _remedy(Cause.PEOPLE, parts))
    if clashes > 1:
        notes.warn(
            f"{_names(parts)}: two readings at one time differ by over {DISAGREEMENT_MGDL} mg/dL, "
            f"as when a clock is set back. Each such pair ({clashes:,}) counts as its mean."
        )


def _remedy(cause: Cause, parts: Sequence[Part]) -> str:
    return cause.for_several if len(parts) > 1 else cause.for_one_file


def _names(parts: Sequence[Part]) -> str:
    names = sorted(str(part.where) for part in parts)
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
