"""Tables whose columns a format or a user's mapping names, read in batches of any number."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatch

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading, TableMapping
from cgm_pipeline.data.stream import Batch, Device, Stamping, Stream
from cgm_pipeline.data.units import HOUR
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.cells import categories, measurements
from cgm_pipeline.files.dates import choose_order, is_dated
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import plain, rows_with
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import joined, parse_stamps, split_stamps
from cgm_pipeline.formats.measure_names import measures_in
from cgm_pipeline.formats.raw.measures import not_read, of_people
from cgm_pipeline.formats.tables.measures import other_numbers

HEADER_ROWS = 500  # searched for a header whose names are known


@dataclass(frozen=True)
class TimedTable:
    sheet: Sheet
    header_row: int
    header: list[str]
    time: list[int]
    ids: int | None = None  # the column that says whose each row is
    whole: frozenset[str] = frozenset()  # columns that never have decimals, by plain name

    @property
    def source(self) -> Source:
        return self.sheet.document.source

    def position(self, name: str) -> int:
        return [plain(cell) for cell in self.header].index(plain(name))

    def _chunks(self, notes: Notes) -> Iterator[tuple[pd.Series, pd.DataFrame]]:
        for chunk in self.sheet.chunks(notes):
            rows = chunk[chunk.index > self.header_row].reindex(
                columns=range(len(self.header)), fill_value=""
            )
            rows = rows[rows[self.time[0]] != self.header[self.time[0]]]
            if len(rows):
                cells = [rows[column] for column in self.time]
                yield (joined(*cells) if len(cells) > 1 else cells[0]), rows

    def date_order(self, setting: str | None, notes: Notes) -> str | None:
        """Decide from the whole file, keeping only the rows where the hour or date changes."""
        days: list[np.ndarray] = []
        clocks = []
        for cells, _ in self._chunks(Notes()):
            parts = split_stamps(cells, self.source)
            if not days and is_dated(parts.days).any() and not np.ptp(parts.days, axis=1).any():
                return None  # year first, or months by name
            change = np.diff(parts.clock // HOUR).astype(bool) | np.diff(parts.days, axis=0).any(
                axis=1
            )
            kept = np.r_[True, change] | np.r_[change, True]
            days.append(parts.days[kept])
            clocks.append(parts.clock[kept])
        if not days:
            return None
        return choose_order(
            np.concatenate(days), np.concatenate(clocks), setting, self.source, notes
        )

    def batches(self, columns: list[str], order: str | None, notes: Notes) -> Iterator[Batch]:
        """Yield the samples on the file's own clock, in file order, NO_TIME included."""
        for cells, rows in self._chunks(notes):
            stamps = parse_stamps(cells, self.source, order, Notes())
            values = {
                c: measurements(rows[self.position(c)], self.source, c, plain(c) in self.whole)
                for c in columns
            }
            ids = None if self.ids is None else categories(rows[self.ids])
            yield of_people(Batch(stamps.times, values, stamps.utc, ids), notes)


def find_header(head: pd.DataFrame, required: list[str]) -> int | None:
    """Return the first row that has all these column names."""
    wanted = {plain(name) for name in required}
    wordy = rows_with(head.head(HEADER_ROWS), r"^[^\d-]")[:200]
    for row, cells in zip(wordy, head.loc[wordy].to_numpy(), strict=True):
        if wanted <= set(map(plain, cells)):
            return int(row)
    return None


def refuse_twins(source: Source, header: list[str], used: list[str]) -> None:
    names = [plain(cell) for cell in header]
    if twin := next((name for name in used if names.count(plain(name)) > 1), None):
        raise InputError(source, f"two columns are called {twin}", "Rename or remove one")


def find_mapped_stream(document: Document, reading: Reading) -> Stream | None:
    if not reading.wearables:
        return None
    return document.in_one_sheet(lambda sheet: _in_sheet(sheet, reading))


def _in_sheet(sheet: Sheet, reading: Reading) -> Stream | None:
    source, head = sheet.document.source, sheet.head
    for number, mapping in enumerate(reading.wearables, start=1):
        if mapping.files and not fnmatch(source.name.lower(), mapping.files.lower()):
            continue
        columns = list(
            dict.fromkeys(
                [*mapping.features, *([mapping.quality.column] if mapping.quality else [])]
            )
        )
        required = [*mapping.time, *columns, *([mapping.patient] if mapping.patient else [])]
        if (row := find_header(head, required)) is not None:
            header = head.loc[row].tolist()
            refuse_twins(source, header, required)
            position = [plain(cell) for cell in header].index
            ids = position(plain(mapping.patient)) if mapping.patient else None
            table = TimedTable(sheet, row, header, [position(plain(n)) for n in mapping.time], ids)
            return _stream(f"table{number}", columns, mapping, reading, table)
        if mapping.files:
            cells = [cell for cell in head.head(20).to_numpy().ravel() if cell[:1].isalpha()]
            lacking = [
                name for name in required if plain(name) not in map(plain, cells)
            ] or required
            cause = f"it has no column '{lacking[0]}'{suggest(lacking[0], cells)}"
            raise InputError(source, cause, "Correct the mapping under wearables")
    return None


def _stream(
    kind: str, columns: list[str], mapping: TableMapping, reading: Reading, table: TimedTable
) -> Stream:
    codes = {plain(name): values for name, values in mapping.no_value.items()}

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        for batch in table.batches(wanted, table.date_order(reading.date_order, notes), notes):
            values = {
                name: np.where(np.isin(column, codes.get(plain(name), [])), np.nan, column)
                for name, column in batch.values.items()
            }
            yield replace(batch, values=values, utc=batch.utc or mapping.utc)

    taken = {*table.time, table.ids, *map(table.position, columns)}
    others = other_numbers(table.header, table.sheet.head.loc[table.header_row + 1 :], taken)
    cause = f"the mapping under wearables does not name its numbers in {', '.join(others)}"
    unused = not_read(table.source, cause, "To use a column, add it to the mapping's features")
    return Stream(
        (str(table.source),),
        kind,
        columns,
        batches,
        *measures_in(columns),
        stamps=Stamping.WRITTEN,
        device=Device(mapping.features, mapping.quality),
        notes=(unused,) if others else (),
        has_ids=table.ids is not None,
        shared=table.ids is not None,
    )
