"""The corollary's bound under 1/(μk) steps, and the lemma's G."""

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Experiment, band
from cgm_pipeline.experiments.simulate import gaussian_system, new_key, solution_errors, tuple_mask
from cgm_pipeline.solvers.descent import Correction, Descent, FreshMask, Schedule

M, N, SIZE, STEPS = 1000, 10, 2, 1_000_000
PROBABILITIES = (0.6, 0.9)
RADIUS = 2.0  # times ‖x*‖
TRANSIENT_STEPS = 1000  # left out of the fitted rate


def run(repeats: int, seed: int, threads: int) -> Experiment:
    rng = np.random.default_rng([seed, 4])
    k = np.unique(np.geomspace(1, STEPS, 120).astype(int))
    A, x = gaussian_system(M, N, rng)
    y, radius, norms = A @ x, RADIUS * np.linalg.norm(x), np.square(A).sum(axis=1)
    mu = np.linalg.svd(A, compute_uv=False)[-1] ** 2 / M
    bands, closest, slopes, moments = [], [], [], []
    for p in PROBABILITIES:
        G = 2 * radius**2 / p**3 * np.mean(norms**2) + 2 / p * np.mean(y**2 * norms)
        bound = 17 * G * (1 + np.log(k)) / (mu**2 * k)
        correction = Correction.of("tuple_msgd", N, SIZE, p)
        schedule = Schedule(1 / mu, decaying=True, radius=float(radius))
        runs = (Descent(A, y, [correction], schedule) for _ in range(repeats))
        fresh = FreshMask(SIZE, p)
        errors = np.vstack([solution_errors(run, x, k, new_key(rng), fresh) for run in runs])
        mean_error, late = errors.mean(axis=0), k > TRANSIENT_STEPS
        bands += [
            band(f"p = {p}", "ℓ-tuple mSGD", errors, step=k),
            band(f"p = {p}", "Bound", bound[None], step=k),
        ]
        closest.append((bound / mean_error).min())
        slopes.append(np.polyfit(np.log(k[late]), np.log(mean_error[late]), 1)[0])
        moments.append(_largest_second_moment(A, y, p, float(radius), rng) / G)
    claims = [
        Claim(
            "The expected error after k steps is at most 17G(1 + log k)/(μ²k).",
            f"The bound is at least {min(closest):,.0f} times the mean error at every checkpoint. "
            f"The error falls as k to the power {np.mean(slopes):.2f}.",
            bool(min(closest) >= 1),
        ),
        Claim(
            "E‖h(x)‖² ≤ G on the ball.",
            f"At 100 points on its surface, the largest mean of ‖h‖² is {max(moments):.1%} of G.",
            bool(max(moments) <= 1),
        ),
    ]
    setup = (
        f"{M:,}×{N}, ℓ = {SIZE}, steps 1/(μk), projection onto the ball of radius {RADIUS:g}‖x*‖."
    )
    return Experiment("The convergence bound", setup, pd.concat(bands), claims)


def _largest_second_moment(
    A: np.ndarray, y: np.ndarray, p: float, radius: float, rng: np.random.Generator
) -> float:
    means = []
    for direction in rng.normal(size=(100, N)):
        x = radius * direction / np.linalg.norm(direction)
        z = A * tuple_mask(M, N, SIZE, p, rng) / p
        own = np.repeat((z * x).reshape(M, -1, SIZE).sum(axis=2), SIZE, axis=1)
        h = z * ((z @ x - y)[:, None] - (1 - p) * own)
        means.append(np.square(h).sum(axis=1).mean())
    return float(max(means))
