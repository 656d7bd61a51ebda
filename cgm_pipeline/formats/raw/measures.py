"""The cells in which a format found a wearable's measures, as a raw Stream of numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.reading import NOBODY
from cgm_pipeline.data.stream import Batch, Device, Stamping, Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import NO_VALUE, categories, measurements
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.stamps import Stamps, parse_stamps

PART_NOT_READ = "part_not_read"
MAP_IT = "To use a column all the same, map it under wearables"
# Text as the file has it, or numbers. Times as numbers are µs.
Cells: TypeAlias = pd.Series | np.ndarray


@dataclass(frozen=True)
class Samples:
    """The cells of some rows, in the file's order. The fields become those of a Batch."""

    times: Cells
    values: Mapping[str, Cells]
    patients: pd.Series | None = None
    ends: Cells | None = None
    ranks: np.ndarray | None = None
    lengths: np.ndarray | None = None  # in µs; below zero if the interval ends at the time
    labels: np.ndarray | None = None
    weights: np.ndarray | None = None
    off: np.ndarray | None = None
    offsets: np.ndarray | None = None


def not_read(document: object, cause: str, remedy: str) -> Note:
    """Tell the user of a part of the file that no stream comes from."""
    return Note.unused(PART_NOT_READ, InputError(document, cause, remedy))


def measure_stream(
    document: Document,
    kind: str,
    measures: list[str],
    cells: Callable[[], Samples | Iterable[Samples]],
    *,
    date_order: str | None = None,
    **facts: Any,
) -> Stream:
    """Make a stream whose columns have the vocabulary's names. `facts` are fields of Stream.

    `cells` is called only when samples are wanted, and may give a long file in parts. `date_order`
    is the format's own, for dates that could be read in two ways.
    """

    def read(columns: list[str], notes: Notes) -> Iterator[Batch]:
        found = cells()
        for samples in [found] if isinstance(found, Samples) else found:
            if len(samples.times):
                batch = _parsed(samples, document, date_order, notes)
                values = {name: batch.values[name] for name in columns}
                yield replace(batch, values=values, utc=batch.utc or stream.clock.utc)
        notes.extend(document.notes.with_effect("warning"))
        document.release()

    quality = facts.get("device", Device()).quality
    columns = [*measures, *([quality.column] if quality else [])]
    facts.setdefault("stamps", Stamping.WRITTEN)
    stream = Stream(
        (str(document),), kind, columns, read, {name: name for name in measures}, **facts
    )
    return stream


def _parsed(samples: Samples, document: Document, own_order: str | None, notes: Notes) -> Batch:
    def stamps(cells: Cells) -> Stamps:
        if isinstance(cells, np.ndarray):
            return Stamps(cells, False)
        if own_order:
            return parse_stamps(cells, document, own_order, Notes())
        return parse_stamps(cells, document, document.date_order, notes)

    values, faults = {}, []
    for name, cells in samples.values.items():
        try:
            values[name] = _numbers(cells, name, document)
        except InputError as error:
            faults.append(error)
            values[name] = np.full(len(cells), np.nan)
    if len(faults) == len(values):
        raise faults[0]
    for fault in faults:
        notes.warn("measure_left_out", f"one measure was left out, as {fault.cause}", fault.remedy)
    starts = stamps(samples.times)
    ends = None if samples.ends is None else stamps(samples.ends).times
    ids = None if samples.patients is None else categories(samples.patients)
    batch = Batch(starts.times, values, starts.utc, ids, ends, samples.ranks, samples.lengths)
    facts = {name: getattr(samples, name) for name in ("labels", "weights", "off", "offsets")}
    return of_people(replace(batch, **facts), notes)


def of_people(batch: Batch, notes: Notes) -> Batch:
    """Drop the rows of totals or units. They have no time, or a word such as Total for an ID."""
    if (ids := batch.patients) is None or len(ids.categories) < 2:
        return batch
    is_person = np.bincount(ids.codes[batch.times != NO_TIME], minlength=len(ids.categories)) > 0
    is_person &= [not re.fullmatch(NOBODY, name.strip()) for name in ids.categories]
    if (kept := is_person[ids.codes]).all():
        return batch
    notes.drop("a row of totals, which is nobody's", np.count_nonzero(~kept))
    return batch.rows(kept)


def unused_numbers(document: object, headers: Iterable[str]) -> list[Note]:
    """Tell the user of these columns of numbers, which no stream comes from."""
    cause = f"no wearable's measure is known by the name {(names := ', '.join(headers))}"
    return [not_read(document, cause, MAP_IT)] if names else []


def _numbers(cells: Cells, name: str, where: object) -> np.ndarray:
    """A stray word becomes an impossible value, so that it is counted."""
    if isinstance(cells, np.ndarray):
        return cells
    numbers = measurements(cells, where, name, whole=name == "steps")
    (unread,) = np.nonzero(np.isnan(numbers))
    if name in MEASURES and unread.size:
        numbers[unread[~cells.iloc[unread].str.fullmatch(NO_VALUE).to_numpy()]] = -np.inf
    return numbers
