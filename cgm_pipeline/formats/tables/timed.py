"""Stream any table with a time column, in memory that does not grow with the file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch
from cgm_pipeline.data.units import HOUR
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.dates import choose_order, is_dated
from cgm_pipeline.files.document import LoadedSheet, Sheet
from cgm_pipeline.files.grid import plain, rows_with
from cgm_pipeline.files.numbers import measurements
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import joined, parse_stamps, split_stamps

HEADER_ROWS = 500  # a header stands no lower


@dataclass(frozen=True)
class TimedTable:
    sheet: Sheet
    header_row: int
    header: list[str]
    time: list[int]
    only: tuple[int, str] | None = None  # keep rows with this text in this column
    whole: frozenset[str] = frozenset()  # columns that never have decimals, by plain name

    @property
    def source(self) -> Source:
        return self.sheet.document.source

    def position(self, name: str) -> int:
        return [plain(cell) for cell in self.header].index(plain(name))

    def split_by(self, column: int) -> dict[str, "TimedTable"]:
        """A table in memory for each text in `column`."""
        chunks = [rows for _, rows in self._chunks(Notes())]
        if not chunks:
            return {"": self}
        return {
            str(key): replace(self, sheet=LoadedSheet(self.sheet.document, self.sheet.name, rows))
            for key, rows in pd.concat(chunks).groupby(column)
        }

    def _chunks(self, notes: Notes) -> Iterator[tuple[pd.Series, pd.DataFrame]]:
        found = False
        for chunk in self.sheet.chunks(notes):
            rows = chunk[chunk.index > self.header_row].reindex(
                columns=range(len(self.header)), fill_value=""
            )
            rows = rows[rows[self.time[0]] != self.header[self.time[0]]]
            if self.only:
                rows = rows[rows[self.only[0]] == self.only[1]]
            if len(rows):
                found = True
                cells = [rows[column] for column in self.time]
                yield (joined(*cells) if len(cells) > 1 else cells[0]), rows
        if self.only and not found:
            cause = f"no row has '{self.only[1]}' in the column {self.header[self.only[0]]}"
            raise InputError(self.source, cause, "Call the patient by the ID that the file uses")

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
        """Samples on the file's own clock, in file order, NO_TIME included."""
        for cells, rows in self._chunks(notes):
            stamps = parse_stamps(cells, self.source, order, Notes())
            values = {
                c: measurements(rows[self.position(c)], self.source, c, plain(c) in self.whole)
                for c in columns
            }
            yield Batch(stamps.times, values, stamps.utc)


def find_header(head: pd.DataFrame, required: list[str]) -> int | None:
    """The first row that has all these column names."""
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
