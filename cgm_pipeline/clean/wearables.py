"""Put a wearable's samples on the patient's timeline, whatever the vendor.

Whatever is dropped, averaged or moved on the way is counted or warned of.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from cgm_pipeline.clean.clocks import on_timeline
from cgm_pipeline.clean.packets import is_overfull, timed_by_beats
from cgm_pipeline.clean.repeats import first_passes, one_row_each
from cgm_pipeline.clean.waveforms import is_waveform, spaced_evenly
from cgm_pipeline.cohort.selection import INTERVALS, WAVEFORMS
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Recording, Stamping, joined
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.files.grid import plain
from cgm_pipeline.files.stamps import NO_TIME


def placed(recording: Recording, reading: Reading) -> Recording:
    """The same recording, and each person's share of it, with its stamps cleaned."""
    if recording.stamps is Stamping.PLACED:
        return recording
    own, everyone = recording.of_patient, recording.by_patient

    def by_patient() -> dict[str, Recording]:
        parts = everyone() if everyone else {"": recording}
        return {patient: placed(part, reading) for patient, part in parts.items()}

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        if not everyone:
            yield from _cleaned(recording, wanted, reading, notes)
            return
        for part in by_patient().values():  # one person after another, never their average
            yield from part.batches(wanted, notes)

    return replace(
        recording,
        stamps=Stamping.PLACED,
        batches=batches,
        of_patient=(lambda patient: placed(own(patient), reading)) if own else None,
        by_patient=by_patient if everyone else None,
    )


def _cleaned(
    recording: Recording, wanted: list[str], reading: Reading, notes: Notes
) -> Iterator[Batch]:
    batches = _with_rows(recording.batches(wanted, notes))
    if recording.stamps is Stamping.FRAMES:
        return spaced_evenly(batches, notes)
    may_run_on = recording.stamps is not Stamping.SYNCED
    batches = _with_rows(on_timeline(_oldest_first(batches), reading, may_run_on, notes))
    batches = _with_rows(first_passes(batches, notes))
    intervals = next((name for name in wanted if plain(name) in INTERVALS), None)
    if intervals:
        return _beats(recording, list(batches), intervals, notes)
    if any(plain(name) in WAVEFORMS for name in wanted):
        return _waveform(batches, notes)
    return one_row_each(batches, notes)


def _with_rows(batches: Iterator[Batch]) -> Iterator[Batch]:
    return (batch for batch in batches if batch.times.size)


def _oldest_first(batches: Iterator[Batch]) -> Iterator[Batch]:
    for batch in batches:
        sample = batch.times[:10_000]
        steps = np.diff(sample[sample != NO_TIME])
        newest_first = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
        yield batch.rows(slice(None, None, -1)) if newest_first else batch


def _beats(
    recording: Recording, batches: list[Batch], column: str, notes: Notes
) -> Iterator[Batch]:
    if not batches:
        return iter(())
    whole = joined(batches)  # a fortnight of beats is small
    if recording.stamps is Stamping.ARRIVALS or _is_by_packet(whole, column, recording.columns):
        return timed_by_beats(whole, column, recording.source, notes)
    return one_row_each(iter(batches), notes)


def _is_by_packet(table: Batch, column: str, columns: list[str]) -> bool:
    """Whether a table has a row for each beat, with stamps too coarse to be the beats' own."""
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
