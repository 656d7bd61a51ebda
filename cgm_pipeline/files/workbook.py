"""Excel workbooks, old and new, as a grid of text for each sheet."""

import io
import re
import zipfile
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.grid import from_rows, tidy
from cgm_pipeline.files.sources import Source, check_expansion

MAX_WORKBOOK_BYTES, MAX_UNPACKED_BYTES = 256 << 20, 1 << 30
MAX_CELLS = 30_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
_USE_OF_SHARED_TEXT = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""")

TABLE_ROWS = 12  # a shorter sheet is taken for a note

Rows = list[list[Any]]


class _Tab(NamedTuple):
    name: str
    rows: Rows
    is_hidden: bool


def is_workbook(source: Source) -> bool:
    return source.head(4).startswith((_ZIP, _OLD_EXCEL))


def workbook_rows(source: Source, notes: Notes) -> list[list[str]]:
    """The rows of the longest sheet."""
    return max(read_sheets(source, notes).values(), key=len).to_numpy().tolist()


def read_sheets(source: Source, notes: Notes) -> dict[str, pd.DataFrame]:
    """The sheets that hold anything, by name. Hidden ones count only if no other has a table."""
    content = _content(source, notes)
    try:
        found = _new_sheets(source, content) if content.startswith(_ZIP) else _old_sheets(content)
    except (InputError, MemoryError):
        raise
    except Exception:  # the libraries pass on whatever their zip and XML parsers raise
        cause = "it is a damaged archive, or a damaged, old or locked Excel file"
        raise InputError(source, cause, "Download it again, or save it as .xlsx or CSV") from None
    grids = {
        name: tidy(from_rows(source, [[_text(cell) for cell in row] for row in rows]), 1)
        for name, rows in _shown(found, notes).items()
    }
    grids = {name: grid for name, grid in grids.items() if not grid.empty}
    if not grids:
        raise UnrecognisedError(source, "the workbook is empty", "Export it again, or remove it")
    return grids


def _shown(sheets: list[_Tab], notes: Notes) -> dict[str, Rows]:
    """What its owner hid is an old copy or a program's notes, unless it is the only table."""
    tables = [sheet for sheet in sheets if len(sheet.rows) >= TABLE_ROWS]
    kept = [sheet for sheet in sheets if not sheet.is_hidden]
    if all(sheet.is_hidden for sheet in tables):
        kept += tables
    elif any(sheet.is_hidden for sheet in tables):
        notes.warn(
            "hidden_sheets",
            "its hidden sheets were not read",
            "Unhide any that holds data which you want",
        )
    return {sheet.name: sheet.rows for sheet in kept}


def _content(source: Source, notes: Notes) -> bytes:
    if source.is_larger_than(MAX_WORKBOOK_BYTES):
        raise UnrecognisedError(source, "it is an archive or a huge workbook", "Unpack it")
    return b"".join(source.blocks(notes))


def _new_sheets(source: Source, content: bytes) -> list[_Tab]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        remedy = "Unpack it, or save it as .xlsx or CSV"
        raise UnrecognisedError(source, "it is an archive, not a table", remedy)
    unpacked = sum(member.file_size for member in archive.infolist())
    check_expansion(source, len(content), unpacked)
    if unpacked > MAX_UNPACKED_BYTES or _would_swell(archive):
        cause = f"the workbook spans over {MAX_CELLS:,} cells, or holds over 1 GB of text"
        raise InputError(source, cause, "Delete stray cells far from the table, or save it as CSV")
    return _with_calamine(content)


def _would_swell(archive: zipfile.ZipFile) -> bool:
    """Calamine fills the rectangle up to a sheet's farthest cell, and copies each shared text."""
    text_sizes: list[int] = []
    parts = [name for name in archive.namelist() if name.lower().endswith(".xml")]
    for name in parts:
        if name.lower().endswith("sharedstrings.xml"):
            text_sizes = list(map(len, _SHARED_TEXT.split(archive.read(name))[1:]))
    cells = text_bytes = 0
    for name in parts:
        content = archive.read(name)
        columns, last_row = set(), 0
        for cell in _FILLED_CELL.finditer(content):
            columns.add(cell[1])
            last_row = max(last_row, int(cell[2]))
        cells += last_row * max(map(_column_number, columns), default=0)
        text_bytes += sum(text_sizes[int(use[1])] for use in _USE_OF_SHARED_TEXT.finditer(content))
    return cells > MAX_CELLS or text_bytes > MAX_UNPACKED_BYTES


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**i for i, letter in enumerate(letters.upper()[::-1]))


def _old_sheets(content: bytes) -> list[_Tab]:
    try:
        return _with_calamine(content)
    except ValueError:  # it refuses some of Diasend's files
        return _with_xlrd(content)


def _with_calamine(content: bytes) -> list[_Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            _Tab(
                sheet.name,
                book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False),
                sheet.visible != SheetVisibleEnum.Visible,
            )
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in its Rust code is no Exception
        raise ValueError("calamine cannot read it") from error


def _with_xlrd(content: bytes) -> list[_Tab]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment

    return [
        _Tab(sheet.name, [list(map(value, row)) for row in sheet], bool(sheet.visibility))
        for sheet in book.sheets()
    ]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "milliseconds").removesuffix(".000").removesuffix(" 00:00:00")
    if isinstance(cell, timedelta):
        return str(timedelta(seconds=round(cell.total_seconds())))
    return str(cell)
