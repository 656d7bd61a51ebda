"""The models that estimate present glucose from a wearable's window.

It is the estimate from the wearable, and also the forecast in model files of format 2.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from cgm_pipeline.prediction.inputs.examples import MIN_OBSERVED, Examples
from cgm_pipeline.prediction.inputs.splits import TooLittleDataError, Training
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL, Band, Forecasts, fit_band
from cgm_pipeline.prediction.models.network import Network, fit_network
from cgm_pipeline.solvers.em import EMRegressor
from cgm_pipeline.solvers.gaussian import Gaussian

USUAL_NETWORK_WEIGHT = 0.8
USUAL_WEIGHT_IS_WORTH = 300  # independent validation rows


@dataclass(frozen=True)
class Linear:
    columns: np.ndarray  # of `Examples.inputs`: those observed often enough in training
    gaussian: Gaussian
    coef: np.ndarray
    centre: float  # the change predicted at the mean input
    noise_variance: float  # of the target given complete inputs

    def fill(self, rows: Examples) -> tuple[np.ndarray, np.ndarray]:
        """The inputs with conditional means in their gaps, and the linear term about `centre`."""
        filled = self.gaussian.fill(rows.inputs[:, self.columns])
        return filled, (filled - self.gaussian.mean) @ self.coef

    def lags(self, rows: Examples) -> int:
        return max(int((self.columns < rows.history.shape[1]).sum()), 1)

    def steps(self, rows: Examples, filled: np.ndarray) -> np.ndarray:
        """From each lag to the next older one."""
        return np.diff(filled[:, 1 : self.lags(rows)], axis=1, prepend=0.0)

    def spread(self, rows: Examples, weight: float) -> np.ndarray:
        """The standard deviation that noise and each row's own gaps leave."""
        gaps = self.gaussian.gap_variance(rows.inputs[:, self.columns], weight * self.coef)
        return np.sqrt(self.noise_variance + gaps)

    def observed_share(self, rows: Examples) -> np.ndarray:
        return (~np.isnan(rows.inputs[:, self.columns])).mean(axis=1)


@dataclass(frozen=True)
class Regression:
    linear: Linear
    network: Network
    log_network: Network | None = None  # takes the place of `network` while logs are kept
    pooled: bool = False  # of a cohort: it takes the common history, and the long context
    linear_weight: float = 1.0
    network_weight: float = 1.0

    def view(self, rows: Examples) -> Examples:
        return rows.in_common() if self.pooled else rows

    def terms(self, rows: Examples) -> tuple[np.ndarray, np.ndarray]:
        """The linear term and its correction, before their weights."""
        term, inputs = network_inputs(self.linear, self.view(rows), self.pooled)
        correction = self.network.predict(inputs)
        if self.log_network:
            logged = rows.has("logs")
            correction[logged] = self.log_network.predict(with_logs(inputs, rows)[logged])
        return term, correction

    def change(self, rows: Examples) -> np.ndarray:
        term, correction = self.terms(rows)
        return self.linear.centre + self.linear_weight * term + self.network_weight * correction


def network_inputs(linear: Linear, rows: Examples, pooled: bool) -> tuple[np.ndarray, np.ndarray]:
    """The linear term, and the inputs that the network takes."""
    filled, term = linear.fill(rows)
    if not rows.is_forecast:
        return term, filled
    steps = linear.steps(rows, filled)
    inputs = [
        rows.anchor,
        np.log(np.maximum(rows.anchor, 1)),
        steps,
        np.log1p(np.abs(steps).sum(axis=1)),
        np.isnan(rows.history).mean(axis=1),
        rows.time_of_day(harmonics=3),
        filled[:, linear.lags(rows) :],
    ]
    if pooled:  # on one person's data the long context only overfits
        inputs += [rows.context, np.isnan(rows.context).mean(axis=1)]
    return term, np.column_stack(inputs)


def with_logs(inputs: np.ndarray, rows: Examples) -> np.ndarray:
    return np.hstack([inputs, np.sqrt(rows.logs)])


@dataclass(frozen=True)
class Blend:
    """A patient's own regression, a cohort's, or the two in that order."""

    regressions: list[Regression]
    shares: list[float]

    def predict(self, rows: Examples) -> np.ndarray:
        change = np.array(self.shares) @ [r.change(rows) for r in self.regressions]
        return np.clip(rows.anchor + change, *SENSOR_RANGE_MGDL)

    def spread(self, rows: Examples) -> np.ndarray:
        first = self.regressions[0]
        return first.linear.spread(first.view(rows), first.linear_weight)

    def forecasts(self, rows: Examples) -> Forecasts:
        return Forecasts(rows, self.predict(rows), self.spread(rows))


@dataclass(frozen=True)
class Predictor:
    blend: Blend
    band: Band

    def predict(self, rows: Examples) -> np.ndarray:
        return self.blend.predict(rows)

    def interval(self, rows: Examples, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.band.interval(Forecasts(rows, predicted, self.blend.spread(rows)))

    def observed_share(self, rows: Examples) -> np.ndarray:
        first = self.blend.regressions[0]
        return first.linear.observed_share(first.view(rows))

    @property
    def uses_logs(self) -> bool:
        return any(regression.log_network for regression in self.blend.regressions)

    def uses_wearable(self, lags: int) -> bool:
        own = [r for r in self.blend.regressions if not r.pooled]
        return any((regression.linear.columns >= lags).any() for regression in own)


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
