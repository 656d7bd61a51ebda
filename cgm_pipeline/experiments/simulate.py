"""Synthetic systems, masks and runs."""

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.names import METHOD_NAMES
from cgm_pipeline.experiments.claims import band
from cgm_pipeline.solvers.descent import (
    METHODS,
    VECTOR_MIN_STEPS,
    Correction,
    Descent,
    FreshMask,
    Schedule,
    even_checkpoints,
    seed_key,
    trace,
)


def gaussian_system(
    m: int, n: int, rng: np.random.Generator, correlation: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Standard normal A and x*; columns i and j correlate by correlation^|i−j|."""
    distance = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return rng.normal(size=(m, n)) @ np.linalg.cholesky(correlation**distance).T, rng.normal(size=n)


def tuple_mask(m: int, n: int, tuple_size: int, p: float, rng: np.random.Generator) -> np.ndarray:
    return np.repeat(rng.random((m, n // tuple_size)) < p, tuple_size, axis=1)


def new_key(rng: np.random.Generator) -> np.uint64:
    """Runs that share a key draw the same rows and masks."""
    return seed_key(int(rng.integers(2**62)))


def solution_errors(
    runs: Descent,
    solution: np.ndarray,
    checkpoints: np.ndarray,
    key: np.uint64,
    fresh: FreshMask | None = None,
) -> np.ndarray:
    """‖x−x*‖² by run and checkpoint."""
    path = trace(runs, checkpoints, key, fresh)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.square(path - solution).sum(axis=2)


def race(
    panel: str,
    shape: tuple[int, int],
    fresh: FreshMask,
    step_size: float,
    steps: int,
    repeats: int,
    rng: np.random.Generator,
    correlation: float = 0.0,
) -> pd.DataFrame:
    """The paper's three methods, with a new system in each repeat and a new mask at each step."""
    checkpoints, errors = even_checkpoints(steps), []
    corrections = [Correction.of(method, shape[1], fresh.tuple_size, fresh.p) for method in METHODS]
    vectorised = steps >= VECTOR_MIN_STEPS
    for _ in range(repeats):
        A, x = gaussian_system(*shape, rng, correlation)
        runs = Descent(A, A @ x, corrections, Schedule(step_size), vectorised=vectorised)
        errors.append(solution_errors(runs, x, checkpoints, new_key(rng), fresh))
    return pd.concat(
        band(panel, METHOD_NAMES[method], by_repeat, step=checkpoints)
        for method, by_repeat in zip(METHODS, np.swapaxes(errors, 0, 1), strict=True)
    )
