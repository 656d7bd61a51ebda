"""Put a file's readings on the patient's timeline.

The order of the rows is what tells a repeated hour, or a flight west, from two traces at once.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.clean.glucose.moments import clusters, same_value
from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.clock import (
    NO_TIME,
    PASS_UNKNOWN,
    SECOND_PASS,
    WIDEST_CLOCK_CHANGE,
    Clock,
    localise,
)
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading, offset_micros
from cgm_pipeline.data.stream import MGDL, Batch, Stamping, Stream
from cgm_pipeline.data.units import HOUR, SECOND
from cgm_pipeline.formats.raw.glucose import usable_readings

# When daylight saving ends, in one country or another.
HOURS_THAT_REPEAT, MONTHS_THAT_REPEAT = (23, 0, 1, 2, 3), (2, 3, 4, 9, 10, 11)
WIDEST_PAIR = 90 * SECOND  # the stamps of the two passes differ by their jitter


def placed(stream: Stream, reading: Reading) -> Stream:
    """Apply the offset and the zone to a file's readings, and drop those that are unusable."""
    notes, batch = Notes(stream.notes), stream.whole
    if "running_s" in batch.values:
        batch = by_running_clock(batch)
    clock, offset = stream.clock.in_zone(reading.timezone), offset_micros(reading.offset)
    times = np.empty_like(batch.times)
    for own in batch.rows_by_patient.values():
        times[own] = _placed(batch.times[own], batch.values[MGDL][own], clock, offset, notes)
    _name_the_repeated_hour(notes)
    batch = replace(batch, times=times)
    usable = usable_readings(batch, stream.source, notes)
    batch = batch if usable.all() else batch.rows(usable)
    return stream.holding(batch, clock=clock, stamps=Stamping.PLACED, notes=tuple(notes))


def _placed(
    written: np.ndarray, mgdl: np.ndarray, clock: Clock, offset: int, notes: Notes
) -> np.ndarray:
    passes = None if clock.utc else passes_in_turn(written, mgdl, clock.zone, offset)
    if passes is None:
        return clock.place(written, offset, notes)
    order = passes.order
    if clock.zone:
        notes.warn(
            "mixed_passes",
            "an hour comes twice, as at the end of daylight saving, with its two passes mixed. "
            "They were told apart by the order of the rows and the course of the glucose",
        )
    else:
        order = order[~np.isin(order, passes.second)]
        notes.drop(SECOND_PASS, passes.second.size)
    times = np.full(written.size, NO_TIME)
    times[order] = clock.place(written[order], offset, notes)
    return times


def _name_the_repeated_hour(notes: Notes) -> None:
    if count := notes.dropped.get(SECOND_PASS):
        notes.warn(
            "repeated_hour",
            "the clock passes through an hour twice, as at the end of daylight saving. The "
            f"{count:,} readings of the second pass were left out; set timezone to keep them",
        )
    if count := notes.dropped.get(PASS_UNKNOWN):
        notes.warn(
            "repeated_hour",
            f"{count:,} readings were left out, because they lie in the hour that daylight saving "
            "repeats, and nothing shows in which pass",
        )


@dataclass(frozen=True)
class Passes:
    order: np.ndarray  # of all rows
    second: np.ndarray  # the rows of the second passes


def by_running_clock(rows: Batch) -> Batch:
    """Order each device's rows by `running_s`, a count of seconds that nobody sets."""
    time, running = rows.times, rows.values["running_s"] * SECOND
    if np.isnan(running).any() or (time == NO_TIME).any():
        return rows
    devices = rows.values.get("device", np.zeros(time.size))
    skew = pd.Series(time - running).groupby(devices)
    if (skew.max() - skew.min()).max() > WIDEST_CLOCK_CHANGE:
        return rows  # the count started again
    began = pd.Series(time).groupby(devices).transform("min").to_numpy()
    return rows.rows(np.lexsort((running, devices, began)))


