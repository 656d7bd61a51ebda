"""Tables of text cells: numbered columns, indexed by row number in the file."""

import io
import re
import unicodedata
from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files import text
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import BLOCK_BYTES, Source

HEAD_BYTES = 256 << 10
MAX_ROWS = 20_000_000
MAX_CELLS_PER_BLOCK = 50_000_000


def grid_chunks(source: Source, notes: Notes, size: int = BLOCK_BYTES) -> Iterator[pd.DataFrame]:
    """Stream a table. Cells are trimmed and empty rows are left out."""
    separator, next_row, previous_line = "", 1, b""
    for block in text.line_blocks(source, notes, size):
        block = _unwrapped(source, block)
        separator = separator or text.find_separator(block)
        if not block.endswith(b"\n") and previous_line:
            last, previous = (text.split_rows(source, b, separator) for b in (block, previous_line))
            if last and previous and last[-1] and text.is_cut_off(last[-1], previous[-1]):
                notes.warn(text.CUT_OFF)
                return
        previous_line = block.rstrip(b"\n").rpartition(b"\n")[2]
        chunk = _split(source, block, separator)
        yield tidy(chunk, next_row)
        next_row += len(chunk)


def read_head(source: Source) -> pd.DataFrame:
    """Enough rows to recognise a format."""
    chunks = (chunk for chunk in grid_chunks(source, Notes(), HEAD_BYTES) if len(chunk))
    head = next(chunks, None)
    if head is None:
        raise InputError(source, "every row is empty", "Export it again, or remove it")
    return head


def read_grid(source: Source, notes: Notes) -> pd.DataFrame:
    chunks, rows = [], 0
    for chunk in grid_chunks(source, notes):
        chunks.append(chunk)
        if (rows := rows + len(chunk)) > MAX_ROWS:
            raise InputError(source, f"it has over {MAX_ROWS:,} rows", "Split it by patient")
    return pd.concat(chunks).fillna("")


def plain(name: str) -> str:
    """A header without case, accents or odd spaces."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unicodedata.normalize("NFC", bare).split())


def headers(row: pd.Series) -> list[str]:
    return [plain(cell) for cell in row]


def matching(names: list[str], pattern: str) -> list[int]:
    return [index for index, name in enumerate(names) if re.search(pattern, name)]


def rows_with(grid: pd.DataFrame, pattern: str) -> pd.Index:
    found = pd.Series(False, index=grid.index)
    for _, column in grid.items():
        found |= column.str.contains(pattern, case=False)
    return grid.index[found]


def _unwrapped(source: Source, block: bytes) -> bytes:
    """Undo a spreadsheet that took each whole line for one cell and quoted it."""
    lines = block[:20_000].splitlines()[:-1]
    wrapped = sum(bool(re.fullmatch(rb'"(?:[^"]|"")*[,;\t](?:[^"]|"")*"', line)) for line in lines)
    if not lines or wrapped < 0.9 * len(lines):
        return block
    return "".join("".join(row) + "\n" for row in text.split_rows(source, block, "\0")).encode()


def _split(source: Source, block: bytes, separator: str) -> pd.DataFrame:
    width = block.partition(b"\n")[0].count(separator.encode()) + 1
    _check_size(source, width, 1)
    try:
        if re.search(re.escape(separator).encode() + b' +"', block):
            raise pa.ArrowInvalid("Arrow takes a quote after a space for text")
        chunk = arrow_csv.read_csv(
            io.BytesIO(block),
            arrow_csv.ReadOptions(
                autogenerate_column_names=True, use_threads=False, block_size=len(block) + 1
            ),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types={f"f{i}": pa.string() for i in range(width)}),
        ).to_pandas()
        chunk = chunk.set_axis(range(chunk.shape[1]), axis=1).astype("str").fillna("")
    except pa.ArrowInvalid:  # ragged rows
        chunk = from_rows(source, text.split_rows(source, block, separator))
    if b'"' in block and len(rows_with(chunk, rf"\n.*\d:\d\d.*[{separator}]")):
        raise text.unclosed_quote(source)
    return chunk


def from_rows(source: Source, rows: list[list[str]]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    _check_size(source, width, len(rows))
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype="str")


def _check_size(source: Source, width: int, height: int) -> None:
    if width > text.MAX_COLUMNS or width * height > MAX_CELLS_PER_BLOCK:
        cause = f"a row has {width:,} columns, too many for a table of this length"
        raise UnrecognisedError(source, cause, f"Keep to {text.MAX_COLUMNS:,} columns or fewer")


def tidy(chunk: pd.DataFrame, first_row: int) -> pd.DataFrame:
    chunk = pd.DataFrame({index: _tidy_cells(cells) for index, cells in chunk.items()})
    chunk.index = pd.RangeIndex(first_row, first_row + len(chunk))
    return chunk[(chunk != "").any(axis=1)]


def _tidy_cells(cells: pd.Series) -> pd.Series:
    if not cells.str.isascii().all():
        cells = cells.str.normalize("NFKC")  # full-width digits, odd spaces, loose accents
    return cells.str.strip(" \t\n\ufeff\u200b")
