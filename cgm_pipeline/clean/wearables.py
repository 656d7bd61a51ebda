"""The stages that every wearable's stream passes: a file's, a mapped table's or a DataFrame's.

Values that cannot be are blanked, amounts are counted once, and times go onto the timeline.
Whatever is dropped, averaged or moved on the way is counted or warned of.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from cgm_pipeline.clean.clocks import from_its_start, on_timeline
from cgm_pipeline.clean.counters import as_amounts
from cgm_pipeline.clean.doubts import are_packed
from cgm_pipeline.clean.packets import is_overfull, timed_by_beats, without_holds
from cgm_pipeline.clean.repeats import first_passes, one_row_each
from cgm_pipeline.clean.waveforms import is_waveform, spaced_evenly
from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.measures import MEASURES, Measure
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.selection import INTERVALS, WAVEFORMS
from cgm_pipeline.data.stream import Batch, Stamping, Stream, joined
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.grid import plain


def cleaned(stream: Stream, reading: Reading, wants_local: bool = True) -> Stream:
    """Return one person's raw stream as a clean one. The work is done when it is read.

    Without a zone, `wants_local` lets the rows' own offsets lead from UTC to the wearer's clock.
    """
    clock = stream.clock.in_zone(reading.timezone)
    to_local = wants_local and not clock.zone and stream.stamps is not Stamping.SYNCED

    def read(columns: list[str], notes: Notes) -> Iterator[Batch]:
        amounts: dict[str, Measure] = {}
        batches = _with_rows(_plausible(stream, columns, amounts, notes))
        batches = (_as_lengths(batch, to_local) for batch in batches)
        return _placed(stream, batches, columns, amounts, clock.zone, reading.wearable_shift, notes)

    return replace(stream, read=read, clock=clock, stamps=Stamping.PLACED, stored=None)


def _as_lengths(batch: Batch, to_local: bool) -> Batch:
    """An interval's length stays the same when its start is moved, which its end does not."""
    if batch.ends is not None or batch.lengths is not None:
        timed, ends = batch.times != NO_TIME, batch.times if batch.ends is None else batch.ends
        lengths = np.where(timed & (ends != NO_TIME), ends - batch.times, 0).clip(0)
        if batch.lengths is not None:
            lengths = np.where(timed & (lengths == 0), batch.lengths, lengths)
        times = batch.times + lengths.clip(max=0)
        batch = replace(batch, times=times, ends=None, lengths=np.abs(lengths))
    if batch.offsets is not None and batch.utc and to_local:
        times = np.where(batch.times == NO_TIME, NO_TIME, batch.times + batch.offsets)
        batch = replace(batch, times=times, utc=False)
    return batch if batch.offsets is None else replace(batch, offsets=None)


def _plausible(
    stream: Stream, columns: list[str], amounts: dict[str, Measure], notes: Notes
) -> Iterator[Batch]:
    """Rows without any measure are another device's, and are no samples of this stream.

    The columns that turn out to be amounts are entered in `amounts`.
    """
    units: dict[str, str | None] = {}
    packed: set[str] = set()
    own = list(stream.measures) if stream.holds_measures else []
    # A recorder's format has blanked its codes. Its measures meet the limits when they are joined.
    checked = {} if stream.device.is_recorder else stream.measures
    for batch in stream.read(list(dict.fromkeys([*columns, *own])), notes):
        values = {column: batch.values[column] for column in columns}
        for column in (column for column in columns if column in checked):
            measure, given = MEASURES[stream.measures[column]], values[column]
            if column not in units and (given > 0).any():
                units[column] = _unit(stream, column, given, notes)
                if measure.name in ("steps", "activity") and are_packed(given):
                    packed.add(column)
                    _tell_of_codes(stream, measure, len(columns) == 1, notes)
            if (unit := units.get(column, "")) is None:
                amounts.pop(column, None)
                continue
            if measure.summed:  # a total may be of any size, so the limit on its pace comes later
                amounts[column], measure = measure, replace(measure, plausible=(0, 1e9))
            values[column] = measure.plausible_only(measure.in_own_unit(given, unit))
            lost = np.isnan(values[column]).sum() - np.isnan(given).sum()
            notes.drop(f"{measure.name}: a code for no value, or an impossible value", lost)
            if column in packed and own:
                values[column] = np.full(given.size, np.nan)
            # A device estimates the energy of rest, so a running total of it goes on.
            if batch.off is not None and measure.name != "energy":
                values[column] = np.where(batch.off, np.nan, values[column])
        if batch.off is not None:
            notes.drop("the device says that it was not worn", batch.off.sum())
        filled = np.logical_or.reduce([~np.isnan(batch.values[column]) for column in own])
        batch = replace(batch, values=values)
        yield batch.rows(filled) if own and not filled.all() else batch


def _tell_of_codes(stream: Stream, measure: Measure, is_alone: bool, notes: Notes) -> None:
    """A column that the user named is kept, since they may know what it is."""
    cause = f"its {measure.name} column holds packed codes, and no amounts"
    cause += " (each is an activity's type + 32 × its intensity)"
    remedy = "Use the device's steps or METs from another export"
    if stream.holds_measures and is_alone:
        raise InputError(stream.source, cause, remedy)
    notes.warn("packed_codes", cause + ", so it was left out" * stream.holds_measures, remedy)


