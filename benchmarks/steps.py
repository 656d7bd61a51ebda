"""One step through `TupleMSGDRegressor.fit`, against one of scikit-learn's `SGDRegressor`."""

import json
import sys
from functools import partial

import numpy as np
from sklearn.linear_model import SGDRegressor

from benchmarks.processors import processors
from benchmarks.release import CURRENT
from benchmarks.timing import against, cpu_seconds, median_seconds
from cgm_pipeline import TupleMSGDRegressor
from cgm_pipeline.experiments.simulate import gaussian_system, tuple_mask

# Rows, columns, tuple size, p and the target.
CASES = [
    (365, 10, 2, 0.6, 4),
    (8000, 30, 2, 0.6, 3),
    (8000, 30, 15, 0.6, 3),
    (10_000, 100, 2, 0.6, 3),
    (10_000, 100, 50, 0.95, 3),
]
STEPS, STEP_SIZE = 5_000_000, 1e-5
COLUMNS = ("System", "Compiled for", "Our step", "`SGDRegressor`", "Faster by", "Target")


def report() -> list[dict[str, str]]:
    rows, ratios = [], []
    for processor, environment in processors().items():
        times = json.loads(CURRENT.run([sys.executable, "-m", __name__], **environment))
        for (m, n, size, _, target), (own, other) in zip(CASES, times, strict=True):
            ratios.append(other / own)
            cells = [f"{own:.1f} ns", f"{other:.1f} ns", f"{other / own:.1f}×"]
            rows.append([f"{m}×{n}, ℓ = {size}", processor, *cells, against(other / own, target)])
    rows.append(["All", "", "", "", f"{min(ratios):.1f}× to {max(ratios):.1f}×", ""])
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def _nanoseconds(m: int, n: int, size: int, p: float) -> list[float]:
    """Of CPU time, for our step and for the peer's."""
    rng = np.random.default_rng(0)
    A, x = gaussian_system(m, n, rng)
    mask, epochs = tuple_mask(m, n, size, p, rng), STEPS // m
    ours = TupleMSGDRegressor(size, step_size=STEP_SIZE, n_steps=epochs * m, fit_intercept=False)
    peer = SGDRegressor(
        penalty=None,
        learning_rate="constant",
        eta0=STEP_SIZE,
        tol=None,
        max_iter=epochs,
        fit_intercept=False,
    )
    fits = partial(ours.fit, np.where(mask, A, np.nan), A @ x), partial(peer.fit, A * mask, A @ x)
    return [1e9 * seconds / (epochs * m) for seconds in median_seconds(*fits, clock=cpu_seconds)]


if __name__ == "__main__":
    print(json.dumps([_nanoseconds(m, n, size, p) for m, n, size, p, _ in CASES]))
