"""The predictor in model files of format 1: a linear fit, corrected by boosted trees."""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.models.estimate import Linear
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL

RECENT_STEPS = 4


@dataclass(frozen=True)
class Tree:
    """Node 0 is the root. A node whose `left` is negative is a leaf; children follow parents."""

    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    right: np.ndarray
    value: np.ndarray

    def __post_init__(self) -> None:
        nodes, inner = np.arange(len(self.value)), self.left >= 0
        children = np.array([self.left, self.right])[:, inner]
        # Children after their parents: no walk can loop.
        ordered = (children > nodes[inner]) & (children < nodes.size)
        alike = all(array.shape == nodes.shape for array in vars(self).values())
        if not alike or not ordered.all() or self.feature.min() < 0:
            raise ValueError("the arrays do not form a tree")

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        rows, node = np.arange(len(inputs)), np.zeros(len(inputs), dtype=np.int64)
        while (inner := self.left[node] >= 0).any():
            goes_left = inputs[rows, self.feature[node]] <= self.threshold[node]
            node = np.where(inner, np.where(goes_left, self.left[node], self.right[node]), node)
        return self.value[node]


@dataclass(frozen=True)
class TreePredictor:
    linear: Linear
    trees: list[Tree]
    linear_weight: float
    tree_weight: float
    interval_factor: float

    def predict(self, rows: Examples) -> np.ndarray:
        filled, term = self.linear.fill(rows)
        extra = [term]
        if rows.is_forecast:
            steps = self.linear.steps(rows, filled)
            roughness = np.abs(steps).sum(axis=1) / self.linear.lags(rows)
            extra += [*steps.T[1:RECENT_STEPS], roughness, rows.minute]
        # scikit-learn grew the trees in single precision.
        inputs = np.column_stack([filled, *extra]).astype(np.float32)
        if any(tree.feature.max() >= inputs.shape[1] for tree in self.trees):
            raise ValueError("a tree splits on an input that does not exist")
        correction = sum((tree.predict(inputs) for tree in self.trees), np.zeros(len(rows)))
        change = self.linear_weight * term + self.tree_weight * correction
        return np.clip(rows.anchor + self.linear.centre + change, *SENSOR_RANGE_MGDL)

    def interval(self, rows: Examples, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        half_width = self.interval_factor * self.linear.spread(rows, self.linear_weight)
        return np.maximum(predicted - half_width, 0), predicted + half_width

    def observed_share(self, rows: Examples) -> np.ndarray:
        return self.linear.observed_share(rows)

    @property
    def uses_logs(self) -> bool:
        return False

    def uses_wearable(self, lags: int) -> bool:
        return bool((self.linear.columns >= lags).any())
