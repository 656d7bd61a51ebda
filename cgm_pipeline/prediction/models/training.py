"""Fit the default forecast. Every choice is made by cross-validation in the training period."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.inputs.splits import MIN_ROWS, VALIDATION_SHARE, Training
from cgm_pipeline.prediction.models.adapted import (
    Adapted,
    Affine,
    Basis,
    Extra,
    ExtraTerm,
    extra_inputs,
)
from cgm_pipeline.prediction.models.intervals import (
    DOWNWARD_REACH,
    SENSOR_RANGE_MGDL,
    Forecasts,
    fit_band,
)
from cgm_pipeline.prediction.models.network import Scaling
from cgm_pipeline.prediction.models.ridge import fit_affine, fit_linear

# Of the training RMSE. A wearable is one more thing that can fail.
MUST_GAIN: dict[Extra, float] = {"wearable": 0.01, "logs": 0.0}
# The usual penalties, in independent rows. The first was chosen on people held out of pretraining.
OWN_PENALTY, PENALTY_PER_EXTRA_COLUMN, CONTROL_PENALTY = 2000.0, 12.0, 30.0
PLAIN_MUST_PROVE = 3.0  # the log odds against a forecast without the network, before any data
CLOCK_WEIGHT = 2.0  # of its waves, beside inputs of deviation 1
MOST_CONTROL_ROWS = 3000  # are plenty for an input's usual course


@dataclass(frozen=True)
class _Step:
    """A forecast, and its errors on the training rows when each fifth of them is left out."""

    model: Adapted
    errors: np.ndarray


def fit_default(training: Training, start: Adapted) -> dict[str, Adapted]:
    """`default`, and the pairs that it was chosen from: first the wearable, then the logs.

    `start` is the pretrained forecast, or a cohort's.
    """
    rows, basis = training.rows, start.basis(training.rows)
    chosen = _adapt(start, rows, basis)
    pairs: dict[str, _Step] = {}
    for name, must_gain in MUST_GAIN.items():
        present = rows.has(name)
        if present.sum() < MIN_ROWS["training"]:
            continue
        aided = _add(name, chosen, rows, basis)
        pairs |= {f"with_{name}": aided, f"without_{name}": chosen}
        with_it, without = (np.linalg.norm(step.errors[present]) for step in (aided, chosen))
        still_kept = training.validation.has(name).sum() >= MIN_ROWS["validation"]
        if still_kept and with_it < (1 - must_gain) * without:
            chosen = aided
    steps = {"default": chosen, **pairs}
    distinct = {id(step): step for step in steps.values()}  # one step may have three names
    models = {key: calibrated(s.model, s.errors, rows, basis) for key, s in distinct.items()}
    return {name: models[id(step)] for name, step in steps.items()}


def adapt(start: Adapted, rows: Examples) -> Adapted:
    """To glucose alone, with the band left as it was."""
    return _adapt(start, rows, start.basis(rows)).model


def calibrated(model: Adapted, errors: np.ndarray, rows: Examples, basis: Basis) -> Adapted:
    """With the network's band scaled to hold 90% of these errors, and of the latest of them."""
    predicted = np.clip(rows.target - errors, *SENSOR_RANGE_MGDL)
    spread = np.where(errors > 0, basis.up, basis.down / DOWNWARD_REACH)
    late = slice(round((1 - VALIDATION_SHARE) * len(rows)), None)
    whole, latest = (Forecasts(rows[at], predicted[at], spread[at]) for at in (slice(None), late))
    return replace(model, band=fit_band(whole, latest))


def _adapt(start: Adapted, rows: Examples, basis: Basis) -> _Step:
    wanted = rows.target - start.level(rows, basis)
    hidden = np.full(basis.hidden.shape[1], _inverse(np.sqrt(basis.hidden.var(axis=0).mean())))
    scale = np.r_[_control_scale(basis), hidden]
    independent = rows.independent_count()
    fit = fit_affine(basis.columns, scale, wanted, independent, OWN_PENALTY)
    term, errors = fit.whole, wanted - fit.left_out(basis.columns)
    if start.own:
        term = Affine(term.coef + start.own.coef, term.intercept + start.own.intercept)
    # A trace unlike any that the network knows may be better off with a plain linear forecast.
    plain, plain_errors = _without_network(rows, basis)
    ratio = (errors @ errors + 1e-9) / (plain_errors @ plain_errors + 1e-9)
    share = expit(independent / 2 * np.log(ratio) - PLAIN_MUST_PROVE)
    coef = term.coef + share * (plain.coef - term.coef)
    own = Affine(coef, term.intercept + share * (plain.intercept - term.intercept))
    return _Step(replace(start, own=own), errors + share * (plain_errors - errors))


def _without_network(rows: Examples, basis: Basis) -> tuple[Affine, np.ndarray]:
    """A term that cancels the network's change, which is the first column, and its errors."""
    inputs, change = basis.trend[:, 1:], rows.target - rows.anchor
    wanted = change - change.mean()
    scale, independent = _inverse(inputs.std(axis=0)), rows.independent_count()
    fit = fit_affine(inputs, scale, wanted, independent, CONTROL_PENALTY)
    unused = np.zeros(basis.clock.shape[1] + basis.hidden.shape[1])
    term = Affine(np.r_[-1, fit.whole.coef, unused], fit.whole.intercept + change.mean())
    return term, wanted - fit.left_out(inputs)


def _add(name: Extra, before: _Step, rows: Examples, basis: Basis) -> _Step:
    term, present = _unfitted_term(name, rows, basis), rows.has(name)
    departures = term.departures(rows, basis)[present]
    fit = fit_linear(
        departures,
        before.errors[present],
        rows.independent_count(present),
        PENALTY_PER_EXTRA_COLUMN * max(int(np.count_nonzero(term.scaling.scale)), 1),
    )
    errors = before.errors.copy()
    errors[present] -= fit.left_out(departures)
    extras = (*before.model.extras, replace(term, coef=fit.whole.coef))
    return _Step(replace(before.model, extras=extras), errors)


def _unfitted_term(name: Extra, rows: Examples, basis: Basis) -> ExtraTerm:
    """It knows each column's usual course. Columns with the same gaps are fitted together."""
    values = extra_inputs(name, rows)
    scaling, scale = Scaling.of(values), _control_scale(basis)
    alike: dict[bytes, list[int]] = {}
    for column, missing in enumerate(np.isnan(values).T):
        alike.setdefault(missing.tobytes(), []).append(column)
    coef, intercept = np.zeros((len(scale), values.shape[1])), np.zeros(values.shape[1])
    for columns in alike.values():
        at = np.flatnonzero(~np.isnan(values[:, columns[0]]))
        at = at[:: max(len(at) // MOST_CONTROL_ROWS, 1)]
        if len(at) >= MIN_ROWS["validation"]:
            wanted, count = scaling.apply(values[at])[:, columns], rows.independent_count(at)
            usual = fit_affine(basis.controls[at], scale, wanted, count, CONTROL_PENALTY).whole
            coef[:, columns], intercept[columns] = usual.coef, usual.intercept
    return ExtraTerm(name, scaling, Affine(coef, intercept), np.zeros(0))


def _control_scale(basis: Basis) -> np.ndarray:
    return np.r_[_inverse(basis.trend.std(axis=0)), np.full(basis.clock.shape[1], CLOCK_WEIGHT)]


def _inverse(deviation: np.ndarray) -> np.ndarray:
    """A column that hardly varied must not be blown up."""
    return 1 / np.maximum(deviation, 0.1)
