"""A user's own scikit-learn estimators, as further rows of the comparison."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from cgm_pipeline.comparison.errors import Errors
from cgm_pipeline.comparison.further_methods import FURTHER_METHODS, attempt, scored
from cgm_pipeline.comparison.gaps import Trial
from cgm_pipeline.errors import InputError
from cgm_pipeline.rank import shortest_fit
from cgm_pipeline.solvers.descent import METHODS

LINEAR = 1e-6  # the share of its predictions' variance that a linear model may leave unexplained


def check_estimators(estimators: object) -> None:
    if not isinstance(estimators, Mapping):
        remedy = 'Name each one, as in {"ridge": make_pipeline(SimpleImputer(), Ridge())}'
        raise InputError("estimators", "it is not a dict", remedy)
    for name, estimator in estimators.items():
        if not (isinstance(name, str) and name) or name in (*METHODS, *FURTHER_METHODS):
            cause = f"{name!r} is no name, or is the name of one of our methods"
            raise InputError("estimators", cause, "Choose another")
        works = all(callable(getattr(estimator, verb, None)) for verb in ("fit", "predict"))
        if isinstance(estimator, type) or not works:
            remedy = "Give an instance with fit and predict, such as Ridge() and not Ridge"
            raise InputError("estimators", f"{name!r} is not an estimator", remedy)


def estimator_row(name: str, estimator: Any, trial: Trial, errors: Errors) -> dict[str, Any]:
    """A copy is fitted with NaN in the gaps, and then predicts the complete rows.

    Its weights are read from those predictions, because a pipeline's own `coef_` may be in any
    units. `residual` and `error_mgdl` are of the predictions themselves, intercept included.
    """

    def predict() -> np.ndarray:
        model = clone(estimator, safe=False)
        model.fit(trial.with_nan.copy(), trial.y.copy())
        return np.asarray(model.predict(errors.C.copy()), np.float64).reshape(len(errors.C))

    fitted = attempt(predict, np.full(len(errors.C), np.nan))
    predicted, x, note = fitted.x, np.full(errors.C.shape[1], np.nan), fitted.note
    if np.isfinite(predicted).all():
        x = shortest_fit(errors.C, predicted)
        if np.var(predicted - errors.C @ x) > np.finfo(float).eps * predicted.var():  # an intercept
            x = shortest_fit(errors.C - errors.C.mean(axis=0), predicted - predicted.mean())
        if np.var(predicted - errors.C @ x) > LINEAR * predicted.var():
            note += " It is not linear, so solution_error is that of the nearest linear model."
    else:
        note = f"It gave no predictions. {note}"
    residual = float(np.square(predicted - errors.C @ errors.solution).sum())
    return scored(name, replace(fitted, x=x, note=note), trial, errors) | {
        "residual": residual,
        "error_mgdl": np.sqrt(residual / len(predicted)) * errors.mgdl_per_unit,
    }
