"""Fit the estimate of glucose from the wearable's window alone."""

import warnings
from dataclasses import replace

import numpy as np

from cgm_pipeline.prediction.inputs.examples import MIN_OBSERVED, Examples
from cgm_pipeline.prediction.inputs.splits import TooLittleDataError, Training
from cgm_pipeline.prediction.models.intervals import fit_band
from cgm_pipeline.prediction.models.network import fit_network
from cgm_pipeline.prediction.models.predictor import Blend, Predictor
from cgm_pipeline.prediction.models.regression import Linear, Regression
from cgm_pipeline.solvers.em import EMRegressor
from cgm_pipeline.solvers.gaussian import Gaussian

USUAL_NETWORK_WEIGHT = 0.8
USUAL_WEIGHT_IS_WORTH = 300  # independent validation rows


def fit_estimate(training: Training, seed: int) -> Predictor:
    """Fitted twice: on the early rows, to be judged on the validation stretch, and on all."""
    if not training.early.usable_columns().size:
        raise TooLittleDataError(f"a slot is observed in fewer than {MIN_OBSERVED} training rows")
    check, regressions = (
        training.validation,
        [_fit(training.early, seed), _fit(training.rows, seed)],
    )
    term, correction = regressions[0].terms(check)
    wanted = check.target - regressions[0].linear.centre
    # A short stretch is noisy, so the weight moves from the usual to its best as evidence grows.
    trust = check.independent_count() / (check.independent_count() + USUAL_WEIGHT_IS_WORTH)
    weight = (1 - trust) * USUAL_NETWORK_WEIGHT + trust * _best_weight(correction, wanted - term)
    # A wearable may tell nothing, and then the estimate shrinks to the mean.
    shrink = _best_weight(term + weight * correction, wanted)
    trial, final = (
        Blend([replace(regression, linear_weight=shrink, network_weight=shrink * weight)], [1.0])
        for regression in regressions
    )
    # The wider of two calibrations: a calm validation stretch alone would promise too much.
    return Predictor(final, fit_band(final.forecasts(training.rows), trial.forecasts(check)))


def _fit(rows: Examples, seed: int) -> Regression:
    columns = rows.usable_columns()
    data = rows.inputs[:, columns]
    with warnings.catch_warnings(action="ignore"):  # an unsettled EM is judged by its error
        em = EMRegressor(tol=1e-4, max_iter=100).fit(data, rows.target)
    gaussian = Gaussian(em.mean_, em.covariance_)
    linear = Linear(columns, gaussian, em.coef_, float(em.intercept_ + em.mean_ @ em.coef_), 1.0)
    filled, term = linear.fill(rows)
    residual = rows.target - linear.centre - term
    variance = np.mean(np.square(residual))
    noise = max(variance - gaussian.gap_variance(data, em.coef_).mean(), 0.1 * variance, 1e-6)
    network = fit_network(filled, residual, seed)
    return Regression(replace(linear, noise_variance=float(noise)), network)


def _best_weight(term: np.ndarray, wanted: np.ndarray) -> float:
    return float(np.clip(term @ wanted / (term @ term), 0, 1)) if term.any() else 0.0
