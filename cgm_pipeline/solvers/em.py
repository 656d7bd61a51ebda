"""The Gaussian maximum-likelihood fit."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from cgm_pipeline.solvers.base import (
    GappyRegressor,
    TupleSize,
    require_count,
    require_number,
    tuple_edges,
)
from cgm_pipeline.solvers.gaussian import fit_em
from cgm_pipeline.solvers.moments import solve
from cgm_pipeline.solvers.shrinkage import em_shrinkage


class EMRegressor(GappyRegressor):
    """Linear regression from the maximum-likelihood normal fit of (X, y), with NaN as missing.

    It stays valid when missingness depends on observed values, y included. Every observed value
    is used, also in a partly missing tuple.

    Parameters
    ----------
    tuple_size : int or sequence of int, default=1
        Only checked against the columns: rows are grouped by the patterns that occur.
    ridge : float, default=0.0
        Adds ``ridge / 2 * ||coef||²`` to half the mean squared error.
    fit_intercept : bool, default=True
    max_iter : int, default=500
    tol : float, default=1e-5
        Stop when the log-likelihood per row gains less than this.
    shrink : bool, default=True
        Use a weak prior that tuples with gaps are uncorrelated, here and in `predict`. It
        vanishes as rows grow or gaps close. False gives the exact maximum of the likelihood.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    log_likelihood_ : ndarray of shape (n_iter_,)
        Per row, at the start of each iteration, less the penalty of `shrink`.
    n_iter_ : int
    shrinkage_ : ndarray of shape (n_features,)
        The share of its own variance that `shrink` added to each column.
    mean_, covariance_ : ndarray
        Of the features; `predict` fills gaps from them.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(2000, 2))
    >>> y = X @ [1.0, 2.0] + rng.normal(size=2000)
    >>> X[y > 1, 1] = np.nan
    >>> EMRegressor().fit(X, y).coef_.round()
    array([1., 2.])
    """

    def __init__(
        self,
        tuple_size: TupleSize = 1,
        *,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        max_iter: int = 500,
        tol: float = 1e-5,
        shrink: bool = True,
    ) -> None:
        self.tuple_size = tuple_size
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.shrink = shrink

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit from scratch."""
        self._forget()
        data, target = self._check_data(X, y, reset=True)
        n = data.shape[1]
        tuple_edges(self.tuple_size, n)
        require_number("ridge", self.ridge, zero_allowed=True)
        require_number("tol", self.tol, zero_allowed=True)
        require_count("max_iter", self.max_iter)
        self._require_observed((~np.isnan(data)).sum(axis=0))

        self.shrinkage_ = em_shrinkage(data) if self.shrink else np.zeros(n)
        joint, history, settled = fit_em(
            np.column_stack([data, target]), self.max_iter, self.tol, np.append(self.shrinkage_, 0)
        )
        if not settled:
            warnings.warn(
                f"EM had not settled after {self.max_iter} iterations. Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=2,
            )
        self.log_likelihood_, self.n_iter_ = np.array(history), len(history)
        self.mean_, self.covariance_ = joint.mean[:n], joint.covariance[:n, :n]
        centre = joint.mean if self.fit_intercept else np.zeros(n + 1)
        second = joint.covariance + np.outer(joint.mean - centre, joint.mean - centre)
        self.coef_ = solve(second[:n, :n] + self.ridge * np.eye(n), second[:n, n])
        self.intercept_ = float(centre[n] - centre[:n] @ self.coef_)
        return self