def passes_in_turn(
    written: np.ndarray, mgdl: np.ndarray, zone: str | None, offset: int
) -> Passes | None:
    """Return None unless autumn's hour holds each stamp twice, side by side, with two values."""
    if np.diff(written).min(initial=HOUR) > WIDEST_PAIR:
        return None
    is_usable = (written != NO_TIME) & ~np.isnan(mgdl)
    order = np.flatnonzero(is_usable)
    back = np.count_nonzero(np.diff(written[order]) < 0)
    is_in_order = bool(back <= 0.02 * order.size + 12)
    if back > 0.9 * order.size:
        order = order[::-1]
    elif not is_in_order:
        order = order[np.argsort(written[order], kind="stable")]
    time, values = written[order] + offset, mgdl[order]
    period = sensor_cadence(time)
    (pairs,) = np.nonzero(np.abs(np.diff(time)) <= min(WIDEST_PAIR, period // 3))
    second = []
    for cluster in clusters(time[pairs], HOUR):
        firsts = pairs[cluster]
        if not (_may_repeat(time[firsts[0]], zone) and _is_doubled(time, values, firsts, period)):
            continue
        rows = _whole_hour(time, firsts)
        is_second = _second_pass(time, values, firsts, rows, is_in_order)
        second.append(order[rows][is_second])
        order[rows] = np.r_[order[rows][~is_second], second[-1]]
    if not second:
        return None
    return Passes(np.r_[order, np.flatnonzero(~is_usable)], np.concatenate(second))


def _may_repeat(time: int, zone: str | None) -> bool:
    if zone:
        summer, winter = (localise(np.array([time]), zone, flag) for flag in (True, False))
        return bool(summer != winter)
    moment = pd.Timestamp(time, unit="us")
    return moment.hour in HOURS_THAT_REPEAT and moment.month in MONTHS_THAT_REPEAT


def _is_doubled(time: np.ndarray, mgdl: np.ndarray, firsts: np.ndarray, period: int) -> bool:
    if np.ptp(time[firsts] // HOUR):
        return False
    if firsts.size < max(HOUR / period / 2, 2) or (np.diff(firsts) < 2).any():
        return False
    return bool(np.mean(same_value(mgdl[firsts], mgdl[firsts + 1])) <= 0.5)  # else they are copies


def _whole_hour(time: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Return the pairs' positions, and those of that hour's readings that lack a partner."""
    start, stop, hour = firsts[0], firsts[-1] + 2, time[firsts[0]] // HOUR
    while start > 0 and time[start - 1] // HOUR == hour:
        start -= 1
    while stop < time.size and time[stop] // HOUR == hour:
        stop += 1
    return np.arange(start, stop)


def _second_pass(
    time: np.ndarray, mgdl: np.ndarray, firsts: np.ndarray, rows: np.ndarray, is_in_order: bool
) -> np.ndarray:
    """The second pass is the later row of each pair, unless another choice is far smoother."""
    before, after = mgdl[: rows[0]][-1:], mgdl[rows[-1] + 1 :][:1]

    def roughness(swapped: np.ndarray) -> float:
        course = np.r_[before, mgdl[firsts + swapped], mgdl[firsts + ~swapped], after]
        return float(np.sum(np.diff(course) ** 2)) / (4 if is_in_order and not swapped.any() else 1)

    rises = mgdl[firsts] < mgdl[firsts + 1]
    # Two passes cross once at most, as a rule.
    crossed = [rises ^ (np.arange(firsts.size) < at) for at in range(firsts.size)]
    as_written = np.zeros(firsts.size, bool)
    swapped = min([as_written, ~as_written, *crossed, *(~each for each in crossed)], key=roughness)
    first, second = firsts + swapped, firsts + ~swapped
    misses = [np.abs(mgdl[rows] - np.interp(time[rows], time[p], mgdl[p])) for p in (first, second)]
    return np.isin(rows, second) | (~np.isin(rows, first) & (misses[1] < misses[0]))
