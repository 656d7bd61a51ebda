"""What a vendor's module tells the rest of the program, as its constant FORMAT."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.raw.glucose import Export, NoReadings
from cgm_pipeline.formats.raw.log import Log
from cgm_pipeline.formats.raw.periods import Periods


@dataclass(frozen=True)
class Naming:
    """The names of a device's files, by which even a damaged one is known to be the device's."""

    device: str
    files: re.Pattern[str]
    always_written: re.Pattern[str]  # any other file of the device's may be empty
    recording: Callable[[Source], str]  # what the setting `recordings` calls a file's recording


@dataclass(frozen=True)
class Format:
    """A reader for each kind of stream that the format has.

    A reader returns None for another format's file, and decides that cheaply: from a sheet's head,
    a key or a root tag. `log` is asked about the files that `glucose` claimed, and about every
    unclaimed table if the format has `log_columns`. `periods` is asked about the files that
    `glucose` or `streams` claimed (`streams` may claim one with an empty list), and about every
    plain table if the format has neither reader.
    """

    name: str
    title: str
    description: str  # for the manual: which files are read, and what in them counts
    met_real_files: bool = False
    glucose: Callable[[Document], Export | NoReadings | None] | None = None
    log: Callable[[Document], Log | None] | None = None
    # A wearable's streams, with a Note for each part of the file that is not read.
    streams: Callable[[Document, Reading], Sequence[Stream | Note] | None] | None = None
    is_recorder: bool = False  # its files hold nothing else, so it is tried before the others
    log_columns: tuple[str, ...] = ()  # the keys of the amounts in a log that is a file of its own
    by_position: bool = False  # known by the order of its columns, so it is tried after the others
    naming: Naming | None = None
    periods: Callable[[Document], Sequence[Periods] | None] | None = None  # sleep and workouts
    kept_step: int = 0  # µs; a patient's record keeps finer samples as their means over this step
