"""Put a wearable's samples on the timeline, through the changes of daylight saving."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cgm_pipeline.data.clock import NO_TIME, PASS_UNKNOWN, SECOND_PASS, Clock, localise
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, joined
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

SET_BACK = 20 * MINUTE  # a step back this long is the clock being put right
BREAK = HOUR  # and so it may have been during a longer pause than this


@dataclass(frozen=True)
class _RunningOn:
    """A clock that is still on summer time."""

    shift: int  # from it to UTC
    latest: int


def from_its_start(
    batches: Iterator[Batch], zone: str | None, offset: int, notes: Notes
) -> Iterator[Batch]:
    """Move a recorder's samples by one shift, which its first sample decides."""
    shift = None
    for batch in batches:
        if shift is None:
            shift = Clock(zone, utc=batch.utc).running_shift(int(batch.times[0]), offset, notes)
        yield replace(batch, times=batch.times + shift) if shift else batch


def on_timeline(
    batches: Iterator[Batch], zone: str | None, offset: int, may_run_on: bool, notes: Notes
) -> Iterator[Batch]:
    """Place each sample by its own stamp. Rows that cannot be placed are dropped and counted."""
    running = None
    for batch in _whole_repeated_hours(batches, zone, offset):
        if (unread := batch.times == NO_TIME).any():
            notes.drop("unreadable timestamp", unread.sum())
            batch = batch.rows(~unread)
        local = batch.times + offset
        if zone and may_run_on and not batch.utc and local.size:
            times, running = _with_missed_changes(local, zone, running, notes)
        else:
            times = Clock(zone, utc=batch.utc).place(local, 0, notes)
        batch = replace(batch, times=times)
        yield batch.rows(times != NO_TIME) if np.any(times == NO_TIME) else batch
    if notes.having(SECOND_PASS, PASS_UNKNOWN):
        what = "it was left out, as the rows' order does not tell its two passes apart"
        if not zone:
            what = "only its first pass was kept; set timezone to keep both"
        notes.warn("repeated_hour", f"it holds the hour that daylight saving repeats, and {what}")


def _with_missed_changes(
    local: np.ndarray, zone: str, running: _RunningOn | None, notes: Notes
) -> tuple[np.ndarray, _RunningOn | None]:
    """A clock that shows autumn's repeated hour only once stays on summer time, until a break."""
    summer, winter = localise(local, zone, True), localise(local, zone, False)
    repeated = np.flatnonzero(summer != winter)
    starts = {0: running.shift} if running and _goes_on(local[0] - running.latest) else {}
    if not (starts or repeated.size) and summer.min() != NO_TIME:
        return summer, None
    for day in np.unique(local[repeated] // DAY):
        rows = repeated[local[repeated] // DAY == day]
        if _passes_once(local, rows):
            starts[rows[0]] = min(summer[rows[0]], winter[rows[0]]) - local[rows[0]]
            notes.warn(
                "missed_autumn_change",
                "the device's clock missed a daylight-saving change, so it was taken to stay on "
                "summer time until the recording's next break; if it did not, those samples are "
                "an hour early",
            )
    times, running = np.full(local.size, NO_TIME), None
    stops = np.append(np.flatnonzero(~_goes_on(np.diff(local))) + 1, local.size)
    for start, shift in starts.items():
        stop = stops[stops > start][0]
        times[start:stop] = local[start:stop] + shift
        running = _RunningOn(shift, local[-1]) if stop == local.size else None
    rest = times == NO_TIME
    times[rest] = Clock(zone).place(local[rest], 0, notes)
    return times, running


def _goes_on(steps: np.ndarray) -> np.ndarray:
    return (steps > -SET_BACK) & (steps <= BREAK)


def _passes_once(local: np.ndarray, rows: np.ndarray) -> bool:
    """Say whether the clock goes straight through. Two passes, once sorted, are twice as dense."""
    before, after = rows[0] - 1, rows[-1] + 1
    if before < 0 or after == local.size:
        return False
    steps = np.diff(local[before : after + 1])
    if steps.min() < 0 or steps.max() > BREAK:
        return False
    earlier = local[max(before - rows.size, 0) : before + 1]
    later = local[after : after + rows.size + 1]
    usual = min(
        np.ptp(side) / (side.size - 1) if side.size > 1 else np.inf for side in (earlier, later)
    )
    return bool(steps.mean() > 0.7 * usual)


def _whole_repeated_hours(
    batches: Iterator[Batch], zone: str | None, offset: int
) -> Iterator[Batch]:
    """Join batches that meet in or beside a repeated hour, which must be seen whole."""
    held = None
    for batch in batches:
        batch = joined([held, batch]) if held else batch
        last = batch.times[batch.times != NO_TIME][-1:] + offset if zone else batch.times[:0]
        near = np.concatenate([last, last + MINUTE, last + SET_BACK])
        repeated = zone and np.any(localise(near, zone, True) != localise(near, zone, False))
        held = batch if repeated and not batch.utc else None
        if not held:
            yield batch
    if held:
        yield held
