"""A Stream is one device's samples. Formats make streams, and every later stage takes them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from cgm_pipeline.data.cadence import spans_of, usual_step
from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.reading import Quality
from cgm_pipeline.data.selection import QUALITY_SERIES
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.errors import InputError, suggest

Rows = np.ndarray | slice
MGDL = "glucose_mgdl"  # the column of a CGM's stream; beside it stands "censored"


@dataclass(frozen=True, eq=False)
class Batch:
    """Some of a stream's samples, with their times in µs. NaN is no value."""

    times: np.ndarray
    values: dict[str, np.ndarray]
    utc: bool = False
    patients: pd.Categorical | None = None  # whose each row is, in a table with IDs
    # An amount such as steps has an end too, and the rank of the device that counted it.
    # Where two devices overlap, the lower rank counts.
    ends: np.ndarray | None = None
    ranks: np.ndarray | None = None
    lengths: np.ndarray | None = None  # in place of the ends, once cleaned; 0 is unknown
    labels: np.ndarray | None = None  # a number for each activity; in one interval they add up
    weights: np.ndarray | None = None  # the µs that the activity lasted within the interval
    waits: np.ndarray | None = None  # the µs until the interval that a piece was cut from ends
    off: np.ndarray | None = None  # the device's own word that it was off the body
    offsets: np.ndarray | None = None  # the µs from UTC to the wearer's clock

    def rows(self, chosen: Rows) -> "Batch":
        values = {name: column[chosen] for name, column in self.values.items()}
        extras = {name: getattr(self, name)[chosen] for name in self.extras}
        return Batch(self.times[chosen], values, self.utc, **extras)

    @property
    def extras(self) -> list[str]:
        """The names of the optional arrays that this batch has."""
        return [name for name in _EXTRAS if getattr(self, name) is not None]

    @cached_property
    def rows_by_patient(self) -> dict[str, Rows]:
        """The rows of each ID, in the order in which the IDs first appear."""
        if self.patients is None:
            return {"": slice(0, self.times.size)}
        codes, people = self.patients.codes, self.patients.categories.tolist()
        if (codes[1:] >= codes[:-1]).all():  # then each patient's rows are taken without a copy
            edges = np.searchsorted(codes, np.arange(len(people), dtype=codes.dtype)).tolist()
            ranges = zip(people, edges, [*edges[1:], codes.size], strict=False)
            return {patient: slice(start, stop) for patient, start, stop in ranges if stop > start}
        counts = np.bincount(codes, minlength=len(people))
        groups = np.split(np.argsort(codes, kind="stable"), counts.cumsum()[:-1])
        found = [pair for pair in zip(people, groups, strict=True) if pair[1].size]
        return dict(sorted(found, key=lambda pair: pair[1][0]))


_EXTRAS = [each.name for each in fields(Batch) if each.default is None]


def joined(batches: Sequence[Batch]) -> Batch:
    first = batches[0]
    if len(batches) == 1:
        return first
    values = {name: np.concatenate([b.values[name] for b in batches]) for name in first.values}
    extras: dict[str, Any] = {}
    for name in first.extras:
        join = union_categoricals if name == "patients" else np.concatenate
        extras[name] = join([getattr(batch, name) for batch in batches])
    return Batch(np.concatenate([batch.times for batch in batches]), values, first.utc, **extras)


Read = Callable[[list[str], Notes], Iterator[Batch]]


def from_memory(batches: Sequence[Batch]) -> Read:
    """Return the `read` of a stream that holds these batches."""

    def read(columns: list[str], notes: Notes) -> Iterator[Batch]:
        for batch in batches:
            is_whole = columns == list(batch.values)
            yield (
                batch if is_whole else replace(batch, values={c: batch.values[c] for c in columns})
            )

    return read


class Stamping(Enum):
    """What a stream's times are. `clean` makes them all PLACED."""

    PLACED = "on the patient's timeline"
    WRITTEN = "as the file has them, with NO_TIME where they cannot be read"
    SYNCED = "as written, by a clock that follows daylight saving"
    ARRIVALS = "as written, when the packets of beat intervals reached a phone"
    RUNNING = "in order, by a recorder whose clock ignores daylight saving"
    FRAMES = "as a recorder's, but of the frames that brought a waveform"


@dataclass(frozen=True)
class Published:
    """The columns that the paper takes from a device. They come from several of its files."""

    features: list[str]
    quality: Quality
    files: dict[str, str]  # the file that holds each column


@dataclass(frozen=True)
class Device:
    """What a format or a user's mapping knows about the columns of a stream."""

    features: list[str] = field(default_factory=list)  # the default ones
    quality: Quality | None = None
    threshold: float | None = None  # for the quality column, where its scale suggests one
    published: Published | None = None
    confidence: str = ""  # the column of the device's trust in itself, from 0 to 100
    is_recorder: bool = False  # it samples evenly, and its files can run to gigabytes
    ecg_unit: str = ""


