"""Fit the default model. Every choice is made on the validation stretch."""

from dataclasses import dataclass

from cgm_pipeline.prediction.evaluation.scores import rmse
from cgm_pipeline.prediction.inputs.examples import Examples
from cgm_pipeline.prediction.inputs.splits import TooLittleDataError, Training
from cgm_pipeline.prediction.models.fitting import (
    MIN_OBSERVED,
    Fit,
    fit_twice,
    has_logs,
    tempered_weight,
    usable_columns,
)
from cgm_pipeline.prediction.models.intervals import fit_band
from cgm_pipeline.prediction.models.predictor import Blend, Predictor

WEARABLE_MUST_GAIN = 0.01  # of the validation RMSE; a wearable is one more thing that can fail
USUAL_COHORT_SHARE = 0.5


@dataclass(frozen=True)
class _Option:
    """A default that validation may choose, and its twin that has not seen that stretch."""

    trial: Blend
    final: Predictor

    def error(self, rows: Examples) -> float:
        return rmse(rows.target, self.trial.predict(rows))


def has_wearable(training: Training) -> bool:
    return bool((usable_columns(training.early) >= training.early.history.shape[1]).any())


def fit_default(training: Training, seed: int, cohort: Fit | None = None) -> dict[str, Predictor]:
    """`default`, and the pairs that it was chosen from: first the wearable, then the logs."""
    if not training.rows.is_forecast:
        if not has_wearable(training):
            raise TooLittleDataError(
                f"a slot is observed in fewer than {MIN_OBSERVED} training rows"
            )
        return {"default": _option(training, fit_twice(training, seed), None).final}
    check = training.validation
    pairs: dict[str, _Option] = {}
    own = fit_twice(training.without_wearable(), seed)
    chosen = _option(training, own, cohort)
    if has_wearable(training):
        aided_own = fit_twice(training, seed)
        aided = _option(training, aided_own, cohort)
        pairs |= {"with_wearable": aided, "without_wearable": chosen}
        if aided.error(check) < (1 - WEARABLE_MUST_GAIN) * chosen.error(check):
            own, chosen = aided_own, aided
    if has_logs(training):
        logged = _option(training, own.with_logs(training, seed), cohort)
        pairs |= {"with_logs": logged, "without_logs": chosen}
        # Any gain will do: on a day without logs, it falls back on the other's network.
        if logged.error(check[check.logged]) < chosen.error(check[check.logged]):
            chosen = logged
    return {name: option.final for name, option in {"default": chosen, **pairs}.items()}


def _option(training: Training, own: Fit, cohort: Fit | None) -> _Option:
    check, fits, shares = training.validation, [own], [1.0]
    if cohort:
        alone, pooled = own.trial.change(check), cohort.trial.change(check)
        wanted = check.target - check.anchor - alone
        share = tempered_weight(pooled - alone, wanted, check, USUAL_COHORT_SHARE)
        fits, shares = [own, cohort], [1 - share, share]
    trial = Blend([fit.trial for fit in fits], shares)
    final = Blend([fit.final for fit in fits], shares)
    # The wider of two calibrations: a calm validation stretch alone would promise too much.
    band = fit_band(final.forecasts(training.rows), trial.forecasts(check))
    return _Option(trial, Predictor(final, band))
