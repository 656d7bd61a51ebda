"""The linear system of one patient, and its file."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import atomic
from cgm_pipeline.rank import shortest_fit

FORMAT_VERSION = 1
_METADATA_KEY = b"cgm_pipeline.system"
_MISSINGNESS_KEY = b"cgm_pipeline.missingness"  # optional, and apart, so the format is the same


@dataclass(frozen=True, eq=False)
class TupleSystem:
    """Cx = g, with a mask over the tuples of C.

    `make_system` makes one from recordings, and `TupleSystem.from_arrays` from your own arrays.

    Attributes
    ----------
    C : ndarray of shape (m, n)
        Standardised and unmasked; columns run slot by slot. NaN only where gaps make the mask.
    mask : ndarray of bool, shape (m, n)
        True where observed.
    g : ndarray of shape (m,)
        Standardised glucose.
    g_hat : ndarray of shape (m,)
        CC†g over the rows of C without NaN; g itself on the others.
    p : float
        The observed share of tuples.
    tuple_size : int
    times : DatetimeIndex
        Of each glucose reading; NaT in the paper's published system.
    features : list of str
    scaling : dict
        `feature_mean`, `feature_std`, `glucose_mean_mgdl`, `glucose_std_mgdl`, where known.
    label : str
        "simulated", for instance.
    missingness : str
        What made the mask: "noise" or "gaps". By default, "gaps" if every hidden value is NaN.
    """

    C: np.ndarray
    mask: np.ndarray
    g: np.ndarray
    g_hat: np.ndarray
    tuple_size: int
    times: pd.DatetimeIndex
    features: list[str]
    scaling: dict[str, Any] = field(default_factory=dict)
    label: str = ""
    missingness: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "mask", _flags(self.mask))
        _check(self.C, self.mask, self.g, self.tuple_size)
        if self.g_hat.shape != self.g.shape or not np.isfinite(self.g_hat).all():
            cause = "it does not have a finite value for each row of C"
            raise InputError("g_hat", cause, "Use TupleSystem.from_arrays, which computes it")
        if not self.missingness:
            hidden = self.C[~self.mask]
            only_gaps = hidden.size and np.isnan(hidden).all()
            object.__setattr__(self, "missingness", "gaps" if only_gaps else "noise")

    @classmethod
    def from_arrays(
        cls,
        C: ArrayLike,
        g: ArrayLike,
        tuple_size: int = 1,
        mask: ArrayLike | None = None,
        *,
        features: Sequence[str] | None = None,
        mgdl_per_unit: float | None = None,
        label: str = "",
    ) -> Self:
        """A checked system from your own arrays, which are copied and not standardised.

        The methods fit no intercept and take a hidden value as zero, so centre the columns first.

        Parameters
        ----------
        C : array of shape (m, n)
            Its rows are in time order, and each `tuple_size` neighbouring columns are a tuple.
        g : array of shape (m,)
        tuple_size : int
        mask : array of bool, shape (m, n), optional
            True where observed. Without it, NaN marks the gaps.
        features : list of str, optional
            The names of a tuple's columns.
        mgdl_per_unit : float, optional
            The mg/dL in one unit of g. Without it, `error_mgdl` stays empty.
        label : str

        Raises
        ------
        InputError
            If the shapes differ, the tuple size does not divide the columns, the mask splits a
            tuple, a value that should be known is not finite, or too few rows are complete.

        Examples
        --------
        >>> C = [[1.0, 2.0], [3.0, 5.0], [np.nan, 4.0], [2.0, 1.0]]
        >>> TupleSystem.from_arrays(C, [3.0, 8.0, 5.0, 3.0], tuple_size=1).p
        0.875
        """
        values, target = _numbers("C", C), _numbers("g", g)
        observed = ~np.isnan(values) if mask is None else _flags(mask)
        _check(values, observed, target, tuple_size)
        _require_an_answer(values, observed, target)
        names = [f"feature_{n + 1}" for n in range(tuple_size)] if features is None else features
        if isinstance(names, str) or len(names) != tuple_size:
            cause = f"it is not a list of {tuple_size} names"
            raise InputError("features", cause, "Name each column of one tuple")
        scaling: dict[str, Any] = {}
        if mgdl_per_unit is not None:
            if not (isinstance(mgdl_per_unit, Real) and 0 < float(mgdl_per_unit) < np.inf):
                cause = f"{mgdl_per_unit!r} is not a number above zero"
                raise InputError("mgdl_per_unit", cause, "Give 1 if g is in mg/dL")
            scaling["glucose_std_mgdl"] = float(mgdl_per_unit)
        times = pd.DatetimeIndex(np.full(len(target), "NaT", dtype="datetime64[us]"))
        g_hat, size = project(values, target), int(tuple_size)
        kind = "gaps" if mask is None else ""
        return cls(values, observed, target, g_hat, size, times, list(names), scaling, label, kind)

    @property
    def p(self) -> float:
        return float(self.mask.mean())


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            values = values.astype(np.float64)  # which turns pandas' own NA into NaN
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        cause = "it is not an array of numbers"
        raise InputError(name, cause, "Give rows of one length, without text or times") from None


def _flags(mask: ArrayLike) -> np.ndarray:
    flags = _numbers("mask", mask)
    if not np.isin(flags, (0, 1)).all():
        raise InputError("mask", "it holds more than True and False", "Give True where observed")
    return flags.astype(bool)


def _check(C: np.ndarray, mask: np.ndarray, g: np.ndarray, tuple_size: int) -> None:
    """What every system must meet, however it was made."""
    if C.ndim != 2 or not C.size:
        raise InputError("C", f"its shape is {C.shape}", "Give a matrix with a row for each g")
    (m, n), is_count = C.shape, isinstance(tuple_size, Integral) and tuple_size > 0
    if not is_count or n % tuple_size:
        cause = f"{tuple_size!r} is not a whole number that divides the {n} columns of C"
        raise InputError("tuple_size", cause, "Give the number of columns that go missing together")
    if g.shape != (m,):
        cause = f"its shape is {g.shape}, and C has {m} rows"
        raise InputError("g", cause, "Give one value for each row")
    if mask.shape != C.shape:
        cause = f"its shape is {mask.shape}, and that of C is {C.shape}"
        raise InputError("mask", cause, "Give True or False for each value of C")
    tuples = mask.reshape(m, -1, tuple_size)
    split = (tuples != tuples[:, :, :1]).any(axis=2)
    for name, faults, cause, remedy in (
        ("g", ~np.isfinite(g), "it is NaN or infinite", "Drop such rows"),
        ("mask", split, "the gaps split a tuple", "Hide whole tuples, or lower tuple_size"),
        ("C", np.isinf(C), "it is infinite", "Write NaN for a value that is unknown"),
        ("C", np.isnan(C) & mask, "it is NaN where the mask says observed", "Hide that tuple"),
    ):
        if faults.any():
            raise InputError(name, f"{cause}, first in row {np.argwhere(faults)[0, 0]}", remedy)


def _require_an_answer(C: np.ndarray, mask: np.ndarray, g: np.ndarray) -> None:
    whole = whole_rows(C)
    if whole.sum() < C.shape[1]:
        cause = f"only {whole.sum()} rows are complete, fewer than the {C.shape[1]} columns"
        raise InputError("C", cause, "Add rows, or drop the columns that are often unknown")
    if not mask.any():
        raise InputError("mask", "it hides every tuple", "Give True where observed")
    if not (C[whole].T @ g[whole]).any():
        raise InputError("g", "its fit to C is zero, so there is nothing to find", "Check C and g")


def whole_rows(C: np.ndarray) -> np.ndarray:
    return ~np.isnan(C).any(axis=1)


def least_squares(C: np.ndarray, g: np.ndarray) -> np.ndarray:
    """x* = C†g."""
    whole = whole_rows(C)
    return shortest_fit(C[whole], g[whole])


def project(C: np.ndarray, g: np.ndarray) -> np.ndarray:
    return np.where(whole_rows(C), C @ least_squares(C, g), g)


def save_system(system: TupleSystem, path: Path) -> None:
    columns = {"time": system.times, "g": system.g, "g_hat": system.g_hat}
    columns |= {f"C_{j}": column for j, column in enumerate(system.C.T)}
    columns |= {f"mask_{t}": column for t, column in enumerate(system.mask.T[:: system.tuple_size])}
    about = {name: getattr(system, name) for name in ("tuple_size", "features", "scaling", "label")}
    metadata = {_METADATA_KEY: json.dumps({"format_version": FORMAT_VERSION, **about})}
    metadata[_MISSINGNESS_KEY] = system.missingness
    with atomic(path) as partial:
        pq.write_table(pa.table(columns, metadata=metadata), partial)


def load_system(path: str | PathLike[str]) -> TupleSystem:
    """Open a `system.parquet` written by this or any earlier release."""
    try:
        with Path(path).open("rb") as file:
            table = pq.read_table(file)
        about = json.loads(table.schema.metadata[_METADATA_KEY])
    except FileNotFoundError:
        raise InputError(path, "there is no such file", "See reports/status.csv for why") from None
    except (OSError, ValueError, KeyError, TypeError):
        remedy = "Give a data/processed/<patient>/system.parquet"
        raise InputError(path, "it is not a system file, or it is damaged", remedy) from None
    if (version := about.pop("format_version")) > FORMAT_VERSION:
        cause = f"it has format version {version}, and this release reads up to {FORMAT_VERSION}"
        raise InputError(path, cause, "Upgrade cgm-pipeline")
    frame = table.to_pandas()
    return TupleSystem(
        C=np.array(frame.filter(regex="^C_"), order="C"),
        mask=np.repeat(frame.filter(regex="^mask_").to_numpy(), about["tuple_size"], axis=1),
        g=np.array(frame["g"]),
        g_hat=np.array(frame["g_hat"]),
        times=pd.DatetimeIndex(frame["time"]),
        missingness=table.schema.metadata.get(_MISSINGNESS_KEY, b"").decode(),
        **about,
    )
