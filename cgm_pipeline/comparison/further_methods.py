"""Methods beyond the paper's three, for a matrix with one stored mask (NaN)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from cgm_pipeline.comparison import imputation
from cgm_pipeline.comparison.errors import Errors
from cgm_pipeline.comparison.gaps import Trial
from cgm_pipeline.rank import shortest_fit
from cgm_pipeline.solvers.em import EMRegressor
from cgm_pipeline.solvers.moment import MomentRegressor
from cgm_pipeline.solvers.pattern import PatternRegressor
from cgm_pipeline.solvers.tuple_msgd import DivergedError, TupleMSGDRegressor
from cgm_pipeline.windows.system import whole_rows

MAX_COLUMNS = 120  # for the methods whose time grows with their cube
CUBIC_METHODS = ("iterative_imputer", "em", "pattern")
LEAN_ON_COMPLETE_ROWS = ("em", "pattern")
EXACT = 1e-16  # of the starting error

# (data, y, tuple size, seed) to coefficients
Method = Callable[[np.ndarray, np.ndarray, int, int], np.ndarray]


def _row_deletion(data: np.ndarray, y: np.ndarray, *_: int) -> np.ndarray:
    whole = whole_rows(data)
    return shortest_fit(data[whole], y[whole])


def _after(fill: Callable[[np.ndarray], np.ndarray]) -> Method:
    return lambda data, y, *_: shortest_fit(fill(data), y)


def _estimator(make: Callable[[int, int], BaseEstimator]) -> Method:
    def solve(data: np.ndarray, y: np.ndarray, tuple_size: int, seed: int) -> np.ndarray:
        return make(tuple_size, seed).set_params(fit_intercept=False).fit(data, y).coef_

    return solve


FURTHER_METHODS: dict[str, Method] = {
    "row_deletion": _row_deletion,
    "zero_fill": _after(np.nan_to_num),
    "iterative_imputer": _after(imputation.iterative),
    "tuple_msgd_auto": _estimator(lambda size, seed: TupleMSGDRegressor(size, random_state=seed)),
    "moment": _estimator(lambda size, _: MomentRegressor(size)),
    "moment_pairwise": _estimator(lambda size, _: MomentRegressor(size, pairwise=True)),
    "em": _estimator(lambda size, _: EMRegressor(size)),
    "pattern": lambda data, y, size, _: PatternRegressor(size).fit(data, y).coef_,
}


@dataclass(frozen=True)
class Solved:
    x: np.ndarray  # NaN if the method refused
    note: str = ""  # its warning or refusal
    diverged: bool = False


def solve_with(method: str, data: np.ndarray, y: np.ndarray, tuple_size: int, seed: int) -> Solved:
    nothing = np.full(data.shape[1], np.nan)
    if data.shape[1] > MAX_COLUMNS and method in CUBIC_METHODS:
        return Solved(nothing, f"Not run on more than {MAX_COLUMNS} columns.")
    solved = attempt(lambda: FURTHER_METHODS[method](data, y, tuple_size, seed % 2**32), nothing)
    if np.size(solved.x) != data.shape[1]:  # imputers drop a column that is never observed
        return Solved(nothing, "A column is never observed.")
    return solved


def attempt(solve: Callable[[], np.ndarray], nothing: np.ndarray) -> Solved:
    """A method's refusal or warning is a result, which must not stop the other methods."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            x = solve()
        except ValueError as error:
            return Solved(nothing, _first_line(error), isinstance(error, DivergedError))
    return Solved(x, " ".join(dict.fromkeys(_first_line(each.message) for each in caught or [])))


def further_row(method: str, trial: Trial, errors: Errors, seed: int) -> dict[str, Any]:
    """The method's row of comparison.csv, from one fit."""
    solved = solve_with(method, trial.with_nan, trial.y, trial.tuple_size, seed)
    row = scored(method, solved, trial, errors)
    if method == "row_deletion":
        complete = f"{whole_rows(trial.with_nan).sum():,} complete rows."
        row["note"] = f"{complete} {row['note'] or ''}".strip()
    return row


def scored(name: str, solved: Solved, trial: Trial, errors: Errors) -> dict[str, Any]:
    measured = {column: float(value) for column, value in errors.of(solved.x, trial).items()}
    exact = measured["solution_error"] <= EXACT * errors.start
    remark = flattery(name, trial, exact) if np.isfinite(solved.x).all() else ""
    return measured | {
        "missingness": trial.kind,
        "method": name,
        "p": trial.p,
        "diverged": solved.diverged,
        "by_construction": exact,
        "note": f"{solved.note} {remark}".strip() or None,
    }


def flattery(method: str, trial: Trial, exact: bool) -> str:
    """Why the test gives a method the answer, where it does."""
    if exact and trial.p == 1:
        return "It is right by construction, because nothing is hidden."
    if exact and np.isnan(trial.C).any():
        return "It is right by construction, because x* is itself the fit to the complete rows."
    if exact:
        return "It is right by construction, because the target has no noise."
    if method in LEAN_ON_COMPLETE_ROWS and not np.isnan(trial.C).any():
        return "The test flatters it by construction, because the complete rows fit x* exactly."
    return ""


def _first_line(message: object) -> str:
    return str(message).strip().partition("\n")[0].rstrip(".") + "."
