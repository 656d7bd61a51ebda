"""What an extra input adds to a forecast, judged only where that input exists."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.prediction.evaluation.scores import rmse
from cgm_pipeline.prediction.evaluation.skill import UNKNOWN, Skill, measure_skill
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.inputs.splits import MIN_ROWS, Split, make_split
from cgm_pipeline.prediction.models.adapted import Adapted
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.training import fit_default
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.weights import shipped_network
from cgm_pipeline.windows.plan import Recipe


@dataclass(frozen=True)
class Gain:
    """With against without, on the `n` test rows that have the input."""

    horizon_min: int
    input: str  # "wearable" or "logs"
    n: int = 0
    with_rmse_mgdl: float = np.nan
    without_rmse_mgdl: float = np.nan
    skill: Skill = UNKNOWN  # of with, over without
    used: bool = False  # by the default, as the training period chose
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


def input_gain(name: str, split: Split, models: Mapping[str, Forecaster]) -> Gain:
    """Of "wearable" or "logs", from the pair that `fit_default` gives."""
    pair = (f"with_{name}", f"without_{name}")
    return predicted_gain(name, split, {key: models[key].predict(split.test) for key in pair})


def predicted_gain(name: str, split: Split, predictions: Mapping[str, np.ndarray]) -> Gain:
    """The same from the pair's predictions of all the test rows, where those are at hand."""
    at = split.test.has(name)
    aided, alone = (predictions[f"{way}_{name}"][at] for way in ("with", "without"))
    return measure_gain(split.layout.horizon_min, name, split.test.target[at], aided, alone)


def paired_gain(signals: Signals, horizon_min: int, name: str = "wearable") -> Gain:
    """One patient's pair with default settings, without the cost of the other models."""
    split = make_split(signals, horizon_min, Prediction(), Recipe())
    models = fit_default(split.training, Adapted(shipped_network(), horizon_min))
    return input_gain(name, split, models) if f"with_{name}" in models else Gain(horizon_min, name)
