"""Columns of text cells, handled in bulk, and the numbers that people write in them."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgm_pipeline.errors import InputError

Rows = TypeVar("Rows", pd.Series, pd.DataFrame)
_RUNS = 10

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
NO_VALUE = r"(?i)|na|n/a|#n/a|nan|null|none|-+|\.|\?+"
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+"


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


def to_numbers(cells: pd.Series) -> np.ndarray:
    """Parse with a decimal point or comma; NaN where a cell is not a number."""
    texts = chunked(cells)
    try:
        texts[:100].cast(pa.float64())  # a cast that fails is slow to say so
        values = np.require(texts.cast(pa.float64()).to_numpy(), requirements="W")
    except pa.ArrowInvalid:
        codes, spellings = distinct(as_arrow(cells))
        values = _as_people_write(spellings)[codes]
    values[np.isinf(values)] = np.nan
    return values


def to_counts(cells: pd.Series) -> np.ndarray:
    """Parse whole numbers, such as seconds. A mark before three digits can only group them."""
    grouped = cells.str.fullmatch(_GROUPED % "[.,]")
    return to_numbers(cells.mask(grouped, cells.str.replace("[.,]", "", regex=True)))


def _as_people_write(cells: pd.Series) -> np.ndarray:
    cells = cells.str.replace("−", "-").str.lstrip("'")
    if cells.str.contains(r"[0-9][-)]$").any():  # a spreadsheet's ways to write a negative
        cells = cells.str.replace(r"^\(([0-9.,]+)\)$|^([0-9.,]+)-$", r"-\1\2", regex=True)
    if cells.str.contains("[, '\u00a0\u202f]").any():
        spaced = cells.str.fullmatch(_GROUPED % "[ '\u00a0\u202f]" + r"(?:[.,][0-9]+)?")
        cells = cells.mask(spaced, cells.str.replace("[ '\u00a0\u202f]", "", regex=True))
        # Beside a decimal mark, the other mark can only group thousands.
        for group, decimal in ((",", r"\."), (r"\.", ",")):
            grouped = cells.str.fullmatch(_GROUPED % group + decimal + "[0-9]+")
            cells = cells.mask(grouped, cells.str.replace(group, "", regex=True))
        cells = cells.str.replace(",", ".")
    valid = pa.array(cells.where(cells.str.fullmatch(NUMBER)))
    return valid.cast(pa.float64()).to_numpy(zero_copy_only=False)


def measurements(cells: pd.Series, where: object, column: str, whole: bool = False) -> np.ndarray:
    """A column of wearable values, refusing those that read as two different numbers.

    In a column known to hold `whole` numbers, a mark before three digits can only group them.
    """
    characters = (raw(piece)[0] for piece in chunked(cells).chunks)
    marks = [] if all(map(_has_no_marks, characters)) else [(",", "comma"), (".", "point")]
    if whole and marks:
        grouped = cells.str.fullmatch(_GROUPED % "[.,]")
        if not cells[grouped].str.endswith("000").all():  # else they are padded decimals
            cells = cells.mask(grouped, cells.str.replace("[.,]", "", regex=True))
    values = to_numbers(cells)
    for mark, name in marks:
        marked = cells.str.contains(mark, regex=False)
        if marked.any() and cells[marked].str.fullmatch(_GROUPED % f"[{mark}]").all():
            others = values[~marked.to_numpy() & ~np.isnan(values)]
            # Plain cells in the hundreds beside marked ones below 100 suggest two scales.
            if others.size and np.abs(others).max() >= 100 > np.median(np.abs(values[marked])):
                row = marked.idxmax()
                cause = f"in column {column}, the {name} in row {row} may mark thousands"
                raise InputError(where, cause, "Save the file without thousands separators")
    if is_text(cells, values):
        row = cells.index[np.isnan(values)][0]
        cause = f"column {column} holds text, not numbers (row {row})"
        raise InputError(where, cause, "Choose a numeric column, without units in its cells")
    return values


def _has_no_marks(characters: np.ndarray) -> bool:
    """A comma and a point both come before the digits."""
    return not characters.size or bool(characters.min() >= ord("0"))


def is_text(cells: pd.Series, values: np.ndarray) -> bool:
    words = ~cells[np.isnan(values)].str.fullmatch(NO_VALUE)
    return bool(words.sum() > max(0.5 * len(cells), 1))
