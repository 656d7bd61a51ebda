"""The paper's CGM comparison on a simulated system of its size, against a plain NumPy loop."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.timing import against, median_seconds
from cgm_pipeline import TupleSystem
from cgm_pipeline.comparison.compare import compare
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.experiments.simulate import gaussian_system, tuple_mask

M, N, SIZE, PLAIN_STEPS = 365, 10, 2, 20_000


def report() -> list[dict[str, str]]:
    rng, fit = np.random.default_rng(0), Fit()
    C, x = gaussian_system(M, N, rng, 0.3)
    mask = tuple_mask(M, N, SIZE, 0.6, rng)
    system = TupleSystem(C, mask, C @ x, C @ x, SIZE, pd.DatetimeIndex([]), [])
    ours = (partial(compare, system, fit, threads=threads) for threads in (1, 2))
    plain, one, two = median_seconds(partial(_plain_runs, system, fit.step_size), *ours)
    plain *= fit.repeats * fit.steps / PLAIN_STEPS
    cases = [
        ("Ours, one core", one, "NumPy", plain, 300),
        ("Ours, two cores", two, "one core", one, 1.7),
    ]
    return [
        {
            f"6 runs of {fit.steps:,} steps, {fit.repeats} repeats": name,
            "Time": f"{seconds:.2f} s",
            "Peer": f"{peer}, {peer_seconds:,.{2 * (peer_seconds < 100)}f} s",
            "Faster by": f"{peer_seconds / seconds:.3g}×",
            "Target": against(peer_seconds / seconds, target),
        }
        for name, seconds, peer, peer_seconds, target in cases
    ]


def _plain_runs(system: TupleSystem, step_size: float) -> None:
    """The six runs, shortened. Rows and masks are drawn beforehand, in the loop's favour."""
    rng, y = np.random.default_rng(0), system.g_hat
    rows = rng.integers(M, size=PLAIN_STEPS)
    for masks in (tuple_mask(PLAIN_STEPS, N, SIZE, system.p, rng), system.mask[rows]):
        for size, p in ((SIZE, system.p), (1, system.p), (1, 1.0)):
            L, x = np.kron(np.eye(N // size), np.ones((size, size))), np.zeros(N)
            for a, target in zip(system.C[rows] * masks, y[rows], strict=True):
                h = a * (a @ x - p * target) / p**2
                if p < 1:
                    h -= (1 - p) / p**2 * (L * np.outer(a, a)) @ x
                x -= step_size * h
