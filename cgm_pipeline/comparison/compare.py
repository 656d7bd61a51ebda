"""The paper's three methods on one system: their runs, their limits, and which is best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.comparison.errors import Errors
from cgm_pipeline.comparison.gaps import Trial, at_random, own_gaps
from cgm_pipeline.comparison.names import EXPERIMENT, EXPERIMENT_SHARE, MOVED
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.comparison.step_size import step_size
from cgm_pipeline.progress import in_parallel
from cgm_pipeline.solvers.descent import (
    METHODS,
    VECTOR_MIN_STEPS,
    Descent,
    Schedule,
    even_checkpoints,
    seed_key,
    trace,
)
from cgm_pipeline.windows.system import TupleSystem

BLOW_UP = 1e6  # times the error at the start
SETTLED = 0.1  # of the distance from the start to the limit, at most, may be left
TIE = 1.05  # limits whose errors are within this factor count as equal
FEW_GAPS = 0.05  # the share hidden
# A CGM rounds glucose by as much. The second, in deviations, is for glucose of unknown unit.
NEGLIGIBLE_MGDL, NEGLIGIBLE_SD = 0.5, 0.01


@dataclass(frozen=True)
class Comparison:
    """`table` has a row per missingness and method, `curves` one per checkpoint of each."""

    table: pd.DataFrame
    curves: pd.DataFrame
    start_error: float  # ‖x*‖²
    trials: list[Trial]


def compare(
    system: TupleSystem, fit: Fit, threads: int = 1, with_experiment: bool = False
) -> Comparison:
    """`with_experiment` adds one run with many random gaps, if no other kind hides many."""
    p = system.p if fit.hidden_share is None else 1 - fit.hidden_share
    trials = [at_random(system, p), *own_gaps(system)]
    deciding, least_p = trials[-1], min(trial.p for trial in trials)
    plans = [(step_size(system, fit, trials), fit.repeats)] * len(trials)
    if with_experiment and 1 - least_p < FEW_GAPS:
        trials.append(at_random(system, 1 - EXPERIMENT_SHARE, EXPERIMENT))
        plans.append((step_size(system, fit, trials[-1:]), 1))
    checkpoints, vectorised = even_checkpoints(fit.steps), fit.steps >= VECTOR_MIN_STEPS

    def run(task: tuple[int, int]) -> np.ndarray:
        trial, schedule = trials[task[1]], Schedule(plans[task[1]][0])
        corrections = [trial.correction(method) for method in METHODS]
        runs = Descent(trial.A, trial.y, corrections, schedule, vectorised=vectorised)
        return trace(runs, checkpoints, seed_key(fit.seed, *task), trial.fresh)

    tasks = [(repeat, kind) for kind, (_, count) in enumerate(plans) for repeat in range(count)]
    paths, errors = iter(in_parallel(run, tasks, threads)), Errors(system)
    rows, curves = [], []
    for trial, (step, count) in zip(trials, plans, strict=True):
        by_method = np.stack([next(paths) for _ in range(count)], axis=1)
        for method, path, limit in zip(METHODS, by_method, limits(trial, errors), strict=True):
            row, curve = _summarise(path, limit, trial, errors)
            names = {"missingness": trial.kind, "method": method}
            rows.append(names | row | {"step_size": step, "decides": trial is deciding})
            curves.append(pd.DataFrame({**names, "step": checkpoints, **curve}))
    table = pd.DataFrame(rows, columns=COMPARISON)
    if deciding.kind == MOVED:  # the gaps in their own place have no known truth, and so no verdict
        unfair = table["missingness"] == system.missingness
        table.loc[unfair, "best"] = False
        table.loc[unfair, "gaps_matter"] = table["gaps_matter"][table["decides"]].all()
    return Comparison(table, pd.concat(curves), errors.start, trials)


@dataclass(frozen=True)
class Limit:
    """Where a method ends up, which no step, seed or stopping time changes."""

    x: np.ndarray
    stable: bool
    error: float  # ‖x−x*‖²
    best: bool
    gaps_matter: bool


def limits(trial: Trial, errors: Errors) -> list[Limit]:
    """Of each of METHODS. This is the one place that decides which is best."""
    updates = [trial.update(method) for method in METHODS]
    ends = np.array([errors.rounded(update.limit) for update in updates])
    stable = np.array([update.stable for update in updates])
    distance = np.square(ends - errors.solution).sum(axis=1)
    best = stable & (distance <= TIE * distance.min(initial=np.inf, where=stable))
    negligible = NEGLIGIBLE_MGDL / errors.mgdl_per_unit
    if np.isnan(negligible):
        negligible = NEGLIGIBLE_SD * errors.glucose_sd
    harmless = 1 - trial.p < FEW_GAPS and stable.all() and errors.fitted(ends).max() < negligible
    return [
        Limit(x, bool(is_stable), float(error), bool(is_best), not harmless)
        for x, is_stable, error, is_best in zip(ends, stable, distance, best, strict=True)
    ]


def _summarise(
    path: np.ndarray, limit: Limit, trial: Trial, errors: Errors
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """`path` is repeats × checkpoints × columns. Curves end where the first repeat blows up."""
    measured = errors.of(path, trial)
    bounded = (measured["solution_error"] <= BLOW_UP * errors.start).all(axis=0)
    bounded = np.logical_and.accumulate(bounded)
    curve: dict[str, np.ndarray] = {}
    for name, values in measured.items():
        values = np.where(bounded, values, np.nan)
        curve |= {name: values.mean(0), f"{name}_min": values.min(0), f"{name}_max": values.max(0)}
    row: dict[str, Any] = {name: values[-1] for name, values in curve.items()}
    diverged = not bounded[-1] or (not limit.stable and row["solution_error"] > errors.start)
    settled = limit.stable and not diverged and _reached(path[:, -1], limit.x)
    note = ""
    if not limit.stable:
        note = "No step size converges, because the corrected matrix is indefinite."
    elif diverged:
        note = "The step is too long. Lower step_size."
    elif not settled:
        note = "The runs had not reached their limit. Raise steps."
    if limit.stable and not limit.error:
        why = "nothing is hidden" if trial.p == 1 else "its correction fits these gaps exactly"
        note = f"Its limit is right by construction, because {why}. {note}".strip()
    return row | {
        "p": trial.p,
        "diverged": bool(diverged),
        "settled": settled,
        "limit_stable": limit.stable,
        "limit_solution_error": limit.error,
        "limit_error_mgdl": errors.fitted(limit.x) * errors.mgdl_per_unit
        if limit.stable
        else np.nan,
        "by_construction": limit.stable and not limit.error,
        "best": limit.best,
        "gaps_matter": limit.gaps_matter,
        "note": note or None,
    }, curve


def _reached(ends: np.ndarray, limit: np.ndarray) -> bool:
    return bool(np.square(ends - limit).sum(axis=1).mean() <= SETTLED**2 * (limit @ limit))
