"""The limit of ℓ-tuple mSGD, in one pass."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cgm_pipeline.solvers.base import MomentBasedRegressor, Probability, TupleSize
from cgm_pipeline.solvers.moments import is_indefinite, repair, solve
from cgm_pipeline.solvers.shrinkage import shrunk


class MomentRegressor(MomentBasedRegressor):
    """Least squares from second moments corrected for missing tuples (NaN).

    Parameters
    ----------
    tuple_size : int or sequence of int, default=1
        Columns per tuple, or the size of each tuple. A partly missing tuple counts as missing.
    p : float, sequence of float or None, default=None
        Probability that a tuple is observed: one for all, one per tuple, or measured per tuple.
    pairwise : bool, default=False
        Use the measured rate at which each two columns are observed together, in place of `p`
        and its products. This covers bursts that hide neighbouring tuples together.
    ridge : float, default=0.0
        Adds ``ridge / 2 * ||coef||²`` to half the mean squared error.
    fit_intercept : bool, default=True
    shrink : bool, default=True
        Lift every direction of X above the noise that the gaps cause, here and in `predict`, by an
        amount that vanishes as rows grow or gaps close. False gives the exact estimator.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    p_ : ndarray of shape (n_tuples,)
    repaired_ : bool
        Whether the corrected matrix was indefinite, so that its small eigenvalues were raised.
    shrinkage_ : ndarray of shape (n_features,)
        The share of its own variance that `shrink` added to each column.
    mean_, covariance_ : ndarray
        Of the features; `predict` fills gaps from them.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(20_000, 4))
    >>> y = X @ [1.0, 2.0, 3.0, 4.0]
    >>> X[np.repeat(rng.random((20_000, 2)) < 0.3, 2, axis=1)] = np.nan
    >>> MomentRegressor(tuple_size=2).fit(X, y).coef_.round()
    array([1., 2., 3., 4.])
    """

    def __init__(
        self,
        tuple_size: TupleSize = 1,
        *,
        p: Probability = None,
        pairwise: bool = False,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        shrink: bool = True,
    ) -> None:
        self.tuple_size = tuple_size
        self.p = p
        self.pairwise = pairwise
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.shrink = shrink

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit from scratch."""
        self._forget()
        return self._update(X, y, streaming=False)

    def partial_fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add a chunk. The result equals `fit` on all chunks so far."""
        return self._update(X, y, streaming=True)

    def _update(self, X: ArrayLike, y: ArrayLike, streaming: bool) -> Self:
        _, _, correction = self._absorb(X, y, streaming)
        moments = self.moments_
        products = moments.products_about(self._centre())
        if self.pairwise:
            counts = np.maximum(moments.counts[:-1], 1)
        else:
            counts = moments.rows * np.column_stack([correction.pair_rates(), correction.p])
        corrected = products[:-1] / counts
        H = corrected[:, :-1] + self.ridge * np.eye(len(corrected))
        self.repaired_, self.shrinkage_ = is_indefinite(H), self._shrinkage(H, correction.edges)
        if self.repaired_:
            warnings.warn(
                "The corrected moment matrix was indefinite and has been repaired by raising its "
                "small eigenvalues, which shrinks the fit. Add rows or use EMRegressor.",
                stacklevel=3,
            )
        H = repair(shrunk(H, correction.edges, self.shrinkage_))
        self._set_coefficients(solve(H, corrected[:, -1]))
        return self
