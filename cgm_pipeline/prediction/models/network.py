"""A small ReLU network in numpy. It needs no heavy import, and trains in a moment."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

HIDDEN_UNITS = (64, 32)
BATCH_ROWS = 256
LEARNING_RATE, WEIGHT_DECAY, WARM_UP_STEPS = 5e-3, 1.0, 30
MOMENTUM, MEMORY = 0.9, 0.99  # of Adam's mean gradient and mean square
INPUT_LIMIT = 4.0  # standard deviations
ERROR_LIMIT = 2.0  # where Huber's loss turns linear
STEPS_FACTOR, STEPS_POWER = 0.35, 0.75  # neighbouring rows are alike, and soon learnt by heart


@dataclass(frozen=True)
class TrainingSchedule:
    """The rate warms up, and then falls to zero."""

    steps: int
    rate: float
    decay: float
    warm_up: int

    def rate_at(self, step: int) -> float:
        return self.rate * min(step / self.warm_up, 1) * (1 - step / self.steps)


@dataclass(frozen=True)
class Scaling:
    """Standardises, bends outliers in, and puts missing values at the mean."""

    centre: np.ndarray
    scale: np.ndarray  # 0 for an input that never varied, so that it stays without effect

    @classmethod
    def of(cls, inputs: np.ndarray) -> Self:
        present = ~np.isnan(inputs)
        counts = np.maximum(present.sum(axis=0), 1)
        centre = np.nansum(inputs, axis=0) / counts
        deviation = np.sqrt(np.nansum(np.square(inputs - centre), axis=0) / counts)
        varies = deviation > 1e-9 * np.abs(centre) + 1e-12
        return cls(centre, np.divide(1, deviation, out=np.zeros_like(centre), where=varies))

    def apply(self, inputs: np.ndarray) -> np.ndarray:
        standard = (inputs - self.centre) * (self.scale / INPUT_LIMIT)
        standard[np.isnan(standard)] = 0.0
        return INPUT_LIMIT * np.tanh(standard, out=standard)


@dataclass(frozen=True)
class Network:
    scaling: Scaling
    weights: list[np.ndarray]
    biases: list[np.ndarray]

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return activations(self.scaling.apply(inputs), self.weights, self.biases)[-1][:, 0]


def fit_network(inputs: np.ndarray, target: np.ndarray, seed: int) -> Network:
    rng = np.random.default_rng(seed)
    scaling, unit = Scaling.of(inputs), float(np.sqrt(np.mean(np.square(target))))
    data = scaling.apply(inputs).astype(np.float32)
    wanted = (target / (unit or 1.0)).astype(np.float32)[:, None]

    def batch() -> tuple[np.ndarray, np.ndarray]:
        rows = rng.integers(len(data), size=BATCH_ROWS)
        return data[rows], wanted[rows]

    steps = round(STEPS_FACTOR * len(data) ** STEPS_POWER)
    schedule = TrainingSchedule(steps, LEARNING_RATE, WEIGHT_DECAY, WARM_UP_STEPS)
    weights, biases = descend([data.shape[1], *HIDDEN_UNITS, 1], batch, huber_slope, schedule, rng)
    weights[-1], biases[-1] = unit * weights[-1], unit * biases[-1]
    return Network(scaling, [w.round(6) for w in weights], [b.round(6) for b in biases])


def huber_slope(output: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return (output - wanted).clip(-ERROR_LIMIT, ERROR_LIMIT)


def descend(
    sizes: list[int],
    batch: Callable[[], tuple[np.ndarray, np.ndarray]],
    slope: Callable[[np.ndarray, np.ndarray], np.ndarray],
    schedule: TrainingSchedule,
    rng: np.random.Generator,
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Weights and biases by AdamW. `slope` is the loss's, from the outputs and what was wanted."""
    # All parameters are views of one vector, so that a step of Adam is a few array operations.
    shapes = list(pairwise(sizes))
    size = sum((n_in + 1) * n_out for n_in, n_out in shapes)
    parameters, gradient, mean, square = state = np.zeros((4, size), np.float32)
    weights, biases = _views(parameters, shapes)
    weight_gradients, bias_gradients = _views(gradient, shapes)
    for matrix in weights[:-1]:  # the last stays zero: an untrained network changes nothing
        matrix[:] = rng.normal(0, len(matrix) ** -0.5, matrix.shape)

    for step in range(1, schedule.steps + 1):
        rows, wanted = batch()
        *layers, output = activations(rows, weights, biases)
        error = slope(output, wanted) / len(rows)
        for depth in reversed(range(len(layers))):
            weight_gradients[depth][:] = layers[depth].T @ error
            bias_gradients[depth][:] = error.sum(axis=0)
            if depth:
                error = error.dot(weights[depth].T) * (layers[depth] > 0)
        mean += (1 - MOMENTUM) * (gradient - mean)
        square += (1 - MEMORY) * (np.square(gradient) - square)
        direction = mean / (np.sqrt(square / (1 - MEMORY**step)) + 1e-8)
        parameters -= schedule.rate_at(step) * (direction + schedule.decay * parameters)
        if step % 100 == 0:  # a dead unit's numbers would turn subnormal, which is very slow
            state[np.abs(state) < 1e-25] = 0
    return _views(parameters.astype(float), shapes)


def _views(
    vector: np.ndarray, shapes: list[tuple[int, int]]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    ends = np.cumsum([(n_in + 1) * n_out for n_in, n_out in shapes])
    parts = np.split(vector, ends[:-1])
    layers = [part.reshape(-1, n_out) for part, (_, n_out) in zip(parts, shapes, strict=True)]
    return [layer[:-1] for layer in layers], [layer[-1] for layer in layers]


def activations(
    data: np.ndarray, weights: list[np.ndarray], biases: list[np.ndarray]
) -> list[np.ndarray]:
    layers = [data]
    for matrix, bias in zip(weights[:-1], biases[:-1], strict=True):
        layer = layers[-1] @ matrix
        layer += bias
        layers.append(np.maximum(layer, 0, out=layer))
    return [*layers, layers[-1] @ weights[-1] + biases[-1]]
