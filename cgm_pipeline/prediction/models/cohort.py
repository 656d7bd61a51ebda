"""One forecast from many patients' training periods, calibrated on people that it has not seen."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cgm_pipeline.cohort.twins import SharedRun
from cgm_pipeline.prediction.inputs.examples import (
    COMMON_LAGS,
    COMMON_STEP_MIN,
    Examples,
    RowShape,
    Signals,
    make_examples,
)
from cgm_pipeline.prediction.inputs.splits import TooLittleDataError, Training, make_split
from cgm_pipeline.prediction.models.fitting import Fit, fit_regression, fit_twice
from cgm_pipeline.prediction.models.intervals import Forecasts, fit_band
from cgm_pipeline.prediction.models.lows import Watch, set_threshold
from cgm_pipeline.prediction.models.predictor import Blend, Predictor
from cgm_pipeline.prediction.models.regression import Regression
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.recipe import Recipe

MOST_ROWS = 120_000  # shared equally, so that memory and time stop growing with the cohort
FOLDS, MOST_FOLD_ROWS = 4, 30_000
MOST_WATCHED_IN_FOLD, MOST_WATCHED_READINGS = 25, 4000
NEWCOMER_SHARE = 0.1  # of rows lose their long context, as a person's first hours lack it

Load = Callable[[str], Signals]


@dataclass(frozen=True)
class Pooled:
    """The cohort model of one horizon."""

    predictor: Predictor
    trial: Regression  # it has seen no patient's validation stretch
    low_threshold_mgdl: float  # set on left-out people
    patients: list[str]  # whose training periods it has seen

    @property
    def fit(self) -> Fit:
        return Fit(self.trial, self.predictor.blend.regressions[0])


@dataclass(frozen=True)
class Cohort:
    horizons: dict[int, Pooled]
    twins: list[str]  # patients who share readings with another
    without_twins: dict[int, Pooled]

    def for_patient(self, patient: str) -> dict[int, Pooled]:
        """One twin's training period may be the other's test period."""
        return self.without_twins if patient in self.twins else self.horizons


def common_layout(horizon_min: int) -> RowShape:
    return RowShape(horizon_min, COMMON_STEP_MIN, COMMON_LAGS, None)


def fit_cohort(
    patients: Sequence[str],
    load: Load,
    settings: Prediction,
    shared: Sequence[SharedRun] = (),
    use_clock: bool = True,
) -> Cohort:
    """`load` is called for one patient at a time, and only a sample of their rows is kept.

    A horizon at which fewer than two patients have a training period is left out.
    """

    def fit_without(excluded: set[str]) -> dict[int, Pooled]:
        kept = [patient for patient in patients if patient not in excluded]
        return _fit_horizons(kept, load, settings, use_clock)

    # Of all who hold the same run, only one is never a `second`.
    copies = {pair.second for pair in shared}
    twins = copies | {pair.first for pair in shared}
    return Cohort(fit_without(copies), sorted(twins), fit_without(twins) if twins else {})


def _fit_horizons(
    patients: list[str], load: Load, settings: Prediction, use_clock: bool
) -> dict[int, Pooled]:
    horizons = {}
    wanted = sorted(set(settings.horizons_min))
    for horizon in with_progress(wanted, len(wanted)):
        samples = {}
        for patient in patients:
            with suppress(TooLittleDataError):
                split = make_split(load(patient), horizon, settings, Recipe())
                quota = max(MOST_ROWS // len(patients), 1)
                samples[patient] = _sample(split.training, quota, use_clock, settings.seed)
        if len(samples) > 1:
            horizons[horizon] = _fit_horizon(samples, horizon, load, settings)
    return horizons


def _sample(training: Training, quota: int, use_clock: bool, seed: int) -> Training:
    rng, share = np.random.default_rng([seed, len(training.rows)]), quota / len(training.rows)
    parts = []
    for part in training.parts():
        rows = _thinned(part.in_common(), max(round(share * len(part)), 1), rng)
        new = rng.random((len(rows), 1)) < NEWCOMER_SHARE
        rows = replace(rows, context=np.where(new, np.nan, rows.context))
        parts.append(rows if use_clock else replace(rows, minute=np.full(len(rows), np.nan)))
    return Training(*parts)


def _thinned(rows: Examples, most: int, rng: np.random.Generator) -> Examples:
    """At random, since a fixed stride could meet the same hour of every day."""
    return rows[np.sort(rng.permutation(len(rows))[:most])]


def _fit_horizon(
    samples: dict[str, Training], horizon: int, load: Load, settings: Prediction
) -> Pooled:
    parts = zip(*(training.parts() for training in samples.values()), strict=True)
    training = Training(*(Examples.joined(list(part)) for part in parts))
    fit, patients = fit_twice(training, settings.seed, pooled=True), list(samples)
    final, rng = Blend([fit.final], [1.0]), np.random.default_rng(settings.seed)
    forecasts, watches = [], []
    for fold in range(min(FOLDS, len(patients))):
        left_out = patients[fold::FOLDS]
        others = Examples.joined([samples[p].rows for p in patients if p not in left_out])
        refit = fit_regression(_thinned(others, MOST_FOLD_ROWS, rng), settings.seed, pooled=True)
        stranger = Blend([replace(refit, network_weight=fit.final.network_weight)], [1.0])
        rows = Examples.joined([samples[patient].rows for patient in left_out])
        # The band will multiply the final model's spread, so it is calibrated on that.
        forecasts.append(Forecasts(rows, stranger.predict(rows), final.spread(rows)))
        for patient in left_out[:MOST_WATCHED_IN_FOLD]:
            watches.append(_watch(load(patient), stranger, horizon, settings.train_share))
    return Pooled(
        Predictor(final, fit_band(Forecasts.joined(forecasts))),
        fit.trial,
        set_threshold(watches, settings.false_alarms_per_day),
        patients,
    )


def _watch(signals: Signals, model: Blend, horizon: int, train_share: float) -> Watch:
    """Warnings need unbroken time, which the sampled rows are not."""
    stop = round(train_share * len(signals.times))
    rows = make_examples(signals, common_layout(horizon))[:stop][-MOST_WATCHED_READINGS:]
    return Watch.of(rows.times, rows.anchor, model.predict(rows))
