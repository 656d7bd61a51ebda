"""An experiment's result: its numbers, and the claims that they test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Claim:
    claim: str
    measured: str
    holds: bool | None  # None where the paper claims nothing


@dataclass(frozen=True)
class Experiment:
    title: str
    setup: str
    table: pd.DataFrame
    claims: list[Claim]


def band(panel: str, series: str, values: np.ndarray, **x: np.ndarray) -> pd.DataFrame:
    """The mean and range over repeats (the first axis) of `values`, along one named x."""
    values = np.asarray(values)
    summary = {"mean": values.mean(axis=0), "min": values.min(axis=0), "max": values.max(axis=0)}
    return pd.DataFrame({"panel": panel, "series": series, **x, **summary})


def horizons(table: pd.DataFrame, panel: str) -> dict[str, float]:
    """Where each series levels off: its mean over the last fifth of the steps."""
    rows = table[(table["panel"] == panel) & (table["step"] > 0.8 * table["step"].max())]
    return rows.groupby("series", sort=False)["mean"].mean().to_dict()


def listed(values: dict[str, float]) -> str:
    return "; ".join(f"{name} {value:#.3g}" for name, value in values.items())
