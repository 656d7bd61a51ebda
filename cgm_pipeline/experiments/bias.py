"""The mean update, sampled from the kernel, against the gradient and the paper's bias term."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Experiment, band
from cgm_pipeline.experiments.simulate import gaussian_system
from cgm_pipeline.solvers.descent import Correction, Descent, FreshMask, Schedule, seed_key, trace

M, N, P, CORRELATION, DRAWS = 2000, 30, 0.6, 0.5, 200_000
SIZES = np.array([2, 3, 5, 6, 10, 15, 30])
AGREEMENT = 0.08  # relative; sampling leaves about 0.03


@dataclass(frozen=True)
class _Terms:
    """Vectors by repeat and tuple length."""

    mean_update: np.ndarray
    gradient: np.ndarray
    measured_bias: np.ndarray
    printed_bias: np.ndarray


def run(repeats: int, seed: int, threads: int) -> Experiment:
    terms = _measure(repeats, seed)
    corrected_bias = terms.printed_bias / (P * M)
    series = {
        "Measured": terms.measured_bias,
        "With the factor 1/(pm)": corrected_bias,
        "As printed": terms.printed_bias,
    }
    table = pd.concat(
        band(f"p = {P}", name, _norm(vectors), tuple_size=SIZES) for name, vectors in series.items()
    )
    off_gradient = _largest_gap(terms.mean_update, terms.gradient)
    off_corrected = _largest_gap(terms.measured_bias, corrected_bias)
    off_printed = _largest_gap(terms.measured_bias, terms.printed_bias)
    overstated = np.mean(_norm(terms.printed_bias) / _norm(terms.measured_bias))
    claims = [
        Claim(
            "The mean ℓ-tuple update is the gradient ∇F.",
            f"The mean of {DRAWS:,} updates is within {off_gradient:.1%} of it each time.",
            off_gradient < AGREEMENT,
        ),
        Claim(
            "The mean updates of ℓ-tuple mSGD and mSGD differ by (1−p)(AᵀA ⊙ (I−L))x.",
            f"That is {overstated:,.0f} times the measured difference. Divided "
            f"by pm = {P * M:,.0f}, it is within {off_corrected:.1%} in every case.",
            off_printed < AGREEMENT,
        ),
    ]
    setup = f"{M:,}×{N} with correlation {CORRELATION}^|i−j|, at a random x."
    return Experiment("The bias term", setup, table, claims)


def _measure(repeats: int, seed: int) -> _Terms:
    terms = _Terms(*np.empty((4, repeats, SIZES.size, N)))
    for repeat in range(repeats):
        rng = np.random.default_rng([seed, 5, repeat])
        A, solution = gaussian_system(M, N, rng, CORRELATION)
        x, gram = rng.normal(size=N), A.T @ A
        terms.gradient[repeat] = gram @ (x - solution) / M
        for index, size in enumerate(SIZES):
            corrections = [Correction.of(method, N, size, P) for method in ("tuple_msgd", "msgd")]
            # One step of size 1 on a large batch moves x by the mean update.
            runs = Descent(A, A @ solution, corrections, Schedule(1, batch_size=DRAWS), start=x)
            path = trace(runs, np.array([1]), seed_key(seed, repeat), FreshMask(size, P))
            ours, theirs = x - path[:, 0]
            L = np.kron(np.eye(N // size), np.ones((size, size)))
            terms.mean_update[repeat, index] = ours
            terms.measured_bias[repeat, index] = ours - theirs
            terms.printed_bias[repeat, index] = (1 - P) * (gram * (np.eye(N) - L)) @ x
    return terms


def _norm(vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vectors, axis=-1)


def _largest_gap(found: np.ndarray, expected: np.ndarray) -> float:
    return float((_norm(found - expected) / _norm(expected)).max())
