"""The paper's picture of tuple missingness, drawn by the generator that the solvers use."""

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Study
from cgm_pipeline.solvers import kernels
from cgm_pipeline.solvers.descent import seed_key

M, N = 40, 30
SETTINGS = ((5, 0.9), (1, 0.9), (5, 0.5))


def run(repeats: int, seed: int, threads: int) -> Study:
    A = np.random.default_rng(seed).normal(size=(M, N))
    row, column = np.indices(A.shape).reshape(2, -1)
    tables, shares, agree = [], [], True
    for index, (size, p) in enumerate(SETTINGS):
        keep = np.zeros((repeats * M, N), np.uint8)
        kernels.draw(seed_key(seed, index), 0, M, np.empty(len(keep), np.int64), size, p, keep)
        panel = f"ℓ = {size}, p = {p}"
        cells = {"row": row, "column": column, "value": A.ravel(), "observed": keep[:M].ravel() > 0}
        tables.append(pd.DataFrame({"panel": panel, **cells}))
        shares.append(f"{keep.mean():.3f} at {panel}")
        whole = not np.ptp(keep.reshape(-1, size), axis=1).any()
        agree &= whole and abs(keep.mean() - p) < 4 * np.sqrt(p * (1 - p) * size / keep.size)
    claim = Claim(
        "Tuples go missing whole, and the share of entries observed is p whatever ℓ is.",
        f"Observed share: {'; '.join(shares)}.",
        bool(agree),
    )
    setup = f"One {M}×{N} Gaussian matrix under three masks."
    return Study("Tuple missingness", setup, pd.concat(tables), [claim])
