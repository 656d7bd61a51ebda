"""The ranges of glucose (Battelino et al. 2019 and 2023)."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import MGDL_PER_MMOL

CONSENSUS_RANGE, TIGHT_RANGE, PREGNANCY_RANGE = (70, 180), (70, 140), (63, 140)
VERY_LOW, VERY_HIGH = 54, 250

RANGES = ("below", "within", "above")


def below(mgdl: np.ndarray, limit: int) -> np.ndarray:
    """Below the limit both in whole mg/dL and in tenths of mmol/L, as sensors show glucose."""
    return mgdl < min(limit - 0.5, _as_mmol_reading(limit))


def above(mgdl: np.ndarray, limit: int) -> np.ndarray:
    """Above the limit in both units: 7.8 mmol/L is 140.52 mg/dL, yet within 70–140."""
    return mgdl > max(limit + 0.5, _as_mmol_reading(limit))


def _as_mmol_reading(limit: int) -> float:
    return round(limit / MGDL_PER_MMOL, 1) * MGDL_PER_MMOL


def by_range(values: pd.DataFrame, mgdl: np.ndarray) -> pd.DataFrame:
    """For each column and range: `readings`, `median`, `lower` and `upper` quartile."""
    low, high = below(mgdl, CONSENSUS_RANGE[0]), above(mgdl, CONSENSUS_RANGE[1])
    rows = {}
    for name, column in values.items():
        for label, inside in zip(RANGES, (low, ~low & ~high, high), strict=True):
            known = column[inside].dropna()
            rows[name, label] = [len(known), *known.quantile([0.5, 0.25, 0.75])]
    columns = ["readings", "median", "lower", "upper"]
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns)
