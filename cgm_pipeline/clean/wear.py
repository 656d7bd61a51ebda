"""Find the time in which a device was off the body, so that its zeros do not pass for rest."""

from collections.abc import Mapping

import numpy as np

from cgm_pipeline.data.cadence import merge_spans, totals
from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import HOUR, MINUTE
from cgm_pipeline.data.wear import MOVEMENT, SHORTEST_OFF, SLOWEST_PULSE

# Choi et al. 2011, doi:10.1249/MSS.0b013e3181ed61a3: 90 minutes of zero counts, in which up to
# 2 minutes of movement are passed over if they have 30 minutes of zeros on both sides.
LONGEST_SPIKE, AROUND_A_SPIKE = 2 * MINUTE, 30 * MINUTE
LEAST_COUNTS = 100  # a scale that never reaches this is of levels, and is zero at rest
WITH_PULSE = 0.8  # of the movement; then the heart rate comes from the same wrist
Spans = list[list[int]]


def without_time_off(series: Mapping[str, Series], clock: Clock, notes: Notes) -> dict[str, Series]:
    """Take from each measure of movement its samples off the body, and record those times."""
    result, pulse = dict(series), series.get("heart_rate")
    if pulse and (pulse.doubt or not 0 < pulse.step <= SLOWEST_PULSE):
        pulse = None
    movers = [series[name] for name in MOVEMENT if name in series]
    for own in movers:
        mover = next(each for each in movers if each is own or _is_beside(each, own, pulse))
        counts = next((e for e in movers if _are_counts(e) and e.files == own.files), None)
        if pulse and (off := _without_pulse(mover, pulse, clock)) is not None:
            why = "it has neither heart rate nor movement for 90 minutes or more"
        elif counts:
            off, why = _by_choi(counts), "its counts are zero for 90 minutes or more (Choi's rule)"
        else:
            writes_zeros = mover.name == "steps" and not mover.absent_is_zero
            off = _days_of_zeros(mover, clock) if writes_zeros else None
            why = "it has a whole day without a step"
        if off is None and own.off is None:
            continue
        result[own.name] = kept = own.without(merge_spans([*(off or []), *(own.off or [])], 0))
        if (lost := own.times.size - kept.times.size) and own is mover:
            notes.append(Note("not worn", "not worn", "", own.files, own.name, lost, "dropped"))
            if np.diff(off or [[0, 0]]).max() >= 14 * HOUR:  # longer than any night
                cause = f"it was not worn for much of some days, as {why}; that time is left empty"
                notes.append(Note("not_worn", cause, files=own.files))
    return {name: own for name, own in result.items() if own.times.size}


def _is_beside(mover: Series, own: Series, pulse: Series | None) -> bool:
    """A tracker's export has a file for each measure, and then its heart rate ties them."""
    return mover.files == own.files or bool(pulse and mover.covers(own.times).mean() > WITH_PULSE)


def _are_counts(own: Series) -> bool:
    is_fine = own.name == "activity" and own.step <= MINUTE
    return bool(is_fine and own.values.min() == 0 and own.values.max() >= LEAST_COUNTS)


def _moving(own: Series) -> np.ndarray:
    """METs and energy never fall to zero, so the lowest of them count as rest."""
    rest = 0 if own.name == "steps" else 1.05 * np.quantile(own.values, 0.05)
    return own.values > rest


def _pauses(signs: Spans, first: int, last: int) -> Spans:
    """List the long times from `first` to `last` that hold no sign of wear."""
    edges = np.r_[first, np.clip(np.ravel(signs), first, last), last].astype(np.int64)
    pauses = edges.reshape(-1, 2)
    return list(pauses[np.diff(pauses)[:, 0] >= SHORTEST_OFF].tolist())


def _bursts(own: Series, rows: np.ndarray, longest_pause: int) -> Spans:
    starts, ends = own.times[rows], np.maximum.accumulate(own.ends[rows])
    if not starts.size:
        return []
    (breaks,) = np.nonzero(starts[1:] - ends[:-1] > longest_pause)
    return list(np.column_stack([starts[np.r_[0, breaks + 1]], ends[np.r_[breaks, -1]]]).tolist())


def _without_pulse(mover: Series, pulse: Series, clock: Clock) -> Spans | None:
    """None means that the heart rate is another device's, which says nothing of this one."""
    midnights, moving = clock.midnights(mover.times[0], mover.times[-1]), _moving(mover)
    has_pulse = np.diff(np.searchsorted(pulse.times, midnights)) > 0
    moved = mover.times[moving]
    day = np.searchsorted(midnights, moved, "right") - 1
    near = np.searchsorted(pulse.times, [moved - SLOWEST_PULSE, moved + SLOWEST_PULSE])
    with_pulse = (near[1] > near[0])[has_pulse[day]]
    if not with_pulse.size or with_pulse.mean() < WITH_PULSE:
        return None
    # On a day with movement and no heart rate at all, it is the heart rate's file that is missing.
    unjudged = [midnights[each : each + 2].tolist() for each in np.unique(day[~has_pulse[day]])]
    beating = _bursts(pulse, np.ones(pulse.times.size, bool), SLOWEST_PULSE)
    signs = merge_spans([*beating, *_bursts(mover, moving, SLOWEST_PULSE), *unjudged], 0)
    return _pauses(signs, midnights[0], midnights[-1])


def _by_choi(counts: Series) -> Spans:
    bursts = np.reshape(_bursts(counts, counts.values > 0, AROUND_A_SPIKE - 1), (-1, 2))
    signs = bursts[np.diff(bursts)[:, 0] > LONGEST_SPIKE].tolist()
    return _pauses(signs, counts.times[0], counts.ends[-1])


def _days_of_zeros(steps: Series, clock: Clock) -> Spans:
    """Someone who sleeps or sits takes no step for hours, so steps alone can only judge a day."""
    midnights = clock.midnights(steps.times[0], steps.times[-1])
    taken = totals(steps.times, steps.values, midnights)
    whole = totals(steps.times, steps.ends - steps.times, midnights) > 20 * HOUR
    return [midnights[day : day + 2].tolist() for day in np.flatnonzero(whole & (taken == 0))]
