"""Atomic writing. A reader sees the old file or the new one, never a part."""

import errno
import glob
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cgm_pipeline.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
MANY_ROWS = 1000


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` if the block ends without error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_partials(paths: Iterable[Path]) -> None:
    """Remove what killed writers of these files left behind."""
    for path in paths:
        for partial in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
            partial.unlink(missing_ok=True)


def describe_os_error(error: OSError) -> InputError:
    where = re.sub(r"\.([^/]*)\.\d+\.partial$", r"\1", str(error.filename or Path.cwd()))
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return InputError(
            where, "the disk is full", "Free some space and run again; nothing is lost"
        )
    cause = f"it cannot be used ({error.strerror or error})"
    return InputError(where, cause, "Check its permissions, or work in another folder")


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, default=_plain))


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_parquet(path: Path, table: "pd.DataFrame") -> None:
    with atomic(path) as partial:
        table.to_parquet(partial, index=False)


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8") as file:
        _cells(table).to_csv(file, index=False, lineterminator="\n")


def as_csv(table: "pd.DataFrame") -> str:
    """CSV whose text cells no spreadsheet will run as formulas."""
    return _cells(table).to_csv(index=False, lineterminator="\n")


def _cells(table: "pd.DataFrame") -> "pd.DataFrame":
    cells = table.copy(deep=False)
    for place, (_, column) in enumerate(table.items()):
        if column.dtype == "str" and not column.str.startswith(FORMULA_STARTS).any():
            continue
        if column.dtype.kind == "O":
            cells.isetitem(place, column.map(as_text).array)
        elif column.dtype == "float64" and len(column) >= MANY_ROWS:
            cells.isetitem(place, _spelt(column).array)
    return cells


def _spelt(numbers: "pd.Series") -> "pd.Series":
    """The text that pandas would write, made several times faster by Arrow."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    values = numbers.to_numpy()
    sizes = abs(values[values != 0])
    if (sizes < 1e-4).any() or (sizes >= 1e9).any():  # the two differ in their use of exponents
        return numbers
    text = pa.array(values, from_pandas=True).cast(pa.string())
    text = pc.if_else(values == values.round(), pc.binary_join_element_wise(text, ".0", ""), text)
    return pd.Series(pd.arrays.ArrowExtensionArray(text))


def printable(text: str) -> str:
    """Users' text without the control characters that would steer a terminal or break a label."""
    return "".join(c if c.isprintable() else " " for c in text)


def as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