@dataclass(frozen=True)
class Coverage:
    """How much a stream holds. It is known once the stream has been read through."""

    rows: int
    period: int  # µs between samples, or 0 if there is only one
    spans: list[list[int]]  # the unbroken stretches, as [first, last]


@dataclass(frozen=True, eq=False)
class Stream:
    """Columns that share their times. Streams of one `kind` are parts of one record.

    `read(columns, notes)` yields those columns batch by batch, and may be called again. It raises
    InputError for a fault in the samples, so that such a fault costs only this stream.
    """

    files: tuple[str, ...]
    kind: str
    columns: list[str]
    read: Read
    measures: dict[str, str] = field(default_factory=dict)  # each column's name in the vocabulary
    units: dict[str, str] = field(default_factory=dict)  # by column, as the file gave them
    clock: Clock = field(default_factory=Clock)
    stamps: Stamping = Stamping.PLACED
    device: Device = field(default_factory=Device)
    notes: tuple[Note, ...] = ()  # what was found before the samples are read
    patient: str = ""  # the file's own ID for the one person in it
    has_ids: bool = False  # the batches have `patients`
    shared: bool = False  # the file is several people's, so even a single ID must be the patient's
    named: bool = True  # false if no header says what the values are
    off: list[list[int]] | None = None  # each [start, end] off the body, if that can be told
    doubt: str = ""  # why the measure is not trusted; it completes "its heart rate ..."
    coverage: Coverage | None = None
    stored: Path | None = None

    @property
    def source(self) -> str:
        """What a message calls this stream."""
        return self.files[0]

    def batches(self, columns: list[str], notes: Notes | None = None) -> Iterator[Batch]:
        """Return the batches that hold anything. There must be at least one."""
        batches = self.read(columns, Notes() if notes is None else notes)
        filled = (batch for batch in batches if batch.times.size)
        if (first := next(filled, None)) is None:
            raise InputError(self.source, "it has no samples", "Copy it again, or remove it")
        return chain([first], filled)

    @cached_property
    def whole(self) -> Batch:
        """All the samples at once. Use it only for a stream that fits in memory."""
        return joined(list(self.read(self.columns, Notes())))

    @property
    def times(self) -> np.ndarray:
        return self.whole.times

    def holding(self, batch: Batch, **changes: Any) -> Self:
        """Return this stream with other samples, which are in memory."""
        return replace(self, read=from_memory([batch]), stored=None, **changes)

    def failing(self, error: InputError) -> Self:
        """Return this stream such that reading it raises the error."""

        def read(columns: list[str], notes: Notes) -> Iterator[Batch]:
            raise error

        return replace(self, read=read, has_ids=False)

    @cached_property
    def by_patient(self) -> dict[str, "Stream"]:
        """Each person's share of the stream, by the file's own IDs."""
        if not self.has_ids:
            return {self.patient: self}
        notes = Notes(self.notes)
        whole = joined(list(self.batches(self.columns, notes)))
        nameless, found = replace(whole, patients=None), tuple(notes)
        return {
            patient: self.holding(nameless.rows(rows), patient=patient, has_ids=False, notes=found)
            for patient, rows in whole.rows_by_patient.items()
        }

    def of(self, patient: str) -> "Stream":
        """Return one patient's share, or raise InputError if the file has only other people's."""
        return self.by_patient[self.id_among(self.by_patient, patient)] if self.has_ids else self

    def id_among(self, ids: Iterable[str], patient: str) -> str:
        """Say which of the file's IDs is this patient's. A file of one person may use any ID."""
        people = list(ids)
        if len(people) == 1 and not self.shared:
            return people[0]
        if patient in people:
            return patient
        count = f"{len(people)} patients" if people[1:] else "another patient"
        cause = f"it holds {count}, but not '{patient}'{suggest(patient, people)}"
        remedy = "Use the file's own ID, or put the file at the top of the data folder"
        raise InputError(self.source, cause, remedy)

    @property
    def holds_measures(self) -> bool:
        """Whether the columns go by the vocabulary's names, and not a device's or a mapping's."""
        named = any(column == name for column, name in self.measures.items())
        return named and not self.device.features

    @property
    def series_columns(self) -> dict[str, str]:
        """The Series that each column adds to."""
        quality = self.device.quality if self.holds_measures else None
        return self.measures | ({quality.column: QUALITY_SERIES} if quality else {})

    def burst_step(self) -> int:
        """Return the usual step of a table whose most frequent step is that of bursts, else 0."""
        if self.device.is_recorder or self.coverage is None:
            return 0
        step = usual_step(np.concatenate([batch.times for batch in self.batches([])]))
        return step if step > 2 * self.coverage.period else 0


