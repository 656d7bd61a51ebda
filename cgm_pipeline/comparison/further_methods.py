"""Methods beyond the paper's three, for a matrix with one stored mask (NaN)."""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.base import BaseEstimator

from cgm_pipeline.comparison import imputation
from cgm_pipeline.solvers.em import EMRegressor
from cgm_pipeline.solvers.moment import MomentRegressor
from cgm_pipeline.solvers.pattern import PatternRegressor
from cgm_pipeline.solvers.tuple_msgd import TupleMSGDRegressor
from cgm_pipeline.windows.system import whole_rows

# (data, y, tuple size, seed) to coefficients
Method = Callable[[np.ndarray, np.ndarray, int, int], np.ndarray]


def _row_deletion(data: np.ndarray, y: np.ndarray, *_: int) -> np.ndarray:
    whole = whole_rows(data)
    return np.linalg.lstsq(data[whole], y[whole])[0]


def _after(fill: Callable[[np.ndarray], np.ndarray]) -> Method:
    return lambda data, y, *_: np.linalg.lstsq(fill(data), y)[0]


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


def solve_with(
    method: str, data: np.ndarray, y: np.ndarray, tuple_size: int, seed: int
) -> tuple[np.ndarray, str]:
    """Return the coefficients (NaN if the method refused) and its warning or refusal, if any."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            x = FURTHER_METHODS[method](data, y, tuple_size, seed % 2**32)
        except ValueError as error:
            return np.full(data.shape[1], np.nan), _first_sentence(error)
    if np.size(x) != data.shape[1]:  # imputers drop a column that is never observed
        return np.full(data.shape[1], np.nan), "A column is never observed."
    return x, " ".join(_first_sentence(warning.message) for warning in caught or [])


def _first_sentence(message: object) -> str:
    return str(message).partition(". ")[0].rstrip(".") + "."
