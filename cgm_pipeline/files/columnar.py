"""Parquet and Feather tables as grids of text, whose first row has the columns' names."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError, TableError
from cgm_pipeline.files.grid import tidy
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.text import MAX_COLUMNS

PARQUET, FEATHER = b"PAR1", (b"ARROW1", b"FEA1")
MAX_STORED_BYTES, MAX_GROUP_BYTES = 512 << 20, 1 << 30
CELLS_AT_A_TIME = 500_000


def is_columnar(start: bytes) -> bool:
    return start.startswith((PARQUET + b"\x15", *FEATHER))


def columnar_chunks(source: Source) -> Iterator[pd.DataFrame]:
    """Stream the table. Times keep their offset from UTC, if their type has a zone."""
    if source.is_larger_than(MAX_STORED_BYTES):
        raise InputError(source, "the table is over 512 MB", "Split it by patient")
    content, next_row = b"".join(source.blocks(Notes())), 1
    try:
        for batch in _batches(source, content):
            batch.validate(full=True)
            texts = [_as_text(*pair) for pair in zip(batch.schema.names, batch, strict=True)]
            columns = [
                pa.concat_arrays([pa.array([name], cells.type), cells]) if next_row == 1 else cells
                for name, cells in filter(None, texts)
            ]
            chunk = pd.DataFrame({n: pd.array(cells, "str") for n, cells in enumerate(columns)})
            yield tidy(chunk, next_row)
            next_row += len(chunk)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError):
        cause = "it is a damaged or cut-off Parquet or Feather file"
        raise TableError(source, cause, "Write or copy it again") from None


def _batches(source: Source, content: bytes) -> Iterator[pa.RecordBatch]:
    from pyarrow import feather, parquet

    if content.startswith(PARQUET):
        file = parquet.ParquetFile(pa.BufferReader(content))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        width = len(file.schema_arrow)
        if width > MAX_COLUMNS or any(group.total_byte_size > MAX_GROUP_BYTES for group in groups):
            cause = f"it claims over {MAX_COLUMNS:,} columns, or over 1 GB in one group of rows"
            raise TableError(source, cause, "Write it again with fewer columns or smaller groups")
        yield from file.iter_batches(CELLS_AT_A_TIME // max(width, 1), use_threads=False)
    else:
        table = feather.read_table(pa.BufferReader(content), use_threads=False)
        table.validate(full=True)
        yield from table.to_batches(CELLS_AT_A_TIME // max(table.num_columns, 1) + 1)


def _as_text(name: str, cells: pa.Array) -> tuple[str, pa.Array] | None:
    """Lists, records and bytes are no cells, and pandas' row numbers are no data."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind, is_index = cells.type, name.startswith("__index_level_")
    if pa.types.is_timestamp(kind):
        cells = cells.cast(pa.timestamp("us", kind.tz), safe=False)
        name = "time" if is_index else name
    elif is_index or pa.types.is_nested(kind) or "binary" in str(kind):
        return None
    elif pa.types.is_duration(kind):
        micros = cells.cast(pa.duration("us"), safe=False).cast(pa.int64())
        name, cells = f"{name} (s)", pc.divide(micros.cast(pa.float64(), safe=False), 1e6)
    elif pa.types.is_float64(kind) and 1e9 < (pc.max(cells).as_py() or 0) < 9e18:
        # Written with an exponent, Unix times would look as if a spreadsheet had rounded them.
        return name, pa.array([f"{v:f}" if v else "" for v in cells.tolist()], pa.large_string())
    return name, cells.cast(pa.large_string()).fill_null("")
