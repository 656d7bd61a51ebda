"""Columns of text cells, handled in bulk."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Rows = TypeVar("Rows", pd.Series, pd.DataFrame)
_RUNS = 10


def chunked(cells: pd.Series) -> pa.ChunkedArray:
    array = pa.array(cells, pa.large_string())
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def as_arrow(cells: pd.Series) -> pa.LargeStringArray:
    pieces = chunked(cells)
    return pieces.chunk(0) if pieces.num_chunks == 1 else pieces.combine_chunks()


def distinct(cells: pa.Array) -> tuple[np.ndarray, pd.Series]:
    """Each cell's number among the distinct texts, and those texts."""
    encoded = cells.fill_null("").dictionary_encode()
    return encoded.indices.to_numpy(), pd.Series(encoded.dictionary, dtype="str")


def categories(cells: pd.Series) -> pd.Categorical:
    """For a column such as patients' IDs, whose equal cells mostly stand together."""
    runs = [pc.run_end_encode(piece) for piece in chunked(cells).chunks if len(piece)]
    if not runs:
        return pd.Categorical([])
    codes, texts = distinct(pa.concat_arrays([run.values for run in runs]))
    lengths = np.concatenate([np.diff(run.run_ends, prepend=0) for run in runs])
    return pd.Categorical.from_codes(codes, texts).repeat(lengths)


def per_distinct(cells: pd.Series, work: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """`work(cells)`, done once for each text."""
    codes, texts = distinct(as_arrow(cells))
    return pd.Series(work(texts).array.take(codes), cells.index)


def spread(rows: Rows, count: int) -> Rows:
    """About `count` rows, in runs from all over: a stride might keep step with the file."""
    if len(rows) <= count:
        return rows
    length = count // _RUNS
    starts = np.linspace(0, len(rows) - length, _RUNS).astype(int)
    return pd.concat([rows.iloc[start : start + length] for start in starts])


def raw(cells: pa.LargeStringArray) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of all the cells, and where each starts, with the end of the last. No copies."""
    _, offsets, text = cells.buffers()
    bounds = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells) + 1]
    return np.frombuffer(text or b"", np.uint8), bounds


def starts_with_digit(cells: pd.Series) -> np.ndarray:
    """Twenty times as fast as the regular expression."""
    found = [np.zeros(0, bool)]
    for piece in chunked(cells).chunks:
        text, bounds = raw(piece)
        first = text.take(bounds[:-1], mode="clip") if text.size else np.uint8(0)
        found.append((first >= ord("0")) & (first <= ord("9")) & (bounds[1:] > bounds[:-1]))
    return np.concatenate(found)