def by_kind(parts: Sequence[Stream]) -> list[Stream]:
    """Join the kept streams of each kind into one, which reads its parts earliest first."""

    def one(kind: str) -> Stream:
        own = [(part, part.coverage) for part in parts if part.kind == kind and part.coverage]
        own.sort(key=lambda pair: pair[1].spans[0])

        def read(columns: list[str], notes: Notes) -> Iterator[Batch]:
            return (batch for part, _ in own for batch in part.read(columns, notes))

        longest, coverage = max(own, key=lambda pair: pair[1].rows)
        spans = [span for _, each in own for span in each.spans]
        coverage = Coverage(sum(each.rows for _, each in own), coverage.period, spans)
        return replace(longest, read=read, coverage=coverage, stored=None)

    return [one(kind) for kind in dict.fromkeys(part.kind for part in parts)]


class Series(Stream):
    """A stream of one measure. Its times rise strictly, and every sample has a value."""

    @classmethod
    def of_samples(
        cls,
        name: str,
        kind: str,
        files: Iterable[str],
        times: np.ndarray,
        values: np.ndarray,
        **extras: Any,
    ) -> Self:
        batch = Batch(times, {name: values}, **extras)
        return cls(tuple(files), kind, [name], from_memory([batch]))

    @classmethod
    def of_table(cls, name: str, table: pd.DataFrame) -> Self:
        """Undo `tables_of`."""
        times, values = table["time"].to_numpy(np.int64), table["value"].to_numpy(float)
        extras = {f"{c}s": table[c].to_numpy() for c in ("length", "wait") if c in table}
        series = cls.of_samples(name, "", [name], times, values, **extras)
        return replace(series, off=table.attrs.get("off"), doubt=table.attrs.get("doubt", ""))

    @property
    def name(self) -> str:
        return self.columns[0]

    @property
    def values(self) -> np.ndarray:
        return self.whole.values[self.name]

    @cached_property
    def absent_is_zero(self) -> bool:
        """Whether silence means none. From a device that writes its zeros, it means no value."""
        measure = MEASURES.get(self.name)
        return bool(measure and measure.absent_is_zero and np.mean(self.values == 0) < 0.02)

    @cached_property
    def step(self) -> int:
        if not self.absent_is_zero or self.times.size < 2:
            return usual_step(self.times)
        # Only records that follow each other show how long one lasts.
        return int(np.quantile(np.diff(self.times), 0.25, method="lower"))

    @cached_property
    def ends(self) -> np.ndarray:
        """When each sample's interval ends. Without a length it lasts a step, or until the next."""
        step = min(self.step, HOUR) or MINUTE
        lengths = np.minimum(np.diff(self.times, append=self.times[-1] + step), step)
        if (stated := self.whole.lengths) is not None:
            lengths = np.where(stated > 0, stated, lengths)
        return self.times + lengths

    def is_off(self, times: np.ndarray, for_at_least: int = 0) -> np.ndarray:
        """Say whether the device is known to have been off the body at these times."""
        starts, ends = np.reshape(self.off or [], (-1, 2)).T
        last = np.searchsorted(starts + for_at_least, times, "right")
        return np.asarray(times < np.r_[-np.inf, ends][last])

    def without(self, off: list[list[int]]) -> Self:
        """Return the series without its samples in these times, in which it was not worn."""
        marked = replace(self, off=off)
        return marked.holding(self.whole.rows(~marked.is_off(self.times)))

    @property
    def spans(self) -> list[list[int]]:
        return spans_of(self.times, HOUR)

    def was_worn(self, times: np.ndarray) -> np.ndarray:
        """Say whether silence at these times is a zero. A day without a record is a day off."""
        before = self.times[(np.searchsorted(self.times, times) - 1).clip(min=0)]
        return (times - before <= DAY) & (times >= self.times[0] - 12 * HOUR) & ~self.is_off(times)

    def covers(self, times: np.ndarray) -> np.ndarray:
        """Say whether the measure has a value shortly before each time."""
        if self.absent_is_zero:
            return self.was_worn(times)
        reach = max(5 * self.step // 4, 5 * MINUTE)
        return np.searchsorted(self.times, times) > np.searchsorted(self.times, times - reach)


def tables_of(series: Mapping[str, Series]) -> dict[str, pd.DataFrame]:
    """Give each measure as a table of `time` (µs, rising) and `value`.

    Amounts with intervals also have `length` and `wait`, and `attrs` has any `off` and `doubt`.
    """
    tables = {}
    for name, own in series.items():
        if name != QUALITY_SERIES:
            columns = {"time": own.times, "value": own.values}
            if own.whole.waits is not None:
                columns |= {"length": own.ends - own.times, "wait": own.whole.waits}
            tables[name] = pd.DataFrame(columns, copy=False)
            if own.off is not None or own.doubt:
                tables[name].attrs = {"off": own.off, "doubt": own.doubt}
    return tables
