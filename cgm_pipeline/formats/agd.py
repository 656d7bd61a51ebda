"""ActiLife's AGD, an SQLite database of counts by epoch. Its settings name the wearer."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import SLEEP
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stamping, Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document
from cgm_pipeline.formats.raw.devices import damaged, unreadable
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples, measure_stream
from cgm_pipeline.formats.raw.periods import Periods

SQLITE, MAX_PACKED_BYTES = b"SQLite format 3\0", 256 << 20
TICKS_AT_1970 = 621_355_968_000_000_000  # .NET counts tenths of a µs from the year 1
AXES = ("axis1", "axis2", "axis3")
MEASURE_OF = {"steps": "steps", "hr": "heart_rate"}
ROWS_AT_A_TIME = 100_000


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    is_agd = document.start.startswith(SQLITE) and b"dataTimestamp" in document.start
    if not is_agd and not document.name.lower().endswith(".agd"):
        return None
    try:
        with _opened(document) as database:
            columns = _columns(database, "data")
        if not {"datatimestamp", "axis1"} <= columns:
            raise damaged(document, "AGD")
    except InputError as error:
        return unreadable(document, "agd", error)
    counted = [column for column in (*MEASURE_OF, *AXES) if column in columns]
    measures = [*(MEASURE_OF[column] for column in counted if column in MEASURE_OF), "activity"]
    read = partial(_epochs, document, counted)
    kind = "_".join(["agd", *measures[:-1]])
    # The device counts epochs from its start, and knows nothing of daylight saving.
    return [measure_stream(document, kind, measures, read, stamps=Stamping.RUNNING)]


@contextmanager
def _opened(document: Document) -> Iterator[sqlite3.Connection]:
    """Open the file so that nothing is written to it or beside it. A packed one is copied."""
    source = document.source
    try:
        with Path(source.path).open("rb") as file:
            is_plain = file.read(len(SQLITE)) == SQLITE
        address = f"{Path(source.path).absolute().as_uri()}?mode=ro&immutable=1"
        with closing(sqlite3.connect(address if is_plain else ":memory:", uri=True)) as database:
            if not is_plain:
                if source.is_larger_than(MAX_PACKED_BYTES):
                    raise InputError(document, "it is packed, and over 256 MB", "Unpack it")
                database.deserialize(b"".join(source.blocks(Notes())))
            yield database
    except InputError:
        raise
    except (sqlite3.Error, OSError, ValueError, TypeError):
        raise damaged(document, "AGD") from None


def _columns(database: sqlite3.Connection, table: str) -> set[str]:
    """A view could compute without end, so only a table counts."""
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?"
    if not database.execute(query, [table]).fetchone():
        return set()
    return {row[1].lower() for row in database.execute(f"PRAGMA table_info({table})")}


def _in_micros(column: str) -> str:
    return f"({column} - {TICKS_AT_1970}) / 10"


def _times(micros: np.ndarray) -> np.ndarray:
    possible = (micros > 0) & (micros < 4.1e15)
    return np.where(possible, np.where(possible, micros, 0).astype(np.int64), NO_TIME)


def _epochs(document: Document, columns: list[str]) -> Iterator[Samples]:
    with _opened(document) as database:
        query = f"SELECT {_in_micros('dataTimestamp')}, {', '.join(columns)} FROM data"
        cursor = database.execute(query)
        while rows := cursor.fetchmany(ROWS_AT_A_TIME):
            micros, *numbers = np.array(rows, float).T.copy()
            own = dict(zip(columns, numbers, strict=True))
            values = {MEASURE_OF[column]: own[column] for column in own if column in MEASURE_OF}
            axes = [own[axis].clip(-1e9, 1e9) for axis in AXES if axis in own]
            yield Samples(_times(micros), values | {"activity": np.linalg.norm(axes, axis=0)})


def find_periods(document: Document) -> list[Periods]:
    """The table of sleep has rows once somebody has scored the nights in ActiLife."""
    with _opened(document) as database:
        if not {"inbedtimestamp", "outbedtimestamp", "timeasleep"} <= _columns(database, "sleep"):
            return []
        columns = f"{_in_micros('inBedTimestamp')}, {_in_micros('outBedTimestamp')}, timeAsleep"
        rows = np.array(database.execute(f"SELECT {columns} FROM sleep").fetchall(), float)
    starts, ends, asleep = rows.reshape(-1, 3).T
    return [Periods(SLEEP, _times(starts), _times(ends), minutes={"asleep_min": asleep})]


FORMAT = Format(
    "agd",
    "ActiGraph AGD",
    "ActiLife's database of counts by epoch, on the local clock: steps, any heart rate, the vector "
    "magnitude of the axes as activity, and any sleep that was scored. It is opened read-only.",
    met_real_files=True,
    streams=find,
    periods=find_periods,
)
