"""A linear fit through gaps, and a network that corrects what it leaves."""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.models.network import Network
from cgm_pipeline.solvers.gaussian import Gaussian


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
