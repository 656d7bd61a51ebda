"""CPU time of `PatternRegressor` on the paper's 365 × 10 system, and on copies of its rows."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import median_seconds
from cgm_pipeline import EMRegressor, PatternRegressor

COPIES = (1, 10, 100)


def report(data: Path) -> list[dict[str, str]]:
    """The target is real glucose, which drifts, and so takes both of the method's fits."""
    masked, glucose = (
        pd.read_csv(data / "paper-system" / f"{name}.csv").to_numpy()
        for name in ("A_tilde1", "y_glucose1")
    )
    X, y = np.where(masked == 0, np.nan, masked), glucose.ravel()
    times = [_seconds(np.tile(X, (copies, 1)), np.tile(y, copies)) for copies in COPIES]
    return [
        {
            "Rows": f"{copies * y.size:,}",
            "CPU time": f"{1000 * own:.0f} ms",
            "Over the first": f"{own / times[0][0]:.1f}×",
            "Over `EMRegressor`": f"{own / em:.1f}×",
        }
        for copies, (own, em) in zip(COPIES, times, strict=True)
    ]


def _seconds(X: np.ndarray, y: np.ndarray) -> list[float]:
    return median_seconds(
        lambda: PatternRegressor(2).fit(X, y),
        lambda: EMRegressor(2).fit(X, y),
        clock=time.process_time,
    )
