"""Other measurements, summarised by the range that glucose was in."""

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, above, below

RANGES = ("below", "within", "above")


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
