"""Numbers as people write them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import as_arrow, chunked, distinct, raw

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
NO_VALUE = r"(?i)|na|n/a|#n/a|nan|null|none|-+|\.|\?+"
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+"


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
