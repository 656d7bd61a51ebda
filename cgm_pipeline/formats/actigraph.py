"""ActiLife's CSV of an ActiGraph's counts by epoch, with or without column names and times."""

import re
from functools import partial

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stamping, Stream
from cgm_pipeline.data.units import DAY, HOUR, MINUTE, SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import measurements
from cgm_pipeline.files.dates import NO_DAY, ORDERS, day_numbers
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import TOP_ROWS, NamedRows, header_row, top_rows, under
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import (
    Cells,
    Samples,
    measure_stream,
    not_read,
    unused_numbers,
)
from cgm_pipeline.formats.tables.measures import other_numbers

AXES = ("axis1|activity", "axis2", "axis3")
COLUMN_OF = {"steps": "steps", "heart_rate": "hr|heartrate"}
# Where the columns have no names, each of these follows the first axis if the Mode has its bit.
MODE_BITS = {"axis2": 4, "axis3": 8, "steps": 1, "hr": 2}
AS_A_DATA_TABLE = "Export it from ActiLife as a data table of epochs, with column names and times"
_CLOCK = r"(\d{1,2}):([0-5]\d):([0-5]\d)(?!\d)"
_STAMP = r"\d[-/:]\d|\.\d+\."
_MODE = r"Mode *= *(\d{1,3})(?!\d)"
LONGEST_RECORDING = 3660 * DAY


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    return document.in_one_sheet(_in_sheet)


def _in_sheet(sheet: Sheet) -> list[Stream | Note] | None:
    preamble, last_row = _preamble(sheet)
    row = header_row(sheet, "axis1", "timestamp|time|epoch")
    if preamble and row is None:
        row = header_row(sheet, AXES[0])
    if row is None and not preamble:
        return None
    if re.search(r"at \d+ Hz", preamble):
        cause = "it holds an ActiGraph's raw acceleration, and not counts by epoch"
        return [not_read(sheet.document, cause, AS_A_DATA_TABLE)]
    keys = _by_mode(preamble) if row is None else top_rows(sheet)[row]
    named = [m for m, column in COLUMN_OF.items() if any(re.fullmatch(column, k) for k in keys)]
    read = partial(_read, sheet, preamble, last_row, row, named)
    kind = "_".join(["actigraph", *named])
    # The device counts epochs from its start, and knows nothing of daylight saving.
    stamps = Stamping.RUNNING if preamble else Stamping.WRITTEN
    stream = measure_stream(sheet.document, kind, [*named, "activity"], read, stamps=stamps)
    return [stream, *unused_numbers(sheet.document, _others(sheet, row, keys, last_row))]


def _others(sheet: Sheet, row: int | None, keys: list[str], last_row: int) -> list[str]:
    """Name the columns of numbers that are not read, such as light and the inclinometer's."""
    if row is None:
        cells = [cell for cell in sheet.head.loc[last_row + 1 :].head(1).values.flat if cell]
        first = sum(bool(re.search(_STAMP, cell)) for cell in cells) + len(keys)
        return [f"column {number + 1}" for number in range(first, len(cells))]
    read = "|".join([*AXES, *COLUMN_OF.values(), "vectormagnitude|vm|date|time|timestamp|epoch"])
    taken = {column for column, name in enumerate(keys) if re.fullmatch(read, name)}
    return other_numbers(sheet.head.loc[row].tolist(), sheet.head.loc[row + 1 :], taken)


def _preamble(sheet: Sheet) -> tuple[str, int]:
    """The text from ActiLife's banner to the rule under it, and that rule's row."""
    rows = top_rows(sheet)
    banner = next((r for r, keys in rows.items() if "createdbyactigraph" in "".join(keys)), None)
    if banner is None:
        return "", 0
    lines = sheet.head.head(TOP_ROWS).loc[banner:].agg(" ".join, axis=1)
    last = next(iter(lines.index[lines.str.fullmatch("[-' ]+")]), banner)
    return "\n".join(lines.loc[:last]), last


def _by_mode(preamble: str) -> list[str]:
    mode = re.search(_MODE, preamble)
    return ["axis1", *(name for name, bit in MODE_BITS.items() if mode and int(mode[1]) & bit)]


