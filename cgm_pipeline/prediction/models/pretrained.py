"""The pretrained network: from a situation to the next hour of glucose and the chance of a low."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from cgm_pipeline.prediction.inputs.situation import observed_share
from cgm_pipeline.prediction.models.intervals import DOWNWARD_REACH
from cgm_pipeline.prediction.models.network import activations

MINUTES_AHEAD = np.arange(5, 61, 5)
UNITS_MGDL = 2 * MINUTES_AHEAD**0.7  # of the outputs, so that every horizon's error counts alike
# The outputs: the change, the two edges of its band, and the log odds of a low within 30 minutes.
CHANGE, LOWER, UPPER, LOW_ODDS = slice(0, 12), slice(12, 24), slice(24, 36), 36
LEAST_REACH_MGDL = 1.0
ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Outlook:
    """A row for each reading. The first three are in mg/dL, by `MINUTES_AHEAD`."""

    change: np.ndarray
    down: np.ndarray  # how far the 90% band reaches
    up: np.ndarray
    low_chance: np.ndarray  # of a reading under 70 mg/dL within 30 minutes
    hidden: np.ndarray  # the last hidden layer, on which a patient's model builds

    def at(self, horizon_min: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`change`, `down` and `up`. Beyond an hour, they are those of the hour."""
        place = float(np.interp(horizon_min, MINUTES_AHEAD, np.arange(len(MINUTES_AHEAD))))
        before, after, share = int(place), int(np.ceil(place)), place % 1
        change, down, up = (
            (1 - share) * part[:, before] + share * part[:, after]
            for part in (self.change, self.down, self.up)
        )
        return change, down, up


@dataclass(frozen=True)
class Pretrained:
    weights: list[np.ndarray]
    biases: list[np.ndarray]
    # The chance at which it warns of a low, with a reading every 5 minutes and every 15.
    warning_chance: float = 0.5
    slow_warning_chance: float = 0.5

    def outlook(self, situation: np.ndarray) -> Outlook:
        hidden, output = (np.empty((len(situation), len(bias))) for bias in self.biases[-2:])
        for start in range(0, len(situation), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            # In single precision, a row's result would depend on how many rows follow it.
            layers = activations(situation[rows].astype(float), self.weights, self.biases)
            hidden[rows], output[rows] = layers[-2:]
        change, lower, upper = (output[:, part] * UNITS_MGDL for part in (CHANGE, LOWER, UPPER))
        return Outlook(
            change,
            DOWNWARD_REACH * np.maximum(change - lower, LEAST_REACH_MGDL),
            np.maximum(upper - change, LEAST_REACH_MGDL),
            expit(output[:, LOW_ODDS]),
            hidden,
        )

    def thresholds(self, situation: np.ndarray) -> np.ndarray:
        """A slow sensor offers fewer moments to warn, and so can warn at a lower chance."""
        slow = observed_share(situation) < 0.5
        return np.where(slow, self.slow_warning_chance, self.warning_chance)
