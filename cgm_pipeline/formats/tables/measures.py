"""Any table with times and a measure of the vocabulary is a wearable's, with no mapping."""

import re
from collections.abc import Callable, Container, Hashable, Set
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.reading import Quality
from cgm_pipeline.data.selection import QUALITY_SERIES
from cgm_pipeline.data.stream import Device, Stream
from cgm_pipeline.data.units import DAY
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import spread, starts_with_digit
from cgm_pipeline.files.dates import is_dated
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import matching, plain
from cgm_pipeline.files.sections import TOP_ROWS, key
from cgm_pipeline.files.stamps import split_stamps
from cgm_pipeline.formats.measure_names import Named, read_header
from cgm_pipeline.formats.raw.measures import (
    MAP_IT,
    Cells,
    Samples,
    measure_stream,
    not_read,
    unused_numbers,
)
from cgm_pipeline.formats.tables.glucose import KINDS, LOADED_UNSEEN_BYTES
from cgm_pipeline.formats.tables.glucose_columns import GLUCOSE, likely_id_column, patient_ids
from cgm_pipeline.formats.tables.layout import (
    UNDATED,
    TableShape,
    find_layout,
    rough_times,
    sections,
)
from cgm_pipeline.formats.tables.log import CARBS_AMONG_NUTRIENTS, HEADERS, NUTRIENT_HEADERS
from cgm_pipeline.formats.tables.measure_columns import (
    SLOWEST_DEVICE,
    MeasureColumns,
    could_name_a_measure,
    holds_words,
    is_any_value,
    measure_columns,
    median_step,
)
from cgm_pipeline.formats.tables.row_facts import RowFacts, row_facts

ROWS_JUDGED = 5000
_LABELS = f"^{KINDS}$"
_BOOKKEEPING = r"index$|^unnamed|^$|^row|^id$"


@dataclass(frozen=True)
class _Table:
    """A sheet as its head shows it. Only `rows` reads the rest."""

    sheet: Sheet
    shape: TableShape
    patient: int | None

    def rows(self) -> pd.DataFrame:
        """Return the rows without the header, which files that were pasted together repeat."""
        body = self.sheet.grid.loc[self.shape.body.index[0] :]
        column = self.shape.time[0]
        again = [cell for cell in self.shape.above[column] if cell]
        repeats = body[column].isin(again)
        return body[~repeats] if repeats.any() else body

    def samples(self, rows: pd.DataFrame, values: dict[str, Cells], facts: RowFacts) -> Samples:
        column = self.patient
        ids = None if column is None else patient_ids(rows[column], self.shape.names[column])
        samples = Samples(self.shape.stamps(rows), values, ids, offsets=self.shape.offsets(rows))
        return facts.onto(samples, rows, self.shape)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the header leaves open about the table's times."""
        shape, column = self.shape, self.shape.offset_column
        if shape.elapsed:
            return (UNDATED,)
        if column is None or shape.is_utc or "local" in shape.names[shape.time[-1]]:
            return ()
        # An offset that is named after another column of times belongs to that column.
        stem = shape.names[column].partition("offset")[0]
        others = (shape.names[each] for each in shape.all_times - set(shape.time))
        first = shape.stamps(shape.body.head(1))
        is_zoned = not np.isnan(split_stamps(first, "").utc_offset).all()
        if is_zoned or (stem and any(name.startswith(stem) for name in others)):
            return ()
        cause = f"its column {shape.headers[column]} has offsets from UTC, but its times do not "
        cause += "say whether they are UTC, and were taken as local"
        return (Note("offset_unused", cause, "Add UTC or local to the header of the times"),)

    def stream(
        self, names: list[Named], cells: Callable[[], Samples], kind: str, **facts: Any
    ) -> Stream:
        return measure_stream(
            self.sheet.document,
            kind,
            [name.measure.name for name in names],
            cells,
            clock=Clock(dated=not self.shape.elapsed, utc=self.shape.is_utc),
            units={name.measure.name: name.unit for name in names},
            has_ids=self.patient is not None,
            notes=self.notes,
            **facts,
        )


