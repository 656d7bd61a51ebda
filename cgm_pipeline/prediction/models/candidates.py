"""The models that the default is shown against."""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL
from cgm_pipeline.solvers.em import EMRegressor
from cgm_pipeline.solvers.moment import MomentRegressor
from cgm_pipeline.solvers.pattern import PatternRegressor
from cgm_pipeline.solvers.tuple_msgd import TupleMSGDRegressor

_FURTHER = ("moment", "em", "pattern", "impute_ridge", "boosting")
FORECAST = ("tuple_msgd", *_FURTHER, "persistence", "mean")
ESTIMATE = ("tuple_msgd", "msgd", "sgd", *_FURTHER, "mean")
STEPS = 900_000


def baseline(horizon_min: int) -> str:
    return "persistence" if horizon_min else "mean"


def predict_with(
    name: str, train: Examples, test: Examples, tuple_size: int, seed: int
) -> np.ndarray:
    """Fit one candidate and predict `test`; NaN if it diverges, or if the pattern fit fails."""
    if name == "mean":
        return np.full(len(test), train.target.mean())
    if name == "persistence":
        return test.anchor
    columns = train.usable_columns()
    lags = int((columns < train.history.shape[1]).sum())
    sizes = [1] * lags + [tuple_size] * ((columns.size - lags) // tuple_size)

    def inputs(rows: Examples) -> np.ndarray:
        if name == "impute_ridge":
            return np.hstack([rows.history, rows.wearable])[:, columns]
        # Time of day goes to trees only: in a linear fit to a few days it does harm.
        clock = [rows.minute] if rows.is_forecast and name == "boosting" else []
        return np.column_stack([rows.inputs[:, columns], *clock])

    model = _makers(sizes, seed % 2**32)[name]()
    with warnings.catch_warnings(action="ignore"):  # repaired or unsettled, it is scored as it is
        try:
            change = model.fit(inputs(train), train.target - train.anchor).predict(inputs(test))
        except ValueError as error:
            if name != "pattern" and "diverged" not in str(error):
                raise
            return np.full(len(test), np.nan)
    return np.clip(test.anchor + change, *SENSOR_RANGE_MGDL)


def _makers(sizes: list[int], seed: int) -> dict[str, Callable[[], BaseEstimator]]:
    def descent(tuple_size: list[int] | int, p: float | None = None) -> BaseEstimator:
        """As in the paper, so without shrinking."""
        return TupleMSGDRegressor(tuple_size, p=p, n_steps=STEPS, random_state=seed, shrink=False)

    return {
        "tuple_msgd": lambda: descent(sizes),
        "msgd": lambda: descent(1),
        "sgd": lambda: descent(1, p=1.0),
        "moment": lambda: MomentRegressor(sizes, pairwise=True),
        "em": lambda: EMRegressor(sizes, tol=1e-4, max_iter=100),
        "pattern": lambda: PatternRegressor(sizes),
        "impute_ridge": lambda: make_pipeline(
            SimpleImputer(), StandardScaler(), RidgeCV(np.logspace(-2, 4, 13), gcv_mode="svd")
        ),
        "boosting": lambda: HistGradientBoostingRegressor(
            learning_rate=0.06, max_leaf_nodes=15, early_stopping=False, random_state=seed
        ),
    }