def _read(sheet: Sheet, preamble: str, last_row: int, row: int | None, named: list[str]) -> Samples:
    table = _nameless(sheet, preamble, last_row) if row is None else under(sheet, row)
    axes = [measurements(table.cells(a), sheet.document, "counts") for a in AXES if table.has(a)]
    values: dict[str, Cells] = {measure: table.cells(COLUMN_OF[measure]) for measure in named}
    values["activity"] = np.linalg.norm(axes, axis=0)
    return Samples(_times(table, preamble, sheet.document), values)


def _nameless(sheet: Sheet, preamble: str, last_row: int) -> NamedRows:
    rows = sheet.grid.loc[last_row + 1 :]
    stamps = sum(bool(re.search(_STAMP, cell)) for cell in rows.head(1).values.flat)
    names = [*[[], ["timestamp"], ["date", "time"]][min(stamps, 2)], *_by_mode(preamble)]
    if not re.search(_MODE, preamble) or (rows.head(1) != "").to_numpy().sum() < len(names):
        cause = "its columns have no names, and its header's Mode does not say what they are"
        raise InputError(sheet.document, cause, AS_A_DATA_TABLE)
    return NamedRows(names, rows)


def _times(table: NamedRows, preamble: str, document: Document) -> Cells:
    if table.has("timestamp"):
        return table.cells("timestamp").str.removesuffix("Z")  # ActiLife's Z is the local clock
    if not (table.has("date") and table.has("time|epoch")):
        return _from_the_start(len(table), preamble, document)
    dates = table.cells("date")
    if days := _days(preamble, [date for date in dates.unique() if date]):
        dates = dates.map({text: str(np.datetime64(day, "D")) for text, day in days.items()})
    return joined(pd.Series(dates, dtype="str").fillna(""), table.cells("time|epoch"))


def _from_the_start(epochs: int, preamble: str, document: Document) -> np.ndarray:
    date = re.search(r"Start Date (\S+)", preamble)
    start = _span(re.search(f"Start Time {_CLOCK}", preamble))
    epoch = _span(re.search(rf"(?:Epoch|Cycle) Period.*? {_CLOCK}", preamble))
    days = _days(preamble, [date[1]]) if date else {}
    if not date or not days or start is None or not epoch:
        cause = "its rows have no times, and its header does not settle their start and epoch"
        raise InputError(document, cause, AS_A_DATA_TABLE)
    if start >= DAY or epoch > DAY or epoch * epochs > LONGEST_RECORDING:
        cause = "its header's start time or epoch is impossible"
        raise InputError(document, cause, AS_A_DATA_TABLE)
    return days[date[1]] * DAY + start + epoch * np.arange(epochs)


def _span(clock: re.Match[str] | None) -> int | None:
    if clock is None:
        return None
    return int(clock[1]) * HOUR + int(clock[2]) * MINUTE + int(clock[3]) * SECOND


def _days(preamble: str, dates: list[str]) -> dict[str, int]:
    """Days since 1970, or nothing if the order of day and month stays open.

    The banner states that order, but can be wrong, so all of the header's dates must fit it.
    """
    checked = [*dates, *re.findall(r"(?:Start|Download) Date (\S+)", preamble)]
    by_order = np.reshape([day_numbers(date) for date in checked], (-1, len(ORDERS))).T
    fitting = {o: days for o, days in zip(ORDERS, by_order, strict=True) if NO_DAY not in days}
    stated = re.search(r"(?i)date format ([dmy])+\W([dmy])+\W([dmy])", preamble)
    if stated and (order := "".join(stated.groups()).lower()) in fitting:
        fitting = {order: fitting[order]}
    readings = {tuple(days.tolist()) for days in fitting.values()}
    return dict(zip(dates, readings.pop(), strict=False)) if len(readings) == 1 else {}


FORMAT = Format(
    "actigraph",
    "ActiGraph CSV",
    "ActiLife's counts by epoch, on the local clock: steps, any heart rate, and the vector "
    "magnitude of the axes as activity. Raw acceleration is not used.",
    met_real_files=True,
    streams=find,
)
