"""Real wearables' rows under real masks, with a known answer: each method's risk by target.

The risk is ‖C(x−x*)‖² / ‖Cx*‖², so answering zero scores 1. The systems are built from other
people's recordings by `tools/mask_bench.py`, which is kept with them, beside the folder of data.
These are the people of its split `test`. `PatternRegressor` was tuned on its split `tune`, and
revised once after a first run of this one.
"""

import runpy
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeCV

from cgm_pipeline import EMRegressor, PatternRegressor, TupleMSGDRegressor
from cgm_pipeline.windows.system import whole_rows

SPLIT, SEED = "test", 5
TARGETS = ["white", "drift", "ghat", "glucose"]
PATTERN, EM = "`PatternRegressor`", "`EMRegressor`"


def _ridge(X: np.ndarray, y: np.ndarray) -> BaseEstimator:
    return RidgeCV(np.logspace(-3, 4, 15)).fit(X, y)


METHODS: dict[str, Callable[[np.ndarray, np.ndarray, int], BaseEstimator]] = {
    PATTERN: lambda X, y, size: PatternRegressor(size).fit(X, y),
    EM: lambda X, y, size: EMRegressor(size).fit(X, y),
    "ℓ-tuple mSGD": lambda X, y, size: TupleMSGDRegressor(size, random_state=0).fit(X, y),
    "Mean imputation, ridge": lambda X, y, _: _ridge(SimpleImputer().fit_transform(X), y),
    "Complete rows, ridge": lambda X, y, _: _ridge(X[whole_rows(X)], y[whole_rows(X)]),
}


def cases(data: Path) -> pd.DataFrame:
    """A row for each system, target and method."""
    bench, rows = runpy.run_path(str(data.resolve().parent / "tools/mask_bench.py")), []
    for system in bench["systems"](SPLIT):
        for target, shape, _, y, truth in bench["targets"](system, SEED):
            for method, fit in METHODS.items():
                row = {"family": system.family, "target": target, "shape": shape, "method": method}
                try:
                    with warnings.catch_warnings(action="ignore"):
                        model = fit(system.X, y, system.tuple_size)
                except ValueError:
                    rows.append(row | {"risk": np.inf})
                    continue
                if method == PATTERN:
                    row["covered"] = np.mean(
                        np.abs(model.coef_ - truth) <= 1.96 * model.standard_errors_
                    )
                rows.append(row | bench["scores"](system.C, model.coef_, truth))
    return pd.DataFrame(rows)


def summary(table: pd.DataFrame) -> list[dict[str, str]]:
    """Each method's median risk; then the pattern fit's over EM's, and its intervals' coverage."""

    def line(name: str, values: pd.Series, spec: str, worse: str = "") -> dict[str, str]:
        cells = {
            target: format(values[target], spec) if target in values else "" for target in TARGETS
        }
        return {"": name, **cells, "Worse than zero": worse}

    def risk(rows: pd.DataFrame, method: str) -> pd.Series:
        return rows[rows["method"] == method].groupby("target")["risk"].median()

    lines = [
        line(str(method), risk(rows, str(method)), ".2g", f"{(rows['risk'] > 1).mean():.1%}")
        for method, rows in table.groupby("method", sort=False)
    ]
    parts = {
        "all": table,
        "coefficients of no shape": table[table["shape"] == "any"],
        **{f"family {family}": rows for family, rows in table.groupby("family")},
    }
    for name, rows in parts.items():
        lines.append(line(f"Over EM's, {name}", risk(rows, PATTERN) / risk(rows, EM), ".2g"))
    parts["all but motion"] = table[table["family"] != "motion"]
    for name, rows in parts.items():
        lines.append(line(f"Coverage, {name}", rows.groupby("target")["covered"].mean(), ".0%"))
    return lines


def report(data: Path) -> list[dict[str, str]]:
    return summary(cases(data))
