"""The paper's picture of tuple missingness, drawn by the generator that the solvers use."""

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Experiment
from cgm_pipeline.solvers import kernels
from cgm_pipeline.solvers.descent import seed_key

M, N = 40, 30
SETTINGS = ((5, 0.9), (1, 0.9), (5, 0.5))


def run(repeats: int, seed: int, threads: int) -> Experiment:
    A = np.random.default_rng(seed).normal(size=(M, N))
    row, column = np.indices(A.shape).reshape(2, -1)
    tables, shares, agree = [], [], []
    for index, (size, p) in enumerate(SETTINGS):
        keep = _draw_masks(repeats * M, size, p, seed_key(seed, index))
        panel = f"ℓ = {size}, p = {p}"
        cells = {"row": row, "column": column, "value": A.ravel(), "observed": keep[:M].ravel()}
        tables.append(pd.DataFrame({"panel": panel, **cells}))
        shares.append(f"{keep.mean():.3f} at {panel}")
        tuples = keep.reshape(-1, size)
        whole = np.array_equal(tuples.any(axis=1), tuples.all(axis=1))
        standard_error = np.sqrt(p * (1 - p) / len(tuples))
        agree.append(whole and abs(keep.mean() - p) < 4 * standard_error)
    claim = Claim(
        "Tuples go missing whole, and the share of entries observed is p whatever ℓ is.",
        f"Observed share: {'; '.join(shares)}.",
        all(agree),
    )
    setup = f"One {M}×{N} Gaussian matrix under three masks."
    return Experiment("Tuple missingness", setup, pd.concat(tables), [claim])


def _draw_masks(count: int, size: int, p: float, key: np.uint64) -> np.ndarray:
    rows, keep = np.empty(count, np.int64), np.empty((1, count), np.uint64)
    kernels.draw(key, 0, M, rows, N, size, N // size, p, keep)
    return kernels.unpack(keep, N)
