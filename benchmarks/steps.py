"""One step through `TupleMSGDRegressor.fit`, against one of scikit-learn's `SGDRegressor`."""

from functools import partial

import numpy as np
from sklearn.linear_model import SGDRegressor

from benchmarks.timing import against, median_seconds
from cgm_pipeline import TupleMSGDRegressor
from cgm_pipeline.experiments.simulate import gaussian_system, tuple_mask

# Rows, columns, tuple size, p and the target.
CASES = [
    (365, 10, 2, 0.6, 2),
    (8000, 30, 2, 0.6, 3),
    (8000, 30, 15, 0.6, 3),
    (10_000, 100, 2, 0.6, 3),
    (10_000, 100, 50, 0.95, 3),
]
STEPS, STEP_SIZE = 5_000_000, 1e-5


def report() -> list[dict[str, str]]:
    rows = []
    for m, n, size, p, target in CASES:
        rng = np.random.default_rng(0)
        A, x = gaussian_system(m, n, rng)
        mask, epochs = tuple_mask(m, n, size, p, rng), STEPS // m
        ours = TupleMSGDRegressor(
            size, step_size=STEP_SIZE, n_steps=epochs * m, fit_intercept=False
        )
        peer = SGDRegressor(
            penalty=None,
            learning_rate="constant",
            eta0=STEP_SIZE,
            tol=None,
            max_iter=epochs,
            fit_intercept=False,
        )
        fits = (
            partial(ours.fit, np.where(mask, A, np.nan), A @ x),
            partial(peer.fit, A * mask, A @ x),
        )
        own, other = (1e9 * seconds / (epochs * m) for seconds in median_seconds(*fits))
        rows.append(
            {
                "System": f"{m}×{n}, ℓ = {size}",
                "Our step": f"{own:.1f} ns",
                "`SGDRegressor`": f"{other:.1f} ns",
                "Faster by": f"{other / own:.1f}×",
                "Target": against(other / own, target),
            }
        )
    return rows