def find(document: Document, patient_column: str | None) -> list[Stream | Note]:
    found = [each for sheet in document.sheets for each in _in_sheet(sheet, patient_column) or []]
    kinds = [each.kind for each in found if isinstance(each, Stream)]
    if len(set(kinds)) < len(kinds):
        cause = "several sheets have the same measures, and may be one patient or several"
        return [not_read(document, cause, "Save each sheet as a file in its patient's folder")]
    return found


def _in_sheet(sheet: Sheet, patient_column: str | None) -> list[Stream | Note] | None:
    source = sheet.document.source
    folder = PurePosixPath(source.relative or source.path).parent.name
    titles = [sheet.name, source.name.partition(".csv")[0]]
    if (of_folder := read_header(folder)) and not of_folder.doubtful:
        titles.append(folder)  # as in a study that is filed by kind of data
    top = dict.fromkeys(sheet.head.head(TOP_ROWS).to_numpy().ravel())
    cells = [cell for cell in top if 0 < len(cell) < 80 and not cell[0].isdigit()]
    has_labels = any(re.search(_LABELS, plain(cell)) for cell in cells)
    if not has_labels and not could_name_a_measure(cells, titles):
        return None
    # A table with glucose is loaded anyway, and its watch may start days after its CGM.
    with_glucose = any(re.search(GLUCOSE, plain(cell)) for cell in cells)
    whole = with_glucose and not sheet.document.is_longer_text_than(LOADED_UNSEEN_BYTES)
    try:
        shape = find_layout(sections(sheet.grid if whole else sheet.head)[0], source)
    except InputError:
        return None  # the search for glucose says what is wrong with it
    if not rough_times(shape).size:
        return None
    table = _Table(sheet, shape, _patient_column(shape, patient_column))
    if re.search(GLUCOSE, plain(" ".join(titles[:2]))):
        titles = []
    is_all = whole or sheet.document.is_small
    empty = {c for c, column in shape.body.items() if is_all and (column == "").all()}
    return _by_column(table, titles, empty) or _by_label(table)


def _patient_column(shape: TableShape, setting: str | None) -> int | None:
    is_named = setting and plain(setting) in shape.names
    return shape.names.index(plain(setting)) if is_named else likely_id_column(shape)


def _by_column(
    table: _Table, titles: list[str], empty: set[Hashable]
) -> list[Stream | Note] | None:
    shape, headers, document = table.shape, table.shape.headers, table.sheet.document
    shape, times = _timed_rows(shape)
    taken = {c for c in shape.body.columns if c in empty or c == table.patient} | shape.all_times
    of_rows = row_facts(shape, {table.patient}, has_amounts=True)
    rows_differ = {of_rows.end, of_rows.duration, of_rows.device} != {None}
    columns = measure_columns(shape, headers, titles, taken, times, rows_differ)
    unused: list[Stream | Note] = [
        not_read(document, f"its column {headers[column] or column + 1} {why}", MAP_IT)
        for column, why in columns.refused.items()
    ]
    if not columns.found:
        return unused
    has_amounts = any(name.measure.summed for name in columns.found.values())
    facts = row_facts(shape, {table.patient, *columns.found}, has_amounts)
    taken |= {*columns.found, *columns.refused, *(columns.quality or [])[:1], *facts.columns}
    unused += unused_numbers(document, _other_numbers(table, taken))
    rated = Quality(column=QUALITY_SERIES, bad="low")
    stream = table.stream(
        list(columns.found.values()),
        partial(_read_columns, table, columns, facts),
        _kind(headers, columns, median_step(times)),
        device=Device(quality=rated, threshold=columns.quality[1]) if columns.quality else Device(),
    )
    return [stream, *unused]


def _kind(headers: list[str], columns: MeasureColumns, step: float) -> str:
    """The header alone decides, so that a day with an empty column joins the other days."""
    named = [*filter(None, map(read_header, headers)), *columns.found.values()]
    measures = {name.measure.name for name in named}
    # Sums by the hour must not be joined to the same steps by the minute.
    prefix = "hourly_table" if step > SLOWEST_DEVICE / 2 else "table"
    return "_".join([prefix, *(name for name in MEASURES if name in measures)])


