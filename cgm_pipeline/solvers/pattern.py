"""The fit for masks that are not random."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cgm_pipeline.solvers.base import GappyRegressor, TupleSize, tuple_edges
from cgm_pipeline.solvers.gaussian import fit_em, is_constant
from cgm_pipeline.solvers.pattern_fit import fit_pattern
from cgm_pipeline.solvers.shrinkage import em_shrinkage
from cgm_pipeline.solvers.slot_prior import SlotPrior

# The features' distribution only fills gaps and sets weights, so a rough fit of it is enough.
EM_ITERATIONS, EM_TOLERANCE = 30, 1e-3


class PatternRegressor(GappyRegressor):
    """Linear regression for gaps (NaN) that come in bursts and hide unusual values.

    Complete rows count most, and the others by how little their gaps leave open. Whether a value
    is hidden may depend on that value, but not on y given the whole row. Give the rows in time
    order, and each row's tuples from oldest to newest.

    Parameters
    ----------
    tuple_size : int or sequence of int, default=1
        The number of features in a slot. Neighbouring tuples of one size are taken to hold the
        same features at successive times. Every observed value is used.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    standard_errors_ : ndarray of shape (n_features,)
        Of `coef_`. They allow for the gaps, for noise that drifts or varies by row, and for
        tuples that are not one feature at successive times. They do not allow for errors in the
        observed values. A constant column is left out of the fit, and has 0 in both.
    intercept_ : float
    gap_offsets_ : ndarray of shape (n_features,)
        What `predict` adds for a gap in each column, since hidden values have their own mean.
    drift_ : float
        The residuals' correlation from row to row; 0 if it is too weak to use.
    mean_, covariance_ : ndarray
        Of the features; `predict` fills gaps from them.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(2000, 2))
    >>> y = X @ [1.0, 2.0] + rng.normal(size=2000)
    >>> X[X > 1] = np.nan
    >>> model = PatternRegressor().fit(X, y)
    >>> model.coef_.round(1), model.standard_errors_.round(2)
    (array([1., 2.]), array([0.03, 0.03]))
    """

    def __init__(self, tuple_size: TupleSize = 1) -> None:
        self.tuple_size = tuple_size

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit from scratch."""
        self._forget()
        data, target = self._check_data(X, y, reset=True)
        edges = tuple_edges(self.tuple_size, data.shape[1])
        self._require_observed((~np.isnan(data)).sum(axis=0))
        standard, centre, scale = _standardised(data)
        standard_y, y_centre, y_scale = _standardised(target)
        varies = scale > 0
        scale[~varies] = 1.0

        features = fit_em(standard, EM_ITERATIONS, EM_TOLERANCE, em_shrinkage(standard))[0]
        prior = SlotPrior.of(edges, features.covariance, varies)
        expected = features.expected(standard)
        del standard  # years of rows take tens of MB
        fit = fit_pattern(expected, standard_y, prior)

        self.mean_ = centre + features.mean * scale
        self.covariance_ = features.covariance * np.outer(scale, scale)
        self.coef_ = fit.coef * y_scale / scale
        self.standard_errors_ = np.sqrt(fit.variance) * varies * y_scale / scale
        self.intercept_ = float(y_centre + fit.intercept * y_scale - self.mean_ @ self.coef_)
        self.gap_offsets_, self.drift_ = fit.offsets * y_scale, fit.drift
        return self

    def _predict(self, data: np.ndarray) -> np.ndarray:
        return super()._predict(data) + np.isnan(data) @ self.gap_offsets_


def _standardised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With each column's mean and deviation. A constant one becomes zeros, without gaps."""
    centre = np.nanmean(values, axis=0)
    scale = np.where(is_constant(values), 0.0, np.nanstd(values, axis=0))
    standard = np.divide(values - centre, scale, out=np.zeros(values.shape), where=scale > 0)
    return standard, centre, scale
