"""Tables of text cells: numbered columns, indexed by row number in the file."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files import text
from cgm_pipeline.files.cells import as_arrow, distinct, raw
from cgm_pipeline.files.sources import BLOCK_BYTES, Source

HEAD_BYTES = 64 << 10
MAX_ROWS, MAX_CELLS = 20_000_000, 400_000_000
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
                notes.warn("cut_off", text.CUT_OFF)
                return
        previous_line = block[-text.MAX_LINE_BYTES :].rstrip(b"\n").rpartition(b"\n")[2]
        chunk = _split(source, block, separator)
        yield tidy(chunk, next_row)
        next_row += len(chunk)


def read_head(source: Source) -> pd.DataFrame:
    """Enough rows to recognise a format."""
    chunks = (chunk for chunk in grid_chunks(source, Notes(), HEAD_BYTES) if len(chunk))
    head = next(chunks, None)
    if head is None:
        raise UnrecognisedError(source, "every row is empty", "Export it again, or remove it")
    return head


def read_grid(source: Source, notes: Notes) -> pd.DataFrame:
    return whole_grid(source, grid_chunks(source, notes))


def whole_grid(source: Source, pieces: Iterator[pd.DataFrame]) -> pd.DataFrame:
    chunks, rows, width = [], 0, 0
    for chunk in pieces:
        chunks.append(chunk)
        rows, width = rows + len(chunk), max(width, chunk.shape[1])
        if rows > MAX_ROWS or rows * width > MAX_CELLS:
            cause = f"it has over {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            raise InputError(source, cause, "Split it by patient")
    grid = pd.concat(chunks)
    return grid if all(chunk.shape[1] == grid.shape[1] for chunk in chunks) else grid.fillna("")


@lru_cache(4096)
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
    if grid.empty:
        return grid.index[:0]
    # All columns in one call, since compiling the pattern costs more than a short search.
    cells = pa.concat_arrays([as_arrow(column) for _, column in grid.items()])
    found = pd.Series(cells, dtype="str").str.contains(pattern, case=False).to_numpy()
    return grid.index[found.reshape(grid.shape[1], -1).any(axis=0)]


def _unwrapped(source: Source, block: bytes) -> bytes:
    """Undo a spreadsheet that took each whole line for one cell and quoted it."""
    if b'"' not in block[:20_000]:
        return block
    lines = block[:20_000].splitlines()[:-1]
    wrapped = sum(bool(re.fullmatch(rb'"(?:[^"]|"")*[,;\t](?:[^"]|"")*"', line)) for line in lines)
    if not lines or wrapped < 0.9 * len(lines):
        return block
    return "".join("".join(row) + "\n" for row in text.split_rows(source, block, "\0")).encode()


def _split(source: Source, block: bytes, separator: str) -> pd.DataFrame:
    quoted = b'"' in block
    try:
        if quoted and b' "' in block and re.search(re.escape(separator).encode() + b' +"', block):
            raise pa.ArrowInvalid("Arrow takes a quote after a space for text")
        try:
            width = block.partition(b"\n")[0].count(separator.encode()) + 1
            chunk = _split_even_rows(source, block, separator, width)
        except pa.ArrowInvalid:
            padded, width = _padded(source, block, separator)
            chunk = _split_even_rows(source, padded, separator, width)
    except pa.ArrowInvalid:
        chunk = from_rows(source, text.split_rows(source, block, separator))
    spans_lines = quoted and len(chunk) <= block.count(b"\n", 0, -1)
    if spans_lines and len(rows_with(chunk, rf"\n.*\d:\d\d.*[{separator}]")):
        raise text.unclosed_quote(source)
    return chunk


def _split_even_rows(source: Source, block: bytes, separator: str, width: int) -> pd.DataFrame:
    _check_size(source, width, 1)
    quoted = b'"' in block
    table = arrow_csv.read_csv(
        pa.BufferReader(block),
        arrow_csv.ReadOptions(
            autogenerate_column_names=True, use_threads=False, block_size=len(block) + 1
        ),
        arrow_csv.ParseOptions(
            delimiter=separator,
            quote_char='"' if quoted else False,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
        ),
        arrow_csv.ConvertOptions(
            column_types={f"f{i}": pa.large_string() for i in range(width)},
            check_utf8=not block.isascii(),
        ),
    )
    return pd.DataFrame(
        {index: pd.array(cells, dtype="str") for index, cells in enumerate(table.columns)}
    )


def _padded(source: Source, block: bytes, separator: str) -> tuple[bytes, int]:
    """Ragged rows, filled with empty cells to one width."""
    characters = np.frombuffer(block.removesuffix(b"\n") + b"\n", np.uint8)
    marks = np.flatnonzero((characters == ord(separator)) | (characters == ord("\n")))
    if b'"' in block:
        quotes = np.flatnonzero(characters == ord('"'))
        if quotes.size % 2:
            raise pa.ArrowInvalid("a stray quote hides where rows end")
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    row_ends = np.flatnonzero(characters[marks] == ord("\n"))
    widths = np.diff(row_ends, prepend=-1)
    width = int(widths.max())
    _check_size(source, width, widths.size)
    lacking = np.repeat(marks[row_ends], width - widths)
    return np.insert(characters, lacking, ord(separator)).tobytes(), width


def from_rows(source: Source, rows: list[list[str]]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    _check_size(source, width, len(rows))
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype="str")


def _check_size(source: Source, width: int, height: int) -> None:
    if width > text.MAX_COLUMNS or width * height > MAX_CELLS_PER_BLOCK:
        cause = f"a row has {width:,} columns, too many for a table of this length"
        raise UnrecognisedError(source, cause, f"Keep to {text.MAX_COLUMNS:,} columns or fewer")


def tidy(chunk: pd.DataFrame, first_row: int) -> pd.DataFrame:
    columns = [_tidy_cells(as_arrow(cells)) for _, cells in chunk.items()]
    filled = np.zeros(len(chunk), bool)
    for cells in columns:
        bounds = raw(cells)[1]
        filled |= bounds[1:] > bounds[:-1]
    rows = pd.RangeIndex(first_row, first_row + len(chunk))
    grid = pd.DataFrame({i: pd.array(cells, dtype="str") for i, cells in enumerate(columns)}, rows)
    return grid if filled.all() else grid[filled]


def _tidy_cells(cells: pa.Array) -> pa.Array:
    characters, bounds = raw(cells)
    if not characters.size:
        return cells
    if characters.max() < 0x80:
        first, last = (characters.take(at, mode="clip") for at in (bounds[:-1], bounds[1:] - 1))
        padded = min(first.min(initial=0xFF), last.min(initial=0xFF)) <= ord(" ")
        return pc.ascii_trim(cells, " \t\n") if padded else cells
    codes, texts = distinct(cells)
    texts = texts.str.normalize("NFKC")  # full-width digits, odd spaces, loose accents
    return as_arrow(texts.str.strip(" \t\n\ufeff\u200b")).take(codes)