def _timed_rows(shape: TableShape) -> tuple[TableShape, np.ndarray]:
    """Sample the rows that have a time. Their times are right at least within each day."""
    rows = spread(shape.body, ROWS_JUDGED)
    parts = split_stamps(shape.stamps(rows), "")
    dated = is_dated(parts.days)
    return replace(shape, body=rows[dated]), (parts.days.max(axis=1) * DAY + parts.clock)[dated]


def _other_numbers(table: _Table, taken: Set[int | None]) -> list[str]:
    shape = table.shape
    taken = taken | {shape.offset_column} if shape.is_utc else taken
    return other_numbers(shape.headers, shape.body, taken)


def other_numbers(
    headers: list[str], body: pd.DataFrame, taken: Container[int | None]
) -> list[str]:
    """List the headers of the numeric columns that are neither taken, glucose nor a log's."""
    of_logs = "|".join([*HEADERS.values(), CARBS_AMONG_NUTRIENTS])
    if any(re.fullmatch(of_logs, key(header)) for header in headers):
        of_logs = "|".join([of_logs, *NUTRIENT_HEADERS.values()])
    return [
        header
        for column, header in enumerate(headers)
        if column not in taken
        and column in body
        and not re.search(f"{GLUCOSE}|{_BOOKKEEPING}", plain(header))
        and not re.fullmatch(of_logs, key(header))
        and starts_with_digit(body[column]).any()
        and not holds_words(body[column].head(ROWS_JUDGED))
    ]


def _read_columns(table: _Table, columns: MeasureColumns, facts: RowFacts) -> Samples:
    rows = table.rows()
    values: dict[str, Cells] = {name.measure.name: rows[c] for c, name in columns.found.items()}
    if columns.quality:
        values[QUALITY_SERIES] = rows[columns.quality[0]]
    return table.samples(rows, values, facts)


def _by_label(table: _Table) -> list[Stream | Note] | None:
    """One column holds any measure, and another says row by row which."""
    names, document = table.shape.names, table.sheet.document
    label = next(iter(matching(names, _LABELS)), None)
    value = next((c for c, name in enumerate(names) if name and is_any_value(name)), None)
    if label is None or value is None:
        return None
    rows = cache(table.rows)
    try:
        labels = rows()[label].unique()[:1000]
    except InputError:
        return None  # the search for glucose says what is wrong with it
    unit = next(iter(matching(names, "^units?$")), None)
    taken = {label, value, table.patient}

    def read(text: str, measure: str) -> Samples:
        own = rows()[rows()[label] == text]
        facts = row_facts(table.shape, taken, MEASURES[measure].summed)
        return table.samples(own, {measure: own[value]}, facts)

    shared = table.patient is not None and rows()[table.patient].nunique() > 1
    streams: dict[str, Stream] = {}
    for text in labels:
        name = read_header(text.removeprefix("HKQuantityTypeIdentifier"))
        if name is None or name.doubtful or name.measure.name in streams:
            continue
        own = rows()[rows()[label] == text].head(2000)
        if median_step(rough_times(replace(table.shape, body=own))) <= SLOWEST_DEVICE:
            name = Named(name.measure, name.unit if unit is None else own[unit].iloc[0])
            reader = partial(read, text, name.measure.name)
            kind = f"table_{name.measure.name}"
            streams[name.measure.name] = table.stream([name], reader, kind, shared=shared)
    if not streams:
        return None
    others = sum(not re.search(GLUCOSE, plain(text)) for text in labels) - len(streams)
    cause = (
        f"{others} other kinds of row in its column {table.shape.headers[label]} are no measures"
    )
    unused = [not_read(document, cause, "Save them as a table, and map it under wearables")]
    taken |= table.shape.all_times | row_facts(table.shape, taken, has_amounts=True).columns
    numbers = unused_numbers(document, _other_numbers(table, taken))
    return [*streams.values(), *(unused if others else []), *numbers]
