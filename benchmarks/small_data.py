"""Held-out R² on small, collinear real data with tuples hidden, against mean imputation and ridge.

The data sets come with scikit-learn.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.base import BaseEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cgm_pipeline import EMRegressor, MomentRegressor, TupleMSGDRegressor

SEEDS, HIDDEN_SHARES = range(40), (0.1, 0.4)
PEER, UNSCALED_PEER, EXACT = "Imputation, `RidgeCV`", "The same, unscaled", "Moment, `shrink=False`"
DEFAULTS = ["EM", "Moment", "Moment, pairwise", "ℓ-tuple mSGD"]


@dataclass(frozen=True)
class Task:
    X: np.ndarray
    y: np.ndarray
    tuple_size: int


def tasks() -> dict[str, Task]:
    diabetes, wine = datasets.load_diabetes(), datasets.load_wine().data
    cancer = datasets.load_breast_cancer()
    return {
        "Diabetes": Task(diabetes.data, diabetes.target, 2),
        "Wine": Task(wine[:, 1:], wine[:, 0], 2),
        "Breast cancer": Task(cancer.data, cancer.target, 3),
    }


def scores(task: Task, hidden_share: float, seeds: Iterable[int]) -> pd.DataFrame:
    """By seed and model, on a 70/30 split with gaps on both sides."""
    (m, n), size, rows = task.X.shape, task.tuple_size, []
    for seed in seeds:
        hidden = np.random.default_rng(seed).random((m, n // size)) < hidden_share
        X = np.where(np.repeat(hidden, size, axis=1), np.nan, task.X)
        X_train, X_test, y_train, y_test = train_test_split(
            X, task.y, test_size=0.3, random_state=seed
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The corrected moment matrix")
            fits = {name: model.fit(X_train, y_train) for name, model in _models(size).items()}
        rows.append({name: fit.score(X_test, y_test) for name, fit in fits.items()})
    return pd.DataFrame(rows)


def _models(tuple_size: int) -> dict[str, BaseEstimator]:
    return {
        PEER: make_pipeline(SimpleImputer(), StandardScaler(), RidgeCV(np.logspace(-2, 4, 13))),
        UNSCALED_PEER: make_pipeline(SimpleImputer(), RidgeCV()),
        "EM": EMRegressor(tuple_size),
        "Moment": MomentRegressor(tuple_size),
        "Moment, pairwise": MomentRegressor(tuple_size, pairwise=True),
        "ℓ-tuple mSGD": TupleMSGDRegressor(tuple_size, random_state=0),
        EXACT: MomentRegressor(tuple_size, shrink=False),
    }


def report() -> list[dict[str, str]]:
    """Each model's median and, in brackets, its worst difference from the peer on one seed."""
    rows = []
    for name, task in tasks().items():
        for share in HIDDEN_SHARES:
            table = scores(task, share, SEEDS)
            medians, worst = table.median(), table.sub(table[PEER], axis=0).min()
            row = {"Data": name, "Hidden": f"{share:.0%}"}
            for peer in (PEER, UNSCALED_PEER):
                row[peer] = f"{medians[peer]:.3f}"
            for model in [*DEFAULTS, EXACT]:
                row[model] = f"{medians[model]:.3f} ({worst[model]:+.2f})".replace("-", "−")
            rows.append(row)
    return rows
