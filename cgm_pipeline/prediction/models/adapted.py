"""The default forecast: the pretrained network's, plus linear terms learnt from a study's data.

Each term is added to the forecast as it stood. So a forecast with an input and one without it
differ by that term alone, and not by the luck of a second fit.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.inputs.situation import changes_mgdl
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL, Band, Forecasts
from cgm_pipeline.prediction.models.network import Scaling
from cgm_pipeline.prediction.models.pretrained import ROWS_AT_ONCE, Pretrained
from cgm_pipeline.prediction.models.time_of_day import HARMONICS, daily_waves

LARGEST_CHANGE_MGDL = 40  # in 5 minutes; a larger one is a sensor's jump
BENDS = 6
WAVES = 2 * len(HARMONICS)
Extra = Literal["wearable", "logs"]


@dataclass(frozen=True)
class Basis:
    """What the terms of one horizon are linear in."""

    start: np.ndarray  # the network's own forecast
    columns: np.ndarray  # `trend`, `clock` and `hidden` side by side
    down: np.ndarray  # how far the network's band reaches
    up: np.ndarray
    hidden_units: int

    @property
    def controls(self) -> np.ndarray:
        """An extra input gets no credit for what these, `trend` and `clock`, already tell."""
        return self.columns[:, : -self.hidden_units]

    @property
    def trend(self) -> np.ndarray:
        """The network's change, the level, and the recent changes and their bends."""
        return self.controls[:, :-WAVES]

    @property
    def clock(self) -> np.ndarray:
        return self.controls[:, -WAVES:]

    @property
    def hidden(self) -> np.ndarray:
        return self.columns[:, -self.hidden_units :]


@dataclass(frozen=True)
class Affine:
    """Of one target, or of a column of `coef` for each of several."""

    coef: np.ndarray
    intercept: np.ndarray

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return inputs @ self.coef + self.intercept


@dataclass(frozen=True)
class ExtraTerm:
    """The effect of how an input departs from what is usual for that hour and that trend."""

    input: Extra
    scaling: Scaling
    usual: Affine  # of `Basis.controls`
    coef: np.ndarray

    def departures(self, rows: Examples, basis: Basis) -> np.ndarray:
        """Zero where the input is missing, so that the forecast does without it."""
        values = extra_inputs(self.input, rows)
        departures = self.scaling.apply(values)
        departures -= self.usual.predict(basis.controls)
        departures[np.isnan(values)] = 0
        return departures


@dataclass(frozen=True)
class Adapted:
    """With no terms, it is the pretrained forecast."""

    network: Pretrained
    horizon_min: int
    changes: int = 12  # how many 5-minute changes the terms take
    own: Affine | None = None  # of `Basis.columns`
    extras: tuple[ExtraTerm, ...] = ()
    band: Band | None = None  # scales the network's own

    @property
    def untouched(self) -> bool:
        return self.own is None

    def basis(self, rows: Examples) -> Basis:
        """It is filled block by block, since years of the network's outputs take much memory."""
        units = len(self.network.biases[-2])
        start, down, up = np.empty((3, len(rows)))
        for at in _blocks(len(rows), ROWS_AT_ONCE):
            block = rows[at]
            outlook = self.network.outlook(block.situation)
            change, down[at], up[at] = outlook.at(self.horizon_min)
            steps = changes_mgdl(block.situation[:, : self.changes])
            steps = steps.clip(-LARGEST_CHANGE_MGDL, LARGEST_CHANGE_MGDL)
            bends = [np.diff(steps[:, : BENDS + 1], order) for order in (1, 2)]
            clock = np.nan_to_num(daily_waves(block.minute))
            filled = np.column_stack([change, block.anchor, steps, *bends, clock, outlook.hidden])
            if not at.start:
                columns = np.empty((len(rows), filled.shape[1]))
            start[at], columns[at] = block.anchor + change, filled
        return Basis(start, columns, down, up, units)

    def level(self, rows: Examples, basis: Basis) -> np.ndarray:
        level = basis.start + (self.own.predict(basis.columns) if self.own else 0)
        return level + sum(term.departures(rows, basis) @ term.coef for term in self.extras)

    def predict(self, rows: Examples) -> np.ndarray:
        blocks = (rows[at] for at in _blocks(len(rows), 8 * ROWS_AT_ONCE))
        return np.concatenate([self.predict_from(block, self.basis(block)) for block in blocks])

    def predict_from(self, rows: Examples, basis: Basis) -> np.ndarray:
        return np.clip(self.level(rows, basis), *SENSOR_RANGE_MGDL)

    def interval(
        self, rows: Examples, predicted: np.ndarray, basis: Basis | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        basis = basis or self.basis(rows)
        scale = self.band.reach(Forecasts(rows, predicted, np.ones(len(rows)))) if self.band else 1
        return bounds(predicted, scale * basis.down, scale * basis.up)

    def observed_share(self, rows: Examples) -> np.ndarray:
        inputs = [rows.history] + [rows.wearable_history] * self.uses("wearable")
        return (~np.isnan(np.hstack(inputs))).mean(axis=1)

    @property
    def uses_logs(self) -> bool:
        return self.uses("logs")

    def uses_wearable(self, lags: int) -> bool:
        return self.uses("wearable")

    def uses(self, name: str) -> bool:
        return any(term.input == name for term in self.extras)


def _blocks(count: int, size: int) -> list[slice]:
    return [slice(first, first + size) for first in range(0, max(count, 1), size)]


def bounds(
    predicted: np.ndarray, down: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.clip([predicted - down, predicted + up], *SENSOR_RANGE_MGDL)
    return low, high


def extra_inputs(name: Extra, rows: Examples) -> np.ndarray:
    if name == "wearable":
        return rows.wearable_history
    return np.hstack([rows.logs, np.sqrt(rows.logs)])  # twice the dose is not twice the effect
