"""What the clock alone knows of glucose, and what a wearable adds to that.

Glucose and most body signals both follow the day, so a wearable can predict glucose while knowing
nothing but the time. It is credited only for how it departs from its own daily course.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL

MINUTES_A_DAY = 1440
HARMONICS = np.arange(1, 13)  # down to a period of two hours
FOLDS = 5
PENALTIES = np.r_[np.logspace(-5, 0.5, 12), np.inf]  # per row; the last leaves only the mean
BENDS = (0.25, 0.5, 0.75)  # quantiles of a feature at which its effect may change slope


@dataclass(frozen=True)
class Ridge:
    """A linear fit whose penalty best predicts each fifth of the rows from the other four.

    The fifths are unbroken stretches of time: shuffled rows would reward memorising slow drift.
    """

    intercept: float
    coef: np.ndarray

    @classmethod
    def fit(cls, inputs: np.ndarray, target: np.ndarray) -> Self:
        table = np.column_stack([np.ones(len(target)), inputs, target - target.mean()])
        folds = [part.T @ part for part in np.array_split(table, FOLDS)]
        whole = np.sum(folds, axis=0)
        errors = np.zeros(len(PENALTIES))
        for fold in folds:
            weights = _residual_weights(whole - fold)
            errors += np.sum(weights * (fold @ weights), axis=0)
        best = -_residual_weights(whole)[:-1, np.argmin(errors)]
        return cls(float(best[0] + target.mean()), best[1:])

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return self.intercept + inputs @ self.coef


def _residual_weights(products: np.ndarray) -> np.ndarray:
    """From the cross products of (1, inputs, target): by penalty, the weights of the residual."""
    means = products[0, 1:] / products[0, 0]
    covariance = products[1:, 1:] / products[0, 0] - np.outer(means, means)
    values, vectors = np.linalg.eigh(covariance[:-1, :-1])
    coef = vectors @ ((vectors.T @ covariance[:-1, -1:]) / (values[:, None] + PENALTIES))
    return np.vstack([means[:-1] @ coef - means[-1], -coef, np.ones(len(PENALTIES))])


def daily_waves(minute: np.ndarray) -> np.ndarray:
    """Faster waves are smaller, so that the penalty smooths them away first."""
    distinct, at = np.unique(minute, return_inverse=True)  # every day has much the same minutes
    angles = np.outer(distinct, HARMONICS) * (2 * np.pi / MINUTES_A_DAY)
    return np.hstack([np.cos(angles) / HARMONICS, np.sin(angles) / HARMONICS])[at]


def estimate_by_clock(train: Examples, test: Examples, features: int) -> dict[str, np.ndarray]:
    """The test rows' glucose from the time of day, and from that and the wearable together."""
    minute, windows = np.r_[train.minute, test.minute], np.vstack([train.wearable, test.wearable])
    known = np.arange(len(minute)) < len(train)
    waves = daily_waves(minute)
    clock = Ridge.fit(waves[known], train.target).predict(waves)
    shapes = _shapes(windows.reshape(len(minute), -1, features), known)
    unusual = np.column_stack([_departure(shape, waves, known) for shape in shapes])
    added = Ridge.fit(unusual[known], train.target - clock[known]).predict(unusual[~known])
    return {
        "time_of_day": np.clip(clock[~known], *SENSOR_RANGE_MGDL),
        "time_of_day_and_wearable": np.clip(clock[~known] + added, *SENSOR_RANGE_MGDL),
    }


def _shapes(windows: np.ndarray, known: np.ndarray) -> list[np.ndarray]:
    """For each feature: its level in the window, bends in that, its trend and its spread."""
    shapes = []
    for slots in np.ma.masked_invalid(windows).transpose(2, 0, 1):
        level = slots.mean(axis=1)
        around = slots - level[:, None]
        trend = (around * np.linspace(-1, 1, slots.shape[1])).mean(axis=1)
        bends = np.quantile(level[known].compressed(), BENDS)
        shapes += [level, *(abs(level - bend) for bend in bends), trend, slots.std(axis=1)]
    return [shape.filled(np.nan) for shape in shapes]


def _departure(values: np.ndarray, waves: np.ndarray, known: np.ndarray) -> np.ndarray:
    """From the daily course, in deviations of `values`; zero where there is no value."""
    fitted = known & ~np.isnan(values)
    if not np.ptp(values[fitted]):
        return np.zeros(len(values))
    # One artefact far outside the training range must not decide the test error.
    values = np.clip(values, values[fitted].min(), values[fitted].max())
    course = Ridge.fit(waves[fitted], values[fitted]).predict(waves)
    return np.nan_to_num((values - course) / values[fitted].std())
