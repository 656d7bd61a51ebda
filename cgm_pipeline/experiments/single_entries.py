"""ℓ = 1 against mSGD."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Experiment, band, horizons, listed
from cgm_pipeline.experiments.simulate import gaussian_system, new_key, solution_errors
from cgm_pipeline.solvers.descent import Correction, Descent, FreshMask, Schedule, even_checkpoints

M, N, STEP_SIZE, STEPS = 10_000, 25, 1e-3, 20_000
PROBABILITIES = (0.8, 0.95, 0.999)
OURS, THEIRS = "ℓ-tuple mSGD", "mSGD"
COMPARABLE = 1.5  # ratio of horizons


def run(repeats: int, seed: int, threads: int) -> Experiment:
    rng, checkpoints = np.random.default_rng([seed, 1]), even_checkpoints(STEPS)
    A, x = gaussian_system(M, N, rng)
    bands = []
    for p in PROBABILITIES:
        ours = np.vstack([_tuple_msgd(A, x, p, checkpoints, rng) for _ in range(repeats)])
        bands.append(band(f"p = {p}", OURS, ours, step=checkpoints))
        theirs = _msgd(A, x, p, checkpoints, repeats, rng)
        bands.append(band(f"p = {p}", THEIRS, theirs, step=checkpoints))
    table = pd.concat(bands)
    levels = {f"p = {p}:": horizons(table, f"p = {p}") for p in PROBABILITIES}
    ratios = {panel: level[OURS] / level[THEIRS] for panel, level in levels.items()}
    ours_by_p = {panel: level[OURS] for panel, level in levels.items()}
    claims = [
        Claim(
            "With ℓ = 1, ℓ-tuple mSGD behaves as mSGD does.",
            f"Ratio of their horizons at {listed(ratios)}.",
            all(1 / COMPARABLE < ratio < COMPARABLE for ratio in ratios.values()),
        ),
        Claim(
            "A higher p gives a lower error.",
            f"Horizon at {listed(ours_by_p)}.",
            all(a > b for a, b in pairwise(ours_by_p.values())),
        ),
    ]
    setup = (
        f"{M:,}×{N}, step {STEP_SIZE:g}, a new mask at each step. mSGD is a separate NumPy loop of "
        "its own formula, on its own draws."
    )
    return Experiment("ℓ = 1 against mSGD", setup, table, claims)


def _tuple_msgd(
    A: np.ndarray, solution: np.ndarray, p: float, checkpoints: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    run = Descent(A, A @ solution, [Correction.of("tuple_msgd", N, 1, p)], Schedule(STEP_SIZE))
    return solution_errors(run, solution, checkpoints, new_key(rng), FreshMask(1, p))


def _msgd(
    A: np.ndarray,
    solution: np.ndarray,
    p: float,
    checkpoints: np.ndarray,
    repeats: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Not our kernel, whose mSGD is its own ℓ = 1 case and could not disagree with it."""
    y, x, errors = A @ solution, np.zeros((repeats, N)), []
    for steps in np.diff(checkpoints, prepend=0):
        for rows in rng.integers(M, size=(steps, repeats)):
            a = A[rows] * (rng.random((repeats, N)) < p)
            residual = (a * x).sum(axis=1) - p * y[rows]
            x -= STEP_SIZE * (a * residual[:, None] - (1 - p) * a * a * x) / p**2
        errors.append(np.square(x - solution).sum(axis=1))
    return np.transpose(errors)
