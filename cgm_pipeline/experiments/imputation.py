"""ℓ-tuple mSGD against imputation followed by SGD."""

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.imputation import column_means, nearest_neighbours, trimmed_scores
from cgm_pipeline.comparison.names import METHOD_NAMES
from cgm_pipeline.experiments.claims import Claim, Experiment, band, horizons, listed
from cgm_pipeline.experiments.simulate import gaussian_system, new_key, solution_errors, tuple_mask
from cgm_pipeline.progress import in_parallel
from cgm_pipeline.solvers.descent import Correction, Descent, Schedule, even_checkpoints

M, N, SIZE, P, STEP_SIZE, STEPS = 10_000, 100, 50, 0.95, 8e-4, 30_000
LOADINGS = 10
COMPARABLE = 1.5  # times the best horizon after imputation
FILLS = {
    "column_means": column_means,
    "nearest_neighbours": nearest_neighbours,
    "trimmed_scores": lambda data: trimmed_scores(data, LOADINGS),
}


def run(repeats: int, seed: int, threads: int) -> Experiment:
    checkpoints, schedule = even_checkpoints(STEPS), Schedule(STEP_SIZE)

    def once(repeat: int) -> np.ndarray:
        rng = np.random.default_rng([seed, 3, repeat])
        A, x = gaussian_system(M, N, rng)
        data = np.where(tuple_mask(M, N, SIZE, P, rng), A, np.nan)
        inputs = [
            ("tuple_msgd", np.nan_to_num(data)),
            *(("sgd", fill(data)) for fill in FILLS.values()),
        ]
        key, errors = new_key(rng), []
        for method, filled in inputs:
            run = Descent(filled, A @ x, [Correction.of(method, N, SIZE, P)], schedule)
            errors.append(solution_errors(run, x, checkpoints, key))
        return np.vstack(errors)

    by_method = np.swapaxes(in_parallel(once, range(repeats), threads), 0, 1)
    panel = f"ℓ = {SIZE}, p = {P}"
    table = pd.concat(
        band(panel, METHOD_NAMES[method], errors, step=checkpoints)
        for method, errors in zip(("tuple_msgd", *FILLS), by_method, strict=True)
    )
    levels = horizons(table, panel)
    ours, *others = levels.values()
    claim = Claim(
        f"ℓ-tuple mSGD levels off comparably to imputation (here: within {COMPARABLE} times).",
        f"{listed(levels)}.",
        ours <= COMPARABLE * min(others),
    )
    setup = (
        f"{M:,}×{N}, step {STEP_SIZE:g}. All four get the same stored mask, since imputation needs "
        f"one. Trimmed scores regression keeps {LOADINGS} loadings."
    )
    return Experiment("Against imputation", setup, table, [claim])
