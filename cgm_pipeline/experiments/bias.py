"""The mean update, sampled from the kernel, against the gradient and the paper's bias term."""

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Study, band
from cgm_pipeline.experiments.simulate import gaussian_system
from cgm_pipeline.solvers.descent import Correction, Descent, FreshMask, Schedule, seed_key, trace

M, N, P, CORRELATION, DRAWS = 2000, 30, 0.6, 0.5, 200_000
SIZES = np.array([2, 3, 5, 6, 10, 15, 30])
AGREEMENT = 0.08  # relative; sampling leaves about 0.03
SERIES = ("Measured", "With the factor 1/(pm)", "As printed")


def run(repeats: int, seed: int, threads: int) -> Study:
    results = np.array([[_once(size, seed, repeat) for size in SIZES] for repeat in range(repeats)])
    *norms, off_corrected, off_printed, off_gradient = np.moveaxis(results, 2, 0)
    panel = f"p = {P}"
    table = pd.concat(
        band(panel, s, n, tuple_size=SIZES) for s, n in zip(SERIES, norms, strict=True)
    )
    claims = [
        Claim(
            "The mean ℓ-tuple update is the gradient ∇F.",
            f"The mean of {DRAWS:,} updates is within {off_gradient.max():.1%} of it each time.",
            bool(off_gradient.max() < AGREEMENT),
        ),
        Claim(
            "The mean updates of ℓ-tuple mSGD and mSGD differ by (1−p)(AᵀA ⊙ (I−L))x.",
            f"That is {np.mean(norms[2] / norms[0]):,.0f} times the measured difference. Divided "
            f"by pm = {P * M:,.0f}, it is within {off_corrected.max():.1%} in every case.",
            bool(off_printed.max() < AGREEMENT),
        ),
    ]
    setup = f"{M:,}×{N} with correlation {CORRELATION}^|i−j|, at a random x."
    return Study("The bias term", setup, table, claims)


def _once(size: int, seed: int, repeat: int) -> list[float]:
    rng = np.random.default_rng([seed, 5, repeat])
    A, solution = gaussian_system(M, N, rng, CORRELATION)
    x, gram = rng.normal(size=N), A.T @ A
    # One step of size 1 on a large batch moves x by the mean update.
    runs = [
        Descent(
            A,
            A @ solution,
            Correction.of(method, N, size, P),
            Schedule(1, batch_size=DRAWS),
            start=x,
        )
        for method in ("tuple_msgd", "msgd")
    ]
    ours, theirs = x - trace(runs, np.array([1]), seed_key(seed, repeat), FreshMask(size, P))[:, 0]
    L = np.kron(np.eye(N // size), np.ones((size, size)))
    printed = (1 - P) * (gram * (np.eye(N) - L)) @ x
    measured, corrected, gradient = ours - theirs, printed / (P * M), gram @ (x - solution) / M
    pairs = (measured, corrected), (measured, printed), (ours, gradient)
    norms = [np.linalg.norm(vector) for vector in (measured, corrected, printed)]
    return [
        *map(float, norms),
        *(float(np.linalg.norm(a - b) / np.linalg.norm(b)) for a, b in pairs),
    ]
