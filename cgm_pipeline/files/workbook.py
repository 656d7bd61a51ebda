"""Excel workbooks as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source, check_expansion

MAX_WORKBOOK_BYTES = 256 << 20
MAX_ROWS = 1_048_576  # Excel's own limit


def is_workbook(source: Source) -> bool:
    return source.head(4) == b"PK\x03\x04"


def workbook_rows(source: Source, notes: Notes) -> list[list[str]]:
    """The rows of the longest sheet."""
    from openpyxl import load_workbook

    content = io.BytesIO()
    for block in source.blocks(notes):
        if content.write(block) and content.tell() > MAX_WORKBOOK_BYTES:
            raise UnrecognisedError(source, "it is an archive or a huge workbook", "Unpack it")
    try:
        members = zipfile.ZipFile(content).infolist()
        check_expansion(source, content.getbuffer().nbytes, sum(m.file_size for m in members))
        if not any(member.filename.startswith("xl/") for member in members):
            raise UnrecognisedError(source, "it is an archive, not a table", "Unpack it")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(content, read_only=True, data_only=True)
            sheets = [rows for sheet in book.worksheets if (rows := list(_rows(sheet)))]
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        cause = "the workbook or archive is damaged"
        raise InputError(source, cause, "Save or download it again") from None
    if not sheets:
        raise InputError(source, "the workbook is empty", "Export it again, or remove it")
    longest = max(sheets, key=len)
    if len(sheets) > 1:
        if sum(rows[0] == longest[0] for rows in sheets) > 1:
            cause = "several sheets have the same columns, and may be one patient or several"
            raise InputError(source, cause, "Save each sheet as a file in its patient's folder")
        notes.warn(f"of {len(sheets)} sheets, only the longest was read")
    return longest


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    for _, row in zip(range(MAX_ROWS), sheet.iter_rows(values_only=True), strict=False):
        if any(cell is not None for cell in row):
            yield [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "milliseconds").removesuffix(".000").removesuffix(" 00:00:00")
    if isinstance(cell, timedelta):
        return str(timedelta(seconds=round(cell.total_seconds())))
    return "" if cell is None else str(cell)
