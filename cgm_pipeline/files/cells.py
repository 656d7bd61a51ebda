"""Columns of text cells, handled in bulk."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

Rows = TypeVar("Rows", pd.Series, pd.DataFrame)


def as_arrow(cells: pd.Series) -> pa.LargeStringArray:
    array = pa.array(cells, pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def distinct(cells: pa.Array) -> tuple[np.ndarray, pd.Series]:
    """Each cell's number among the distinct texts, and those texts."""
    encoded = cells.fill_null("").dictionary_encode()
    return encoded.indices.to_numpy(), pd.Series(encoded.dictionary, dtype="str")


def per_distinct(cells: pd.Series, work: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """`work(cells)`, done once for each text."""
    codes, texts = distinct(as_arrow(cells))
    return pd.Series(work(texts).array.take(codes), cells.index)


def spread(rows: Rows, count: int) -> Rows:
    """About `count` rows from all over. They are drawn, lest a stride keep step with the file."""
    if len(rows) <= count:
        return rows
    return rows.iloc[np.unique(np.random.default_rng(0).integers(len(rows), size=count))]
