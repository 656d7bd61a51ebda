"""A format's raw stream as a Recording: in the vocabulary's units, with no impossible value."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from cgm_pipeline.clean.amounts import counted_once
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, Recording, Stamping
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.cells import categories
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.numbers import NO_VALUE, measurements
from cgm_pipeline.files.stamps import NO_TIME, Stamps, parse_stamps
from cgm_pipeline.formats.raw.samples import Cells, Stream

Rows = np.ndarray | slice


@dataclass(frozen=True)
class Parsed:
    """A stream's numbers on the file's own clock, which all of its patients share."""

    batch: Batch
    patients: pd.Categorical | None
    notes: Notes
    ends: np.ndarray | None = None
    ranks: np.ndarray | None = None

    @cached_property
    def rows_by_patient(self) -> dict[str, Rows]:
        if self.patients is None or len(self.patients.categories) < 2:
            return {"" if self.patients is None else self.patients.categories[0]: slice(None)}
        rows = pd.Series(self.patients).groupby(self.patients, observed=True).indices
        # A row of totals or units has no time, and what stands in its ID column is nobody.
        timed = self.batch.times != NO_TIME
        return {str(patient): own for patient, own in rows.items() if timed[own].any()}


def recording_of(stream: Stream, document: Document, date_order: str | None) -> Recording:
    """The file is parsed when samples are first asked for, and then never again."""
    parsed = cache(lambda: _parse(stream, document, date_order))

    def of_rows(rows: Callable[[], Rows]) -> Recording:
        def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
            yield _checked(stream, parsed(), rows(), wanted, notes)

        return Recording(
            document.source,
            stream.kind,
            [*stream.measures, *([stream.quality.column] if stream.quality else [])],
            batches,
            quality=stream.quality,
            threshold=stream.threshold,
            measures={name: name for name in stream.measures},
            stamps=Stamping.SYNCED if stream.synced else Stamping.WRITTEN,
            dates_known=stream.dates_known,
        )

    def of_patient(patient: str) -> Recording:
        return of_rows(lambda: _own_rows(parsed(), patient, stream.shared, document))

    def by_patient() -> dict[str, Recording]:
        return {patient: of_patient(patient) for patient in parsed().rows_by_patient}

    whole = of_rows(lambda: slice(None))
    return replace(whole, of_patient=of_patient, by_patient=by_patient) if stream.has_ids else whole


def _parse(stream: Stream, document: Document, date_order: str | None) -> Parsed:
    samples, notes = stream.read(), Notes()
    if not len(samples.times):
        raise InputError(document, "it has no samples", "Export it again, or remove it")
    for warning in filter(None, [*document.notes.warnings, stream.warning]):
        notes.warn(warning)

    def stamps(cells: Cells) -> Stamps:
        if isinstance(cells, np.ndarray):
            return Stamps(cells, stream.utc)
        if stream.date_order:
            return parse_stamps(cells, document, stream.date_order, Notes())
        return parse_stamps(cells, document, date_order, notes)

    values, faults = {}, []
    for name, cells in samples.values.items():
        try:
            numbers = _numbers(cells, name, document)
        except InputError as error:
            faults.append(error)
            numbers = np.full(len(cells), np.nan)
        values[name] = _in_own_unit(name, numbers, stream.units.get(name, ""), notes)
    if len(faults) == len(values):
        raise faults[0]
    for fault in faults:
        notes.warn(f"one measure was left out, as {fault.cause}. {fault.remedy}")
    starts = stamps(samples.times)
    return Parsed(
        Batch(starts.times, values, starts.utc or stream.utc),
        None if samples.patients is None else categories(samples.patients),
        notes,
        None if samples.ends is None else stamps(samples.ends).times,
        samples.ranks,
    )


def _numbers(cells: Cells, name: str, where: object) -> np.ndarray:
    """A stray word becomes an impossible value, so that it is counted."""
    if isinstance(cells, np.ndarray):
        return cells
    numbers = measurements(cells, where, name, whole=name == "steps")
    (unread,) = np.nonzero(np.isnan(numbers))
    if name in MEASURES and unread.size:
        numbers[unread[~cells.iloc[unread].str.fullmatch(NO_VALUE).to_numpy()]] = -np.inf
    return numbers


def _in_own_unit(name: str, values: np.ndarray, unit: str, notes: Notes) -> np.ndarray:
    """Without a stated unit, another one is taken only if the values are impossible otherwise."""
    measure = MEASURES.get(name)
    if measure is None or not measure.other_units:
        return values
    given = values[values > 0]
    if not unit and given.size and np.isnan(measure.plausible_only(given)).mean() > 0.9:
        with suppress(StopIteration):
            unit = next(
                other
                for other in measure.other_units
                if np.isnan(measure.plausible_only(measure.in_own_unit(given, other))).mean() < 0.1
            )
            notes.warn(f"{name} cannot be in {measure.unit}, so it was converted from {unit}")
    return measure.in_own_unit(values, unit)


def _own_rows(parsed: Parsed, patient: str, shared: bool, where: object) -> Rows:
    people = parsed.rows_by_patient
    if len(people) == 1 and not shared:
        return slice(None)
    if patient not in people:
        raise not_among(where, patient, list(people))
    return people[patient]


def not_among(where: object, patient: str, people: list[str]) -> InputError:
    cause = f"none of its rows of this stream is of patient '{patient}'{suggest(patient, people)}"
    return InputError(where, cause, "Call the patient by the ID that the file uses")


def _checked(stream: Stream, parsed: Parsed, rows: Rows, wanted: list[str], notes: Notes) -> Batch:
    """Rows without any measure are another device's, and are no samples of this stream."""
    notes.add(parsed.notes)
    batch = parsed.batch.rows(rows)
    filled = np.logical_or.reduce([~np.isnan(batch.values[name]) for name in stream.measures])
    values = {name: batch.values[name] for name in wanted}
    for name in values.keys() & stream.measures:
        possible = MEASURES[name].plausible_only(values[name])
        lost = np.count_nonzero(np.isnan(possible)) - np.count_nonzero(np.isnan(values[name]))
        notes.drop(f"{name}: a code for no value, or an impossible value", lost)
        values[name] = possible
    kept = slice(None) if filled.all() else filled
    batch = Batch(batch.times, values, batch.utc).rows(kept)
    if parsed.ends is None:
        return batch
    ranks = np.zeros(filled.size, np.int8) if parsed.ranks is None else parsed.ranks[rows]
    return counted_once(batch, parsed.ends[rows][kept], ranks[kept], notes)
