"""What every fitted model offers, whichever release fitted it."""

from typing import Protocol

import numpy as np

from cgm_pipeline.prediction.inputs.examples import Examples


class Forecaster(Protocol):
    """The model of one horizon. Levels are in mg/dL."""

    def predict(self, rows: Examples) -> np.ndarray: ...

    def interval(self, rows: Examples, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of the 90% interval."""

    def observed_share(self, rows: Examples) -> np.ndarray:
        """Of each row's inputs."""

    @property
    def uses_logs(self) -> bool: ...

    def uses_wearable(self, lags: int) -> bool:
        """`lags` is the number of readings in a row's history."""
