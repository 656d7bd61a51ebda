"""What an extra input adds to a forecast, judged only where that input exists."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.prediction.evaluation.scores import rmse
from cgm_pipeline.prediction.evaluation.skill import UNKNOWN, Skill, measure_skill
from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.inputs.splits import MIN_ROWS, Split
from cgm_pipeline.prediction.models.predictor import Predictor
from cgm_pipeline.prediction.models.time_of_day import daily_course

MOST_COURSE_ROWS = 3000  # are plenty for a daily course


@dataclass(frozen=True)
class Gain:
    """With against without, on the `n` test rows that have the input."""

    horizon_min: int
    input: str  # "wearable" or "logs"
    n: int = 0
    with_rmse_mgdl: float = np.nan
    without_rmse_mgdl: float = np.nan
    skill: Skill = UNKNOWN  # of with, over without
    used: bool = False  # by the default, as validation chose
    own_split: bool = False  # the usual test period lacks the input, so an earlier one stands in

    def as_table(self) -> pd.DataFrame:
        return pd.DataFrame([vars(self) | asdict(self.skill)])


def measure_gain(
    horizon_min: int, name: str, target: np.ndarray, aided: np.ndarray, alone: np.ndarray
) -> Gain:
    """From the predictions with and without the input `name`, on the rows that have it."""
    if len(target) < MIN_ROWS["test"]:
        return Gain(horizon_min, name, len(target))
    skill = measure_skill(aided - target, alone - target)
    return Gain(horizon_min, name, len(target), rmse(target, aided), rmse(target, alone), skill)


def is_worn(rows: Examples) -> np.ndarray:
    return ~np.isnan(rows.wearable).all(axis=1)


def input_gain(name: str, split: Split, models: dict[str, Predictor]) -> Gain:
    """Of "wearable" or "logs", from the pair that `fit_default` gives.

    What the input changes at the same time each day is the clock's doing, and is taken out.
    """
    aided, alone = models[f"with_{name}"], models[f"without_{name}"]
    train, test = (
        rows[rows.logged if name == "logs" else is_worn(rows)]
        for rows in (split.training.rows, split.test)
    )
    train = train[:: -(-len(train) // MOST_COURSE_ROWS)]
    usual = daily_course(train.minute, aided.predict(train) - alone.predict(train), test.minute)
    predictions = aided.predict(test) - usual, alone.predict(test)
    return measure_gain(split.layout.horizon_min, name, test.target, *predictions)
