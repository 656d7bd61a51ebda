"""ℓ-tuple mSGD, mSGD and SGD at two tuple lengths."""

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Experiment, horizons, listed
from cgm_pipeline.experiments.simulate import race
from cgm_pipeline.solvers.descent import FreshMask

SHAPE, P, STEP_SIZE, STEPS = (8000, 30), 0.6, 1e-3, 80_000
SIZES = (2, 15)


def run(repeats: int, seed: int, threads: int) -> Experiment:
    rng = np.random.default_rng([seed, 2])
    table = pd.concat(
        race(f"ℓ = {size}", SHAPE, FreshMask(size, P), STEP_SIZE, STEPS, repeats, rng)
        for size in SIZES
    )
    levels = {size: horizons(table, f"ℓ = {size}") for size in SIZES}
    excess = {
        f"ℓ = {size}:": level["mSGD"] / level["ℓ-tuple mSGD"] for size, level in levels.items()
    }
    short, long = excess.values()
    claims = [
        Claim(
            "mSGD and ℓ-tuple mSGD level off lower than SGD.",
            " ".join(f"ℓ = {size}: {listed(level)}." for size, level in levels.items()),
            all(max(level, key=level.__getitem__) == "SGD" for level in levels.values()),
        ),
        Claim(
            "mSGD falls further behind ℓ-tuple mSGD as tuples get longer.",
            f"mSGD's horizon over ℓ-tuple mSGD's at {listed(excess)}.",
            long > max(short, 1),
        ),
    ]
    setup = (
        f"{SHAPE[0]:,}×{SHAPE[1]}, p = {P}, step {STEP_SIZE:g}, a new mask at each step. With "
        "independent columns, SGD on zero-filled rows has almost no bias to correct. The authors' "
        "SGD baseline for this figure draws from the first 100 rows only; ours draws from all."
    )
    return Experiment("Three methods", setup, table, claims)
