"""The default model for one horizon: a linear fit through gaps, corrected by boosted trees."""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.prediction.examples import Examples
from cgm_pipeline.solvers.gaussian import Gaussian

SENSOR_RANGE_MGDL = (40.0, 500.0)
RECENT_STEPS = 4


@dataclass(frozen=True)
class Tree:
    """Node 0 is the root. A node whose `left` is negative is a leaf; children follow parents."""

    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    right: np.ndarray
    value: np.ndarray

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        rows, node = np.arange(len(inputs)), np.zeros(len(inputs), dtype=np.int64)
        while (inner := self.left[node] >= 0).any():
            goes_left = inputs[rows, self.feature[node]] <= self.threshold[node]
            node = np.where(inner, np.where(goes_left, self.left[node], self.right[node]), node)
        return self.value[node]


@dataclass(frozen=True)
class Predictor:
    columns: np.ndarray  # of `Examples.inputs`: those observed often enough in training
    gaussian: Gaussian
    coef: np.ndarray
    centre: float  # the change predicted at the mean input
    trees: list[Tree]
    linear_weight: float = 1.0
    tree_weight: float = 0.0
    noise_variance: float = 1.0  # of the target given complete inputs
    interval_factor: float = 1.645

    def terms(self, rows: Examples) -> tuple[np.ndarray, np.ndarray]:
        """The linear term about `centre`, and the inputs that the trees take."""
        filled = self.gaussian.fill(rows.inputs[:, self.columns])
        linear = (filled - self.gaussian.mean) @ self.coef
        extra = [linear]
        if rows.is_forecast:
            lags = max(int((self.columns < rows.history.shape[1]).sum()), 1)
            steps = np.diff(filled[:, 1:lags], axis=1, prepend=0.0)
            roughness = np.abs(steps).sum(axis=1) / lags
            extra += [*steps.T[1:RECENT_STEPS], roughness, rows.minute]
        # scikit-learn grows its trees in single precision.
        return linear, np.column_stack([filled, *extra]).astype(np.float32)

    def correction(self, tree_inputs: np.ndarray) -> np.ndarray:
        return sum((tree.predict(tree_inputs) for tree in self.trees), np.zeros(len(tree_inputs)))

    def predict(self, rows: Examples) -> np.ndarray:
        linear, tree_inputs = self.terms(rows)
        change = self.linear_weight * linear + self.tree_weight * self.correction(tree_inputs)
        return np.clip(rows.anchor + self.centre + change, *SENSOR_RANGE_MGDL)

    def spread(self, rows: Examples) -> np.ndarray:
        """The standard deviation that noise and each row's own gaps leave."""
        weights = self.linear_weight * self.coef
        return np.sqrt(
            self.noise_variance + self.gaussian.gap_variance(rows.inputs[:, self.columns], weights)
        )

    def interval(self, rows: Examples, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        half_width = self.interval_factor * self.spread(rows)
        return np.maximum(predicted - half_width, 0), predicted + half_width

    def observed_share(self, rows: Examples) -> np.ndarray:
        return (~np.isnan(rows.inputs[:, self.columns])).mean(axis=1)
