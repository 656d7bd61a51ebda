"""Fit the default model. Every choice is made on the validation stretch."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.ensemble import GradientBoostingRegressor

from cgm_pipeline.prediction.examples import Examples
from cgm_pipeline.prediction.predictor import Predictor, Tree
from cgm_pipeline.prediction.scores import rmse
from cgm_pipeline.prediction.splits import TooLittleDataError, Training
from cgm_pipeline.solvers.em import EMRegressor
from cgm_pipeline.solvers.gaussian import Gaussian
from cgm_pipeline.units import MINUTE

COVERAGE = 0.9
SHORTEST_INDEPENDENT = 30 * MINUTE
MIN_OBSERVED = 30  # rows, for an input to be used
WEARABLE_MUST_GAIN = 0.01  # of the validation RMSE; a wearable is one more thing that can fail
BOOSTING = {
    "n_estimators": 150,
    "learning_rate": 0.04,
    "max_depth": 4,
    "min_samples_leaf": 30,
    "max_features": 0.3,
}
ROWS_PER_TREE = 4000


def usable_columns(rows: Examples) -> np.ndarray:
    """Lags count one by one; the wearable counts only as a whole."""
    enough = (~np.isnan(rows.inputs)).sum(axis=0) >= MIN_OBSERVED
    lags = rows.history.shape[1]
    enough[lags:] = enough[lags:].all()
    return np.flatnonzero(enough)


def has_wearable(training: Training) -> bool:
    return bool((usable_columns(training.early) >= training.early.history.shape[1]).any())


def fit_blend(training: Training, seed: int) -> tuple[Predictor, float]:
    """Return the model of all the given inputs, and its RMSE on the validation stretch."""
    check = training.validation
    trial = _fit(training.early, seed)
    linear, tree_inputs = trial.terms(check)
    correction, change = trial.correction(tree_inputs), check.target - check.anchor - trial.centre
    # One stretch is noisy, so the trees' weight moves only half-way from even to its best value.
    tree_weight = 0.25 + 0.5 * _best_weight(correction, change - linear)
    # A forecast always has a signal to follow. An estimate may have none, and shrink to the mean.
    shrink = 1.0 if check.is_forecast else _best_weight(linear + tree_weight * correction, change)
    weights: dict[str, Any] = {"linear_weight": shrink, "tree_weight": shrink * tree_weight}
    trial = replace(trial, **weights)
    final = replace(_fit(training.rows, seed), **weights)
    # The wider of two calibrations: a calm validation stretch alone would promise too much.
    factor = max(_interval_factor(trial, check), _interval_factor(final, training.rows))
    return replace(final, interval_factor=factor), rmse(check.target, trial.predict(check))


def fit_default(training: Training, seed: int) -> dict[str, Predictor]:
    """`default`, and for a forecast with a wearable the two models that it was chosen from."""
    if not training.rows.is_forecast:
        if not has_wearable(training):
            raise TooLittleDataError(
                f"a slot is observed in fewer than {MIN_OBSERVED} training rows"
            )
        return {"default": fit_blend(training, seed)[0]}
    alone, alone_rmse = fit_blend(training.without_wearable(), seed)
    if not has_wearable(training):
        return {"default": alone}
    aided, aided_rmse = fit_blend(training, seed)
    helps = aided_rmse < (1 - WEARABLE_MUST_GAIN) * alone_rmse
    return {"default": aided if helps else alone, "with_wearable": aided, "without_wearable": alone}


def _fit(rows: Examples, seed: int) -> Predictor:
    columns = usable_columns(rows)
    data, change = rows.inputs[:, columns], rows.target - rows.anchor
    with warnings.catch_warnings(action="ignore"):  # an unsettled EM is judged by its error
        em = EMRegressor(tol=1e-4, max_iter=100).fit(data, change)
    gaussian, centre = (
        Gaussian(em.mean_, em.covariance_),
        float(em.intercept_ + em.mean_ @ em.coef_),
    )
    model = Predictor(columns, gaussian, em.coef_, centre, [])
    linear, tree_inputs = model.terms(rows)
    residual = change - centre - linear
    boosting = GradientBoostingRegressor(
        **BOOSTING,
        init="zero",
        subsample=min(0.5, ROWS_PER_TREE / len(rows)),
        random_state=seed % 2**32,
    )
    with config_context(skip_parameter_validation=True):  # it is repeated for every tree
        boosting.fit(tree_inputs, residual)
    trees = [_export(stage.tree_, boosting.learning_rate) for stage in boosting.estimators_[:, 0]]
    variance = np.mean(np.square(residual))
    noise_variance = max(
        variance - gaussian.gap_variance(data, em.coef_).mean(), 0.1 * variance, 1e-6
    )
    return replace(model, trees=trees, noise_variance=float(noise_variance))


def _export(tree: Any, learning_rate: float) -> Tree:
    children = tree.children_left.copy(), tree.children_right.copy()
    values = learning_rate * tree.value.ravel()
    return Tree(np.maximum(tree.feature, 0), tree.threshold.copy(), *children, values)


def _best_weight(term: np.ndarray, wanted: np.ndarray) -> float:
    return float(np.clip(term @ wanted / (term @ term), 0, 1)) if term.any() else 0.0


def _interval_factor(model: Predictor, rows: Examples) -> float:
    scores = np.abs(model.predict(rows) - rows.target) / model.spread(rows)
    # Split conformal's allowance for a small sample. Forecasts that overlap count as one.
    horizon = max(int(np.median(rows.target_times - rows.times)), SHORTEST_INDEPENDENT)
    independent = np.unique(rows.times // horizon).size
    return float(np.quantile(scores, min(COVERAGE * (1 + 1 / independent), 1), method="higher"))