def _unit(stream: Stream, column: str, values: np.ndarray, notes: Notes) -> str | None:
    """Decide a column's unit. None means that it is not the measure whose name it has."""
    measure, stated = MEASURES[stream.measures[column]], stream.units.get(column, "")

    def fitting(given: np.ndarray, unit: str) -> float:
        return float(np.mean(~np.isnan(measure.plausible_only(measure.in_own_unit(given, unit)))))

    # Without a stated unit, another one is taken only if the values are impossible otherwise.
    if measure.other_units and not stated and fitting(positive := values[values > 0], "") < 0.1:
        for unit in (unit for unit in measure.other_units if fitting(positive, unit) > 0.9):
            cause = f"{measure.name} cannot be in {measure.unit}, so it was converted from {unit}"
            notes.warn("other_unit", cause)
            return unit
    if stream.holds_measures:
        return stated
    # A column that the user named may be scaled, or mean something else. Codes are few values.
    given = values[(values != 0) & ~np.isnan(values)]
    return stated if max(fitting(given, stated), fitting(np.unique(given), stated)) > 0.8 else None


def _placed(
    stream: Stream,
    batches: Iterator[Batch],
    wanted: list[str],
    amounts: dict[str, Measure],
    zone: str | None,
    offset: int,
    notes: Notes,
) -> Iterator[Batch]:
    if stream.stamps is Stamping.FRAMES:
        return spaced_evenly(from_its_start(batches, zone, offset, notes), notes)
    if stream.stamps is Stamping.RUNNING and not stream.holds_measures:
        return from_its_start(batches, zone, offset, notes)
    if stream.stamps is Stamping.RUNNING:
        timed = _with_rows(on_timeline(_oldest_first(batches), None, 0, False, notes))
        batches = from_its_start(timed, zone, offset, notes)
    else:
        may_run_on = stream.stamps is not Stamping.SYNCED
        batches = _with_rows(on_timeline(_oldest_first(batches), zone, offset, may_run_on, notes))
    batches = _with_rows(_counted(stream, batches, amounts, zone, notes))
    batches = _with_rows(first_passes(batches, notes))
    intervals = next((name for name in wanted if plain(name) in INTERVALS), None)
    if intervals:
        return _beats(stream, list(batches), intervals, notes)
    if any(plain(name) in WAVEFORMS for name in wanted):
        return _waveform(batches, notes)
    return one_row_each(batches, notes)


def _counted(
    stream: Stream,
    batches: Iterator[Batch],
    amounts: dict[str, Measure],
    zone: str | None,
    notes: Notes,
) -> Iterator[Batch]:
    """A stream with amounts is taken whole, since a total may lie far from what it sums up."""
    for batch in batches:
        if amounts:
            counted = as_amounts(joined([batch, *batches]), amounts, zone, notes)
            if not counted.times.size and (why := notes.having("totals_left_out", "too_fast")):
                remedy = "Export them by the hour or by the minute"
                raise InputError(stream.source, f"no amount is left, as {why[0].cause}", remedy)
            yield counted
        else:
            yield Batch(batch.times, batch.values, batch.utc, off=batch.off)


def _with_rows(batches: Iterator[Batch]) -> Iterator[Batch]:
    return (batch for batch in batches if batch.times.size)


def _oldest_first(batches: Iterator[Batch]) -> Iterator[Batch]:
    for batch in batches:
        sample = batch.times[:10_000]
        steps = np.diff(sample[sample != NO_TIME])
        newest_first = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
        yield batch.rows(slice(None, None, -1)) if newest_first else batch


def _beats(stream: Stream, batches: list[Batch], column: str, notes: Notes) -> Iterator[Batch]:
    if not batches:
        return iter(())
    whole = joined(batches)  # a fortnight of beats is small
    if (beats := without_holds(whole, column, notes)) is not None:
        return timed_by_beats(beats, column, stream.source, notes)
    if stream.stamps is Stamping.ARRIVALS or _is_by_packet(whole, column, stream.columns):
        return timed_by_beats(whole, column, stream.source, notes)
    return one_row_each(iter(batches), notes)


def _is_by_packet(table: Batch, column: str, columns: list[str]) -> bool:
    """Say whether a table has a row for each beat, with stamps too coarse for the beats."""
    if np.mean(table.values[column] > 0) < 0.9:
        return False
    shared = np.count_nonzero(np.diff(table.times) == 0) > 0.01 * table.times.size
    if len(columns) > 1:  # beside other measures, the latest interval may be written many times
        return bool(shared) and not is_overfull(table, column)
    return bool(shared) or not np.any(table.times % SECOND)


def _waveform(batches: Iterator[Batch], notes: Notes) -> Iterator[Batch]:
    for first in batches:
        clean = spaced_evenly if is_waveform(first.times) else one_row_each
        yield from clean(chain([first], batches), notes)
