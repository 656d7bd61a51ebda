"""Rows of text under named columns: a part of a sheet, or a list of JSON or XML records.

Columns are asked for by key: their name in lower case, with only its letters and digits.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.files.cells import to_counts, to_numbers
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import plain

TOP_ROWS = 40  # searched for a header, by every format in turn
MAX_SECTIONS = 1000
_top_rows: WeakKeyDictionary[Sheet, dict[int, list[str]]] = WeakKeyDictionary()


def key(name: str) -> str:
    return re.sub(r"[\W_]", "", plain(name))


@dataclass(frozen=True)
class NamedRows:
    names: list[str]
    rows: pd.DataFrame  # columns by position

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.names]

    def position(self, *patterns: str) -> int | None:
        """The first column whose key matches, by the first pattern that matches any."""
        for pattern in patterns:
            for column, name in enumerate(self.keys):
                if re.fullmatch(pattern, name):
                    return column
        return None

    def has(self, pattern: str) -> bool:
        return self.position(pattern) is not None

    def name(self, *patterns: str) -> str:
        column = self.position(*patterns)
        return "" if column is None else self.names[column]

    def at(self, column: int | None) -> pd.Series:
        """A column's cells; blanks for one that is absent."""
        if column not in self.rows:
            return pd.Series("", self.rows.index, "str")
        return self.rows[column]

    def cells(self, *patterns: str) -> pd.Series:
        return self.at(self.position(*patterns))

    def words(self, *patterns: str) -> pd.Series:
        """A column of categories, each as its key."""
        cells = self.cells(*patterns)
        return cells.map({cell: key(cell) for cell in cells.unique()}).astype("str")

    def numbers(self, *patterns: str) -> np.ndarray:
        return to_numbers(self.cells(*patterns))

    def counts(self, *patterns: str) -> np.ndarray:
        return to_counts(self.cells(*patterns))

    def where(self, kept: pd.Series | np.ndarray) -> Self:
        return replace(self, rows=self.rows[kept])

    def __len__(self) -> int:
        return len(self.rows)


def top_rows(sheet: Sheet) -> dict[int, list[str]]:
    """The keys of the cells in a sheet's first rows, which every format asks for in turn."""
    if sheet not in _top_rows:
        top = sheet.head.head(TOP_ROWS)
        _top_rows[sheet] = {
            row: [key(cell) for cell in cells]
            for row, cells in zip(top.index, top.to_numpy(), strict=True)
        }
    return _top_rows[sheet]


def header_row(sheet: Sheet, *patterns: str) -> int | None:
    """The first row that has a key for each of the patterns."""
    wanted = [re.compile(pattern) for pattern in patterns]
    for row, keys in top_rows(sheet).items():
        if all(any(map(pattern.fullmatch, keys)) for pattern in wanted):
            return row
    return None


def under(sheet: Sheet, row: int, stop: int | None = None) -> NamedRows:
    """The rows between a header and `stop`. Files pasted together repeat their header."""
    names = sheet.grid.loc[row].tolist()
    while len(names) > 1 and not names[-1]:
        names.pop()
    rows = sheet.grid.loc[row + 1 : None if stop is None else stop - 1]
    is_header = (rows[0] == names[0]) & (rows[len(names) - 1] == names[-1])
    return NamedRows(names, rows[~is_header])


def parts_under(sheet: Sheet, row: int) -> Iterator[NamedRows]:
    """The rows under a header a part at a time, for a table that is too long to hold."""
    names, notes = sheet.head.loc[row].tolist(), Notes()
    for chunk in sheet.chunks(notes):
        rows = chunk.loc[row + 1 :]
        if len(rows := rows[rows[0] != names[0]] if names[0] else rows):
            yield NamedRows(names, rows)
    sheet.document.notes.extend([note for note in notes if note not in sheet.document.notes])


def under_each(sheet: Sheet, rows: Sequence[int]) -> list[NamedRows]:
    """A sheet's sections, given the rows of their headers."""
    starts = rows[:MAX_SECTIONS]
    return [under(sheet, start, stop) for start, stop in zip_longest(starts, starts[1:])]


def with_header(document: Document, *patterns: str) -> Iterator[NamedRows]:
    """The table of each sheet that has these columns."""
    for sheet in document.sheets:
        row = header_row(sheet, *patterns)
        if row is not None:
            yield under(sheet, row)


def one_with_header(document: Document, *patterns: str) -> NamedRows | None:
    def in_sheet(sheet: Sheet) -> NamedRows | None:
        row = header_row(sheet, *patterns)
        return None if row is None else under(sheet, row)

    return document.in_one_sheet(in_sheet)


def labelled(sheet: Sheet, label: str) -> str:
    """The cell to the right of a label above a table; a line for each time that it recurs."""
    for row, keys in top_rows(sheet).items():
        if len(keys) > 1 and re.fullmatch(label, keys[0]):
            grid = sheet.grid
            return "\n".join(grid.loc[grid[0] == grid.loc[row, 0], 1].unique())
    return ""


def from_records(records: Iterable[Any], names: Sequence[str]) -> NamedRows:
    """These fields of each record. A name such as "a.b" reaches into a nested record."""
    kept = [record for record in records if isinstance(record, Mapping)]
    columns = {}
    for column, name in enumerate(names):
        values: list[Any] = kept
        for step in name.split("."):
            values = [value.get(step) if isinstance(value, Mapping) else None for value in values]
        if "." in name:  # or the file has flattened it
            values = [record.get(name, value) for record, value in zip(kept, values, strict=True)]
        columns[column] = [_text(value) for value in values]
    return NamedRows(list(names), pd.DataFrame(columns, range(1, len(kept) + 1), dtype="str"))


def records_in(content: Any, *keys: str) -> list[Any]:
    """The list that a JSON file is, or holds under one of `keys`."""
    if isinstance(content, dict):
        content = next((content[name] for name in keys if name in content), [content])
    return content if isinstance(content, list) else []


def first_filled(*columns: pd.Series) -> pd.Series:
    """For each row, the first of these cells that is not blank."""
    cells = columns[0]
    for other in columns[1:]:
        cells = cells.mask(cells == "", other)
    return cells


def _text(value: Any) -> str:
    """A database dump wraps values, as in {"$numberLong": "1700000000000"}."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        (value,) = value.values()
    return "" if value is None else str(value).strip().encode(errors="replace").decode()
