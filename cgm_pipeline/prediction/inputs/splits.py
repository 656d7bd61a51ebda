"""Cut a patient's time into training, validation and test, with gaps between them."""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.prediction.inputs.examples import Examples, RowShape, Signals, make_examples
from cgm_pipeline.prediction.inputs.wearable_history import measure_periods
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe

VALIDATION_SHARE = 0.3  # of the training period, at its end
MIN_ROWS = {"training": 150, "validation": 30, "test": 60}
SHORTEST_STEP_MIN = 5


class TooLittleDataError(Exception):
    """A task is skipped, for the reason given."""


@dataclass(frozen=True)
class Training:
    """`rows` is the training period; `early` and `validation` divide it, for choices."""

    rows: Examples
    early: Examples
    validation: Examples

    def parts(self) -> tuple[Examples, Examples, Examples]:
        return self.rows, self.early, self.validation


@dataclass(frozen=True)
class Split:
    layout: RowShape
    training: Training
    test: Examples


def make_split(
    signals: Signals,
    horizon_min: int,
    settings: Prediction,
    recipe: Recipe,
    test_shares: tuple[float, float] | None = None,
    step_min: int | None = None,
    inside: np.ndarray | None = None,
) -> Split:
    """Test on the readings between `test_shares`, by default all after the training share.

    With `inside`, a flag for each reading, only those readings are counted and made into rows.
    """
    start_share, stop_share = test_shares or (settings.train_share, 1.0)
    times, slots = signals.times, signals.slots
    if not horizon_min:
        if slots is None:
            raise TooLittleDataError("there is no wearable to estimate from")
        inside = np.asarray(slots.recorded.any(axis=1))
    if inside is not None:
        times = times[inside]
    if len(times) < sum(MIN_ROWS.values()):
        having = "readings" if horizon_min else "readings with a recorded window"
        raise TooLittleDataError(
            f"{len(times)} {having} are too few; it takes {sum(MIN_ROWS.values())}"
        )
    bounds = np.r_[times, np.iinfo(np.int64).max]
    start, stop = (bounds[round(share * len(times))] for share in (start_share, stop_share))

    past = signals.times < start
    step_min = step_min or max(sensor_cadence(signals.times[past]) // MINUTE, SHORTEST_STEP_MIN)
    lags = max(-(-settings.history_min // step_min), 2) if horizon_min else 0
    threshold = slots.threshold(recipe, past) if slots else None
    periods = measure_periods(signals.measures, start) if horizon_min else {}
    layout = RowShape(horizon_min, step_min, lags, threshold, periods, slots is not None)
    reach = max(max(lags - 0.5, 0) * step_min, recipe.window_min if slots else 0) * MINUTE

    rows = make_examples(signals, layout)
    rows = rows[~np.isnan(rows.target) & np.isin(rows.times, times) & (rows.times < stop)]
    train, test = _cut(rows, start, reach)
    _require(training=train, test=test)
    early, validation = _cut(train, train.times[round((1 - VALIDATION_SHARE) * len(train))], reach)
    _require(validation=validation)
    return Split(layout, Training(train, early, validation), test)


def _cut(rows: Examples, time: int, reach: float) -> tuple[Examples, Examples]:
    """Rows whose target is before `time`, and rows whose lags and window are at or after it.

    The rows are in time order, so both parts are views and take no memory of their own.
    """
    end, begin = (
        rows.target_times.searchsorted(time),
        (rows.times - round(reach)).searchsorted(time),
    )
    return rows[:end], rows[begin:]


def _require(**parts: Examples) -> None:
    for name, rows in parts.items():
        if len(rows) < MIN_ROWS[name]:
            raise TooLittleDataError(
                f"only {len(rows)} {name} rows have a real reading as their target; "
                f"it takes {MIN_ROWS[name]}"
            )
