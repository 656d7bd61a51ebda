"""Fit one regression twice: on the early rows to be judged, and on all to be used."""

import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.inputs.splits import MIN_ROWS, Training
from cgm_pipeline.prediction.models.network import Caution, fit_network
from cgm_pipeline.prediction.models.regression import Linear, Regression, network_inputs, with_logs
from cgm_pipeline.solvers.em import EMRegressor
from cgm_pipeline.solvers.gaussian import Gaussian

MIN_OBSERVED = 30  # rows, for an input to be used
OWN = Caution(error_limit=2.0, input_noise=0.0)
POOLED = Caution(error_limit=1.0, input_noise=0.3)  # a few people's quirks must not become rules
USUAL_NETWORK_WEIGHT = 0.8
USUAL_WEIGHT_IS_WORTH = 300  # independent validation rows


@dataclass(frozen=True)
class Fit:
    trial: Regression  # it has not seen the validation stretch
    final: Regression

    def with_logs(self, training: Training, seed: int) -> Self:
        return type(self)(
            _add_logs(self.trial, training.early, seed), _add_logs(self.final, training.rows, seed)
        )


def usable_columns(rows: Examples) -> np.ndarray:
    """Lags count one by one; the wearable counts only as a whole."""
    enough = (~np.isnan(rows.inputs)).sum(axis=0) >= MIN_OBSERVED
    lags = rows.history.shape[1]
    enough[lags:] = enough[lags:].all()
    return np.flatnonzero(enough)


def has_logs(training: Training) -> bool:
    """Enough to learn from, and enough to judge by."""
    early, check = training.early, training.validation
    return bool(
        early.is_forecast
        and early.logged.sum() >= MIN_ROWS["training"]
        and check.logged.sum() >= MIN_ROWS["validation"]
    )


def fit_twice(training: Training, seed: int, pooled: bool = False) -> Fit:
    check = training.validation
    trial = fit_regression(training.early, seed, pooled)
    term, correction = trial.terms(check)
    change = check.target - check.anchor - trial.linear.centre
    weight = tempered_weight(correction, change - term, check, USUAL_NETWORK_WEIGHT)
    # A forecast always has a signal to follow. An estimate may have none, and shrink to the mean.
    shrink = 1.0 if check.is_forecast else best_weight(term + weight * correction, change)
    final = fit_regression(training.rows, seed, pooled)
    return Fit(
        replace(trial, linear_weight=shrink, network_weight=shrink * weight),
        replace(final, linear_weight=shrink, network_weight=shrink * weight),
    )


def fit_regression(rows: Examples, seed: int, pooled: bool) -> Regression:
    columns = usable_columns(rows)
    data, change = rows.inputs[:, columns], rows.target - rows.anchor
    with warnings.catch_warnings(action="ignore"):  # an unsettled EM is judged by its error
        em = EMRegressor(tol=1e-4, max_iter=100).fit(data, change)
    gaussian = Gaussian(em.mean_, em.covariance_)
    linear = Linear(columns, gaussian, em.coef_, float(em.intercept_ + em.mean_ @ em.coef_), 1.0)
    term, inputs = network_inputs(linear, rows, pooled)
    residual = change - linear.centre - term
    variance = np.mean(np.square(residual))
    noise = max(variance - gaussian.gap_variance(data, em.coef_).mean(), 0.1 * variance, 1e-6)
    network = fit_network(inputs, residual, POOLED if pooled else OWN, seed)
    return Regression(replace(linear, noise_variance=float(noise)), network, pooled=pooled)


def _add_logs(regression: Regression, rows: Examples, seed: int) -> Regression:
    """`rows` are those that it was fitted on."""
    linear = regression.linear
    term, inputs = network_inputs(linear, rows, regression.pooled)
    residual = rows.target - rows.anchor - linear.centre - term
    network = fit_network(with_logs(inputs, rows), residual, OWN, seed)
    return replace(regression, log_network=network)


def best_weight(term: np.ndarray, wanted: np.ndarray) -> float:
    return float(np.clip(term @ wanted / (term @ term), 0, 1)) if term.any() else 0.0


def tempered_weight(term: np.ndarray, wanted: np.ndarray, rows: Examples, usual: float) -> float:
    """A short stretch is noisy, so the weight moves from `usual` to its best as evidence grows."""
    evidence = rows.independent_count()
    trust = evidence / (evidence + USUAL_WEIGHT_IS_WORTH)
    return usual + trust * (best_weight(term, wanted) - usual)
