"""How far an interval reaches: a spread that follows the level and the roughness, calibrated."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cgm_pipeline.prediction.inputs.examples import DAILY_ROUGHNESS, Examples
from cgm_pipeline.prediction.models.network import Scaling

COVERAGE = 0.9
SENSOR_RANGE_MGDL = (40.0, 500.0)
# Errors lean upwards, so an interval cut to fit them would miss the lows. This one leans down.
DOWNWARD_REACH = 1.15
PENALTY, SCORING_STEPS = 300.0, 10
USUAL_MGDL, RECENT_BENDS = 130.0, 4


@dataclass(frozen=True)
class Forecasts:
    rows: Examples
    predicted: np.ndarray
    spread: np.ndarray  # the standard deviation that noise and each row's own gaps leave

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            Examples.joined([part.rows for part in parts]),
            np.concatenate([part.predicted for part in parts]),
            np.concatenate([part.spread for part in parts]),
        )

    @property
    def errors(self) -> np.ndarray:
        return np.clip(self.rows.target, *SENSOR_RANGE_MGDL) - self.predicted


@dataclass(frozen=True)
class Band:
    scaling: Scaling
    coef: np.ndarray  # of the logarithm of the width
    factor: float

    def reach(self, forecasts: Forecasts) -> np.ndarray:
        """Upwards, in mg/dL."""
        shape = np.exp(self.scaling.apply(_inputs(forecasts)) @ self.coef)
        return self.factor * forecasts.spread * shape

    def interval(self, forecasts: Forecasts) -> tuple[np.ndarray, np.ndarray]:
        reach = self.reach(forecasts)
        return (
            np.clip(forecasts.predicted - DOWNWARD_REACH * reach, *SENSOR_RANGE_MGDL),
            np.clip(forecasts.predicted + reach, *SENSOR_RANGE_MGDL),
        )


def fit_band(shaping: Forecasts, *calibrating: Forecasts) -> Band:
    """The shape from the first errors; the factor is the widest that any of them asks for."""
    inputs = _inputs(shaping)
    scaling = Scaling.of(inputs)
    inputs = scaling.apply(inputs)
    band = Band(scaling, _log_linear(inputs, np.abs(shaping.errors) / shaping.spread), 1.0)
    own = _factor(shaping, shaping.spread * np.exp(inputs @ band.coef))
    others = [_factor(part, band.reach(part)) for part in calibrating]
    return replace(band, factor=max([own, *others]))


def _log_linear(inputs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The slopes of a penalised gamma regression, by Fisher scoring."""
    design = np.column_stack([np.ones(len(sizes)), inputs])
    penalty = np.r_[0, np.full(inputs.shape[1], PENALTY)]
    information = design.T @ design + np.diag(penalty)
    sizes, coef = (sizes + 1e-6) / (sizes.mean() + 1e-6), np.zeros(design.shape[1])
    for _ in range(SCORING_STEPS):
        surprise = np.minimum(sizes / np.exp(design @ coef) - 1, 10)  # a jump must not set the fit
        coef += np.linalg.solve(information, design.T @ surprise - penalty * coef)
    return coef[1:]


def _factor(forecasts: Forecasts, reach: np.ndarray) -> float:
    errors = forecasts.errors
    scores = np.maximum(errors, -errors / DOWNWARD_REACH) / reach
    # Split conformal's allowance for a small sample.
    level = min(COVERAGE * (1 + 1 / forecasts.rows.independent_count()), 1)
    return float(np.quantile(scores, level, method="higher"))


def _inputs(forecasts: Forecasts) -> np.ndarray:
    rows = forecasts.rows
    if not rows.is_forecast:
        return np.empty((len(rows), 0))
    level = np.log(np.maximum(rows.anchor, 1) / USUAL_MGDL)
    steps = np.diff(rows.history, axis=1)
    daily = rows.context[:, DAILY_ROUGHNESS]
    inputs = [
        level,
        level**2,
        np.log(forecasts.predicted),
        _log_size(steps),
        _log_size(np.diff(steps, axis=1)[:, :RECENT_BENDS]),
        daily,
        np.isnan(daily),
        rows.time_of_day(harmonics=1),
    ]
    return np.column_stack(inputs)


def _log_size(values: np.ndarray) -> np.ndarray:
    """Of each row's mean absolute value; NaN if it has none."""
    counts = (~np.isnan(values)).sum(axis=1)
    return np.log1p(np.nansum(np.abs(values), axis=1) / np.where(counts, counts, np.nan))
