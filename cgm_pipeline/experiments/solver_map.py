"""Which method wins, by error and by time, on one stored mask."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, fields
from functools import partial
from itertools import product
from multiprocessing import get_context, parent_process
from threading import Thread

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cgm_pipeline.comparison.further_methods import FURTHER_METHODS, solve_with
from cgm_pipeline.comparison.names import METHOD_NAMES
from cgm_pipeline.experiments.claims import Claim, Experiment
from cgm_pipeline.experiments.simulate import gaussian_system
from cgm_pipeline.progress import with_progress

M, N = 2000, 12
NOISE = 0.5  # of y, in deviations of Ax*; without noise, deleting rows is exact
MECHANISMS = {
    "independent": "independent",
    "bursty": "bursty",
    "own value": "set by the hidden values",
    "value of y": "set by y",
}
CORRELATIONS, PROBABILITIES, SIZES = (0.0, 0.5, 0.9), (0.6, 0.9), (2, 6)
NEAR_BEST = 1.5


@dataclass(frozen=True)
class _Setting:
    mechanism: str
    correlation: float
    p: float
    tuple_size: int


def _end_with_the_parent() -> None:
    """A worker whose parent was killed would otherwise wait for more work for ever."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    Thread(target=watch, daemon=True).start()


def run(repeats: int, seed: int, threads: int) -> Experiment:
    grid = [_Setting(*cell) for cell in product(MECHANISMS, CORRELATIONS, PROBABILITIES, SIZES)]
    # Processes, because IterativeImputer holds the GIL.
    with ProcessPoolExecutor(threads, get_context("spawn"), _end_with_the_parent) as pool:
        results = pool.map(partial(_try_methods, repeats=repeats, seed=seed), grid)
        table = pd.concat(with_progress(results, len(grid)), ignore_index=True)
    keys = [table[field.name] for field in fields(_Setting)]
    lowest = table["error"].groupby(keys).transform("min")
    seconds = table["seconds"].where(table["error"] <= NEAR_BEST * lowest)
    table["error_over_best"] = table["error"] / lowest
    table["lowest_error"] = table["error"] == lowest
    table["fastest_near_best"] = seconds == seconds.groupby(keys).transform("min")
    claims = [
        Claim(
            f"Which method is best when missingness is {wording}?", _tally(table, mechanism), None
        )
        for mechanism, wording in MECHANISMS.items()
    ]
    setup = (
        f"{M:,}×{N}, y = Ax* plus noise of {NOISE} deviations, one stored mask. Bursts hide "
        "neighbouring tuples together; “own value” hides the large tuples, as movement does; "
        "“value of y” hides tuples where y is high. Errors and CPU times are medians."
    )
    return Experiment("Beyond the paper: which solver when", setup, table, claims)


def _tally(table: pd.DataFrame, mechanism: str) -> str:
    rows = table[table["mechanism"] == mechanism]
    wins = rows["method"][rows["lowest_error"]].value_counts()
    worst = rows.groupby("method")["error_over_best"].max()
    ours = rows["error_over_best"][rows["method"] == "tuple_msgd_auto"].median()
    tally = "; ".join(f"{METHOD_NAMES[str(method)]} {count}" for method, count in wins.items())
    return (
        f"Lowest error, of {wins.sum()} settings: {tally}. "
        f"Safest: {METHOD_NAMES[str(worst.idxmin())]}, "
        f"never above {worst.min():.1f} times the best. "
        f"TupleMSGDRegressor is typically at {ours:.1f} times the best."
    )


def _try_methods(setting: _Setting, repeats: int, seed: int) -> pd.DataFrame:
    size = setting.tuple_size
    errors, seconds = np.empty((2, len(FURTHER_METHODS), repeats))
    for repeat in range(repeats):
        rng = np.random.default_rng([seed, 7, repeat])
        A, x = gaussian_system(M, N, rng, setting.correlation)
        y = A @ x + NOISE * (A @ x).std() * rng.normal(size=M)
        risk = _risk(setting.mechanism, A.reshape(M, -1, size), y, rng)
        kept = risk < np.quantile(risk, setting.p)
        data = np.where(np.repeat(kept, size, axis=1), A, np.nan)
        for index, method in enumerate(FURTHER_METHODS):
            started = time.process_time()
            estimate = solve_with(method, data, y, size, repeat).x
            seconds[index, repeat] = time.process_time() - started
            errors[index, repeat] = np.square(estimate - x).sum()
    errors[np.isnan(errors)] = np.inf  # a refusal or a divergence
    return pd.DataFrame(
        {
            **asdict(setting),
            "method": list(FURTHER_METHODS),
            "error": np.median(errors, axis=1),
            "error_min": errors.min(axis=1),
            "error_max": errors.max(axis=1),
            "failures": np.isinf(errors).sum(axis=1),
            "seconds": np.median(seconds, axis=1),
        }
    )


def _risk(
    mechanism: str, tuples: np.ndarray, y: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """By row and tuple, a score whose highest share 1 − p is hidden."""
    chance = rng.normal(size=tuples.shape[:2])
    if mechanism == "bursty":
        return lfilter([1], [1, -0.8], chance.ravel()).reshape(chance.shape)
    if mechanism == "own value":
        size = np.linalg.norm(tuples, axis=2)
        return size / size.std() + chance
    if mechanism == "value of y":
        return chance + (y / y.std())[:, None]
    return chance
