"""The three methods where there is a bias to correct."""

import numpy as np
import pandas as pd

from cgm_pipeline.experiments.claims import Claim, Experiment, horizons, listed
from cgm_pipeline.experiments.simulate import race
from cgm_pipeline.solvers.descent import FreshMask

SHAPE, MASK, STEP_SIZE, STEPS = (8000, 30), FreshMask(2, 0.6), 2e-5, 3_000_000
CORRELATIONS = (0.2, 0.5)


def run(repeats: int, seed: int, threads: int) -> Experiment:
    rng = np.random.default_rng([seed, 6])
    panels = {f"ρ = {rho}": rho for rho in CORRELATIONS}
    table = pd.concat(
        race(panel, SHAPE, MASK, STEP_SIZE, STEPS, repeats, rng, rho)
        for panel, rho in panels.items()
    )
    findings = [_finding(table, panel) for panel in panels]
    claim = Claim("Does the correction pay when columns are correlated?", " ".join(findings), None)
    setup = (
        f"{SHAPE[0]:,}×{SHAPE[1]} with correlation ρ^|i−j|, ℓ = {MASK.tuple_size}, p = {MASK.p}, "
        f"step {STEP_SIZE:g}, a new mask at each step."
    )
    return Experiment("Beyond the paper: correlated columns", setup, table, [claim])


def _finding(table: pd.DataFrame, panel: str) -> str:
    start, levels = table["mean"].iloc[0], horizons(table, panel)
    bounded = {name: level for name, level in levels.items() if level < start}
    lost = [f"{name} diverges" for name in levels if name not in bounded]
    return f"{panel}: {'; '.join([listed(bounded), *lost])}."
