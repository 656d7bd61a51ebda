"""The paper's comparison on one system: three methods under two kinds of missingness."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.progress import in_parallel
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
from cgm_pipeline.solvers.limits import MeanUpdate, mean_update
from cgm_pipeline.windows.system import TupleSystem, least_squares, whole_rows

BERNOULLI = "bernoulli"
ERRORS = ("solution_error", "residual", "masked_residual")
PICTURED_ROWS = 500  # of a mask; more would be finer than the pixels
BLOW_UP = 1e6  # times the error at the start
MAX_FURTHER_COLUMNS = 120  # for the methods whose time grows with their cube
CUBIC_METHODS = ("iterative_imputer", "em", "pattern")


@dataclass(frozen=True)
class Comparison:
    """`table` has a row per missingness and method, `curves` one per checkpoint of each."""

    table: pd.DataFrame
    curves: pd.DataFrame
    start_error: float  # ‖x*‖²


@dataclass(frozen=True)
class _Setting:
    """One kind of missingness."""

    name: str
    A: np.ndarray
    y: np.ndarray
    fresh: FreshMask | None


class Errors:
    """The three errors of any number of solutions, each in O(n²)."""

    def __init__(self, system: TupleSystem) -> None:
        whole = whole_rows(system.C)
        self.solution = least_squares(system.C, system.g)
        self._full = _triangle(system.C[whole], system.g_hat[whole])
        self._masked = _triangle(np.where(system.mask, system.C, 0.0), system.g_hat)

    def __call__(self, x: np.ndarray) -> dict[str, np.ndarray]:
        extended = np.concatenate([x, -np.ones((*x.shape[:-1], 1))], axis=-1)
        with np.errstate(all="ignore"):
            parts = x - self.solution, extended @ self._full.T, extended @ self._masked.T
            return {name: np.square(part).sum(-1) for name, part in zip(ERRORS, parts, strict=True)}


def _triangle(A: np.ndarray, y: np.ndarray) -> np.ndarray:
    """R with ‖R(x, −1)‖ = ‖Ax − y‖."""
    return np.asarray(np.linalg.qr(np.column_stack([A, y]), mode="r"))


def compare(system: TupleSystem, fit: Fit, stored: str = "noise", threads: int = 1) -> Comparison:
    """Run the paper's three methods. `stored` is what to call the system's own mask."""
    whole = whole_rows(system.C)
    settings = [
        _Setting(
            BERNOULLI, system.C[whole], system.g_hat[whole], FreshMask(system.tuple_size, system.p)
        ),
        _Setting(stored, np.where(system.mask, system.C, 0.0), system.g_hat, None),
    ]
    n, checkpoints = system.C.shape[1], even_checkpoints(fit.steps)
    corrections = [Correction.of(method, n, system.tuple_size, system.p) for method in METHODS]
    vectorised = fit.steps >= VECTOR_MIN_STEPS

    def run(task: tuple[int, int]) -> np.ndarray:
        setting, schedule = settings[task[1]], Schedule(fit.step_size)
        runs = Descent(setting.A, setting.y, corrections, schedule, vectorised=vectorised)
        return trace(runs, checkpoints, seed_key(fit.seed, *task), setting.fresh)

    tasks = [(repeat, kind) for kind in range(2) for repeat in range(fit.repeats)]
    paths = np.reshape(in_parallel(run, tasks, threads), (2, fit.repeats, len(METHODS), -1, n))
    errors = Errors(system)
    rows, curves = [], []
    for setting, by_repeat in zip(settings, paths, strict=True):
        for index, (method, correction) in enumerate(zip(METHODS, corrections, strict=True)):
            update = mean_update(setting.A, setting.y, correction, setting.fresh)
            row, curve = _summarise(by_repeat[:, index], errors, update, setting.fresh is None)
            names = {"missingness": setting.name, "method": method}
            rows.append(names | row)
            curves.append(pd.DataFrame({**names, "step": checkpoints, **curve}))
    start_error = float(errors.solution @ errors.solution)
    return Comparison(pd.DataFrame(rows, columns=COMPARISON), pd.concat(curves), start_error)


def _summarise(
    path: np.ndarray, errors: Errors, update: MeanUpdate, masked: bool
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """`path` is repeats × checkpoints × columns. Curves end where the first repeat blows up."""
    measured = errors(path)
    if not masked:
        del measured["masked_residual"]
    distance = measured["solution_error"]
    bounded = np.logical_and.accumulate((distance <= BLOW_UP * distance[0, 0]).all(axis=0))
    curve: dict[str, np.ndarray] = {}
    for name, values in measured.items():
        values = np.where(bounded, values, np.nan)
        curve |= {name: values.mean(0), f"{name}_min": values.min(0), f"{name}_max": values.max(0)}
    row: dict[str, Any] = {name: values[-1] for name, values in curve.items()}
    leaving = not update.stable and row["solution_error"] > distance[0, 0]
    row["diverged"], row["limit_stable"] = bool(leaving or not bounded[-1]), update.stable
    row["limit_solution_error"] = float(errors(update.limit)["solution_error"])
    if not update.stable:
        row["note"] = "No step size converges, because the corrected matrix is indefinite."
    elif row["diverged"]:
        row["note"] = "The step is too long. Lower step_size."
    return row, curve


def further_rows(system: TupleSystem, stored: str, seed: int) -> pd.DataFrame:
    """The other methods, once each, on the system's own mask."""
    from cgm_pipeline.comparison.further_methods import FURTHER_METHODS, solve_with

    data, errors = np.where(system.mask, system.C, np.nan), Errors(system)
    complete = int(system.mask.all(axis=1).sum())
    rows = []
    for method in FURTHER_METHODS:
        row: dict[str, Any] = {"missingness": stored, "method": method, "diverged": False}
        if data.shape[1] > MAX_FURTHER_COLUMNS and method in CUBIC_METHODS:
            row["note"] = f"Not run on more than {MAX_FURTHER_COLUMNS} columns."
        else:
            x, note = solve_with(method, data, system.g_hat, system.tuple_size, seed)
            note = f"{complete:,} complete rows." if method == "row_deletion" else note
            row |= {name: float(value) for name, value in errors(x).items()}
            row |= {"diverged": "diverged" in note, "note": note}
        rows.append(row)
    return pd.DataFrame(rows, columns=COMPARISON)


def explained_share(system: TupleSystem) -> float:
    """R² of real glucose on the unmasked features, in the sample."""
    whole = whole_rows(system.C)
    g, g_hat = system.g[whole], system.g_hat[whole]
    return float(1 - np.square(g - g_hat).sum() / np.square(g - g.mean()).sum())


def bernoulli_example(system: TupleSystem, seed: int) -> np.ndarray:
    """One draw of the tuple masks that `compare` draws afresh at every step."""
    shape = (int(whole_rows(system.C).sum()), system.C.shape[1] // system.tuple_size)
    return np.random.default_rng(seed).random(shape) < system.p
