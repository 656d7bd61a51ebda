"""How much hangs on the noise threshold: where each method would end up as it moves."""

from typing import Literal

import numpy as np
import pandas as pd

from cgm_pipeline.solvers.descent import METHODS, Correction
from cgm_pipeline.solvers.limits import mean_update
from cgm_pipeline.windows.system import TupleSystem, least_squares

SHARES = np.linspace(0, 0.9, 46)
COLUMNS = ["threshold", "rejected_share", "method", "limit_solution_error", "limit_stable", "used"]


def limits_by_share(
    system: TupleSystem, levels: np.ndarray, bad: Literal["high", "low"] = "high"
) -> pd.DataFrame:
    """A row per threshold and method, by rising share of tuples rejected.

    `levels` is the quality column by row of the system and slot; a tuple without a level is always
    rejected. `used` marks the threshold that gives the system's own mask.
    """
    in_use = system.mask[:, :: system.tuple_size]
    if levels.shape != in_use.shape:
        raise ValueError(f"levels has shape {levels.shape}; the tuples have {in_use.shape}.")
    sign = 1 if bad == "high" else -1
    noise = sign * levels.astype(np.float64)
    n, solution = system.C.shape[1], least_squares(system.C, system.g)
    rows = []
    for ceiling in _ceilings(noise, in_use):
        kept = noise <= ceiling
        A = np.where(np.repeat(kept, system.tuple_size, axis=1), system.C, 0.0)
        p, used = float(kept.mean()), np.array_equal(kept, in_use)
        for method in METHODS:
            update = mean_update(A, system.g_hat, Correction.of(method, n, system.tuple_size, p))
            error = np.square(update.limit - solution).sum()
            rows.append((sign * ceiling, 1 - p, method, error, update.stable, used))
    return pd.DataFrame(rows, columns=COLUMNS)


def _ceilings(noise: np.ndarray, in_use: np.ndarray) -> np.ndarray:
    """Levels that occur, from the top down. Devices round them, so shares come in steps."""
    known = ~np.isnan(noise)
    if not known.any():
        return np.empty(0)
    spread = np.quantile(noise[known], 1 - SHARES, method="inverted_cdf")
    highest_kept = np.sort(noise[known & in_use])[-1:]
    return np.union1d(spread, highest_kept)[::-1]
