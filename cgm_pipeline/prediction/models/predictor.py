"""A blend of regressions, with its 90% interval.

It is the estimate from the wearable, and also the forecast in model files of format 2.
"""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL, Band, Forecasts
from cgm_pipeline.prediction.models.regression import Regression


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
