"""What the estimators share: input checks, and prediction through gaps."""

import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from cgm_pipeline.solvers.descent import Correction
from cgm_pipeline.solvers.gaussian import Gaussian
from cgm_pipeline.solvers.moments import PairwiseMoments, repair
from cgm_pipeline.solvers.shrinkage import moment_shrinkage, noise_floor, shrunk

TupleSize = int | Sequence[int]
Probability = float | Sequence[float] | None


class GappyRegressor(RegressorMixin, BaseEstimator):
    """A linear model of data in which NaN means missing."""

    tuple_size: TupleSize
    shrink: bool = False  # for estimators that were pickled before the parameter existed
    shrinkage_: np.ndarray
    coef_: np.ndarray
    intercept_: float
    mean_: np.ndarray
    covariance_: np.ndarray

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Predict, taking each missing value as its mean given the row's observed values."""
        check_is_fitted(self)
        data = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan")
        return self._predict(data)

    def _predict(self, data: np.ndarray) -> np.ndarray:
        return Gaussian(self.mean_, self.covariance_).fill(data) @ self.coef_ + self.intercept_

    def _forget(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)

    def _check_data(self, X: ArrayLike, y: ArrayLike, reset: bool) -> tuple[np.ndarray, np.ndarray]:
        if self.shrink not in (True, False):
            raise ValueError(
                f"shrink must be True or False; got {self.shrink!r}. Use ridge to set an amount."
            )
        data, target = validate_data(
            self, X, y, reset=reset, dtype=np.float64, y_numeric=True, ensure_all_finite="allow-nan"
        )
        return data, target.astype(np.float64)

    def _require_observed(self, counts: np.ndarray) -> None:
        if not counts.all():
            names = getattr(self, "feature_names_in_", np.arange(counts.size))
            raise ValueError(
                f"Columns {names[counts == 0].tolist()} are never observed. Drop them, with the "
                "rest of their tuples, or add rows that have them."
            )


class MomentBasedRegressor(GappyRegressor):
    """An estimator that keeps running moments and corrects them for tuple missingness."""

    p: Probability
    ridge: float
    fit_intercept: bool
    moments_: PairwiseMoments

    def _absorb(
        self, X: ArrayLike, y: ArrayLike, streaming: bool
    ) -> tuple[np.ndarray, np.ndarray, Correction]:
        """Check a chunk and add it to the running moments."""
        first = not hasattr(self, "moments_")
        data, target = self._check_data(X, y, reset=first)
        n = data.shape[1]
        require_number("ridge", self.ridge, zero_allowed=True)
        edges = tuple_edges(self.tuple_size, n)
        given = None if self.p is None else _column_probabilities(self.p, edges)
        data = _hide_partial_tuples(data, edges)
        if first:
            self.moments_ = PairwiseMoments(n + 1)
        self.moments_.add(np.column_stack([data, target]))
        counts = np.diag(self.moments_.counts)[:n]
        if not streaming:
            self._require_observed(counts)
        p = np.maximum(counts, 1) / self.moments_.rows if given is None else given
        self.p_ = p[edges[:-1]]
        self.mean_ = self.moments_.mean[:n]
        covariance = self.moments_.covariance()[:n, :n]
        self.covariance_ = repair(shrunk(covariance, edges, self._shrinkage(covariance, edges)))
        return data, target, Correction(edges, p)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Predict, taking each missing value as its mean given the row's observed values."""
        check_is_fitted(self)
        self._require_observed(np.diag(self.moments_.counts)[:-1])
        return super().predict(X)

    def _shrinkage(self, matrix: np.ndarray, edges: np.ndarray) -> np.ndarray:
        if not self.shrink:
            return np.zeros(len(matrix))
        floor = noise_floor(self.moments_.counts[:-1, :-1], self.moments_.rows)
        return moment_shrinkage(matrix, edges, floor)

    def _centre(self) -> np.ndarray:
        """The origin of X and, last, of y. Centring stands in for an intercept column."""
        mean = self.moments_.mean
        return mean if self.fit_intercept else np.zeros_like(mean)

    def _set_coefficients(self, coef: np.ndarray) -> None:
        centre = self._centre()
        self.coef_, self.intercept_ = coef, float(centre[-1] - centre[:-1] @ coef)


def require_number(name: str, value: Any, zero_allowed: bool = False) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf or not (value or zero_allowed):
        least = "zero or more" if zero_allowed else "above zero"
        raise ValueError(f"{name} must be a finite number, {least}; got {value!r}.")


def require_count(name: str, value: Any) -> None:
    if not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a whole number, 1 or more; got {value!r}.")


def tuple_edges(tuple_size: Any, n: int) -> np.ndarray:
    for size in tuple_size if np.ndim(tuple_size) else [tuple_size]:
        require_count("tuple_size", size)
    sizes = tuple_size if np.ndim(tuple_size) else [tuple_size] * (n // tuple_size)
    if sum(sizes) != n:
        raise ValueError(
            f"tuple_size={tuple_size!r} does not fit X with n_features={n}. Give a size that "
            "divides the number of columns, or a list of sizes that add up to it."
        )
    return np.cumsum([0, *sizes])


def _column_probabilities(p: Any, edges: np.ndarray) -> np.ndarray:
    values, n_tuples = np.asarray(p), edges.size - 1
    if values.dtype.kind not in "iuf" or not np.all((values > 0) & (values <= 1)):
        raise ValueError(f"p must lie in (0, 1]; got {p!r}. Leave it None to estimate it.")
    if values.shape not in ((), (n_tuples,)):
        raise ValueError(f"p has {values.size} values for {n_tuples} tuples. Give one per tuple.")
    return np.repeat(np.broadcast_to(values.astype(np.float64), n_tuples), np.diff(edges))


def _hide_partial_tuples(data: np.ndarray, edges: np.ndarray) -> np.ndarray:
    gaps = np.isnan(data)
    hidden = np.repeat(np.logical_or.reduceat(gaps, edges[:-1], axis=1), np.diff(edges), axis=1)
    lost = np.count_nonzero(hidden) - np.count_nonzero(gaps)
    if not lost:
        return data
    warnings.warn(
        f"Partly missing tuples count as wholly missing, which sets aside {lost} observed "
        "values. Check tuple_size, or use EMRegressor, which uses every value.",
        stacklevel=4,
    )
    return np.where(hidden, np.nan, data)
