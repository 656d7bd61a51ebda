"""The linear system of one patient, and its file."""

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import atomic

FORMAT_VERSION = 1
_METADATA_KEY = b"cgm_pipeline.system"
_MISSINGNESS_KEY = b"cgm_pipeline.missingness"  # optional, and apart, so the format is the same


@dataclass(frozen=True, eq=False)
class TupleSystem:
    """Cx = g, with a mask over the tuples of C.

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
        if not self.missingness:
            hidden = self.C[~self.mask]
            only_gaps = hidden.size and np.isnan(hidden).all()
            object.__setattr__(self, "missingness", "gaps" if only_gaps else "noise")

    @property
    def p(self) -> float:
        return float(self.mask.mean())


def whole_rows(C: np.ndarray) -> np.ndarray:
    return ~np.isnan(C).any(axis=1)


def least_squares(C: np.ndarray, g: np.ndarray) -> np.ndarray:
    """x* = C†g."""
    whole = whole_rows(C)
    return np.linalg.lstsq(C[whole], g[whole])[0]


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
