"""A wearable file as batches of samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import chain

import numpy as np

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Quality
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source


@dataclass(frozen=True)
class Batch:
    """Samples and their times in µs. NaN is no value."""

    times: np.ndarray
    values: dict[str, np.ndarray]
    utc: bool = False

    def rows(self, chosen: np.ndarray | slice) -> "Batch":
        values = {name: column[chosen] for name, column in self.values.items()}
        return Batch(self.times[chosen], values, self.utc)


def joined(batches: list[Batch]) -> Batch:
    first = batches[0]
    if len(batches) == 1:
        return first
    values = {name: np.concatenate([b.values[name] for b in batches]) for name in first.values}
    return Batch(np.concatenate([batch.times for batch in batches]), values, first.utc)


class Stamping(Enum):
    """What a recording's times are. `streams.wearables.stamps` makes them all PLACED."""

    PLACED = auto()  # on the patient's timeline
    WRITTEN = auto()  # as the file has them: its order, its clock, and NO_TIME where unreadable
    SYNCED = auto()  # as WRITTEN, by a clock that is known to follow daylight saving
    ARRIVALS = auto()  # as WRITTEN, of the packets that brought beat intervals
    FRAMES = auto()  # on the timeline, but of the frames that brought a waveform


@dataclass(frozen=True)
class Published:
    """The columns that the paper takes from a device. They come from several of its files."""

    features: list[str]
    quality: Quality
    files: dict[str, str]  # by column, the file that holds it


@dataclass(frozen=True)
class Recording:
    """A recognised file. Files of one `kind` are parts of one stream."""

    source: Source
    kind: str
    columns: list[str]
    batches: Callable[[list[str], Notes], Iterator[Batch]]
    default_features: list[str] = field(default_factory=list)
    quality: Quality | None = None
    # Of a table with an ID column: one person's rows, streamed; everyone's, held in memory.
    of_patient: Callable[[str], "Recording"] | None = None
    by_patient: Callable[[], dict[str, "Recording"]] | None = None
    published: Published | None = None
    confidence: str = ""  # the column of the device's trust in itself, from 0 to 100
    measures: dict[str, str] = field(default_factory=dict)  # by column, its name in the vocabulary
    stamps: Stamping = Stamping.PLACED
    threshold: float | None = None  # for the quality column, where its scale suggests one
    dates_known: bool = True  # False where times count from a start


def samples(recording: Recording, columns: list[str], notes: Notes) -> Iterator[Batch]:
    """The batches that hold anything, of which there must be one."""
    batches = (batch for batch in recording.batches(columns, notes) if batch.times.size)
    first = next(batches, None)
    if first is None:
        raise InputError(recording.source, "it has no samples", "Copy it again, or remove it")
    return chain([first], batches)
