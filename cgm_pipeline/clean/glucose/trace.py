"""One person's readings, from one file or several, as one trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cgm_pipeline.clean.glucose import copies
from cgm_pipeline.clean.glucose.interpolation import which_are_interpolated
from cgm_pipeline.clean.glucose.moments import JITTER, PERIODS, Moments, gather
from cgm_pipeline.clean.glucose.overlaps import (
    DISAGREEMENT_MGDL,
    Cause,
    Overlap,
    diagnose,
    find_overlaps,
    is_one_sensors,
)
from cgm_pipeline.clean.glucose.stuck import without_stuck
from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import MGDL, Batch, Stream, joined
from cgm_pipeline.data.units import HOUR
from cgm_pipeline.errors import InputError

COPY, DISAGREEING = "copy of another reading", "two traces disagree"
# The share of the recorded time past which a series is refused rather than cut.
MOST_DROPPED = {
    Cause.PEOPLE: 0.5,
    Cause.TWO_CLOCKS: 0.5,
    Cause.SENSORS: 0.25,  # they differ most where glucose is high, so what is left is biased
    Cause.CLOCK_SET_BACK: 0.9,  # the other hours are not in doubt, however few
}


@dataclass(frozen=True)
class _Conflict:
    overlap: Overlap
    cause: Cause
    parts: list[Stream]
    one_device: bool


def one_trace(parts: Sequence[Stream], notes: Notes) -> Batch:
    """Join one person's placed readings, such that each of a sensor's readings counts once.

    The result has `glucose_mgdl`, `censored` and `interpolated`, by rising time. Hours in which two
    traces disagree are dropped. If that is most of the recording, or what is left would join two
    people, InputError says which case it is. A stuck sensor's hours are dropped too.
    """
    clock, where = parts[0].clock, _names(parts)
    trace = without_stuck(_each_once(parts, clock, notes), where, clock, notes)
    interpolated = which_are_interpolated(trace, where, notes)
    values = {MGDL: trace.mgdl, "censored": trace.censored, "interpolated": interpolated}
    return Batch(trace.time, values)


def glucose_of(stream: Stream) -> np.ndarray:
    return stream.whole.values[MGDL]


def _each_once(parts: Sequence[Stream], clock: Clock, notes: Notes) -> Moments:
    given = sum(part.times.size for part in parts)
    if len(parts) > 1:
        parts = _without_delayed_copies(sorted(parts, key=_preference))
    whole = joined([next(part.read([MGDL, "censored"], notes)) for part in parts])
    time, (mgdl, censored) = whole.times, whole.values.values()
    files = np.repeat(np.arange(len(parts), dtype=np.int32), [p.times.size for p in parts])
    moments = gather(time, mgdl, censored, files)
    is_plain = len(parts) == 1 and len(moments) == given and is_one_sensors(moments)
    if is_plain and not copies.off_beat_repeats(moments).any():
        return moments
    if overlaps := find_overlaps(moments):
        moments = _without(overlaps, moments, parts, clock, notes)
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
            "copies",
            f"{count:,} readings repeat others that are seconds or minutes away, "
            "as when two devices upload one sensor's readings, or a diary quotes them. "
            "Each counts once",
            where=_names(parts),
        )
    return moments


def _without_delayed_copies(parts: list[Stream]) -> list[Stream]:
    kept: list[Stream] = []
    for part in parts:
        for other in kept:
            if other.times.size:
                is_copy = copies.delayed(
                    part.times, glucose_of(part), other.times, glucose_of(other)
                )
                part = part.holding(part.whole.rows(~is_copy)) if is_copy.any() else part
        kept.append(part)
    return kept


def _preference(part: Stream) -> tuple[int, int, int]:
    """The densest file comes first, and then the longest."""
    return sensor_cadence(part.times), -part.times.size, part.times.min()


def _without(
    overlaps: list[Overlap],
    moments: Moments,
    parts: Sequence[Stream],
    clock: Clock,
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
        raise _fault(conflicts, clock)
    for conflict in conflicts:
        if _joins_strangers(conflict, overlaps):
            raise _fault([conflict], clock)

    for cause in dict.fromkeys(conflict.cause for conflict in conflicts):
        alike = [conflict for conflict in conflicts if conflict.cause is cause]
        count = sum(_readings_in(conflict, moments) for conflict in alike)
        notes.drop(DISAGREEING, count)
        fault = _fault(alike, clock)
        dropping = f"The {count:,} readings of those hours were dropped"
        notes.warn("traces_disagree", f"{fault.cause}. {dropping}", fault.remedy, fault.where)
    return moments[~dropped]


def _within(times: np.ndarray, overlap: Overlap) -> np.ndarray:
    return (times >= overlap.first) & (times <= overlap.last + JITTER // 2)


def _readings_in(conflict: _Conflict, moments: Moments) -> int:
    """A reading that two exports both hold counts once."""
    inside = moments[_within(moments.time, conflict.overlap)]
    distinct = np.maximum(inside.stamps, 1 + (inside.highest > inside.lowest)).sum()
    return int(max(distinct, *(_within(p.times, conflict.overlap).sum() for p in conflict.parts)))


def _is_one_devices(overlap: Overlap, parts: list[Stream]) -> bool:
    if not all("device" in part.columns for part in parts):
        return False
    devices = [part.whole.values["device"][_within(part.times, overlap)] for part in parts]
    return np.unique(np.concatenate(devices)).size == 1


def _joins_strangers(conflict: _Conflict, overlaps: list[Overlap]) -> bool:
    """Say whether two recordings would both stay, though they disagree wherever they meet."""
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
    """Split into runs a file that was pasted together. One in no order is a single run."""
    steps = np.diff(times)
    breaks = min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)
    return np.split(times, breaks + 1) if breaks.size <= 0.02 * times.size else [times]


def _fault(conflicts: list[_Conflict], clock: Clock) -> InputError:
    """Describe the first, and count the others."""
    overlap, cause, parts = conflicts[0].overlap, conflicts[0].cause, conflicts[0].parts
    when = f"from {clock.moment(overlap.first)} to {clock.moment(overlap.last)}"
    if len(conflicts) > 1:
        when += f" (the longest of {len(conflicts)} such stretches)"
    apart = np.mean(overlap.upper - overlap.lower)
    text = f"{when} two traces differ by {apart:.0f} mg/dL on average, {cause.wording}"
    return InputError(_names(parts), text, _remedy(cause, parts))


def _name_scattered_clashes(moments: Moments, parts: Sequence[Stream], notes: Notes) -> None:
    """Readings too sparse to form traces can still contradict each other."""
    clashes = np.count_nonzero(moments.highest - moments.lowest > DISAGREEMENT_MGDL)
    if clashes > max(0.2 * len(moments), 12):
        cause = f"{clashes:,} timestamps have two different readings, {Cause.PEOPLE.wording}"
        raise InputError(_names(parts), cause, _remedy(Cause.PEOPLE, parts))
    if clashes > 1:
        notes.warn(
            "clashes",
            f"two readings at one time differ by over {DISAGREEMENT_MGDL} mg/dL, "
            f"as when a clock is set back. Each such pair ({clashes:,}) counts as its mean",
            where=_names(parts),
        )


def _remedy(cause: Cause, parts: Sequence[Stream]) -> str:
    return cause.for_several if len(parts) > 1 else cause.for_one_file


def _names(parts: Sequence[Stream]) -> str:
    names = sorted(part.source for part in parts)
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
