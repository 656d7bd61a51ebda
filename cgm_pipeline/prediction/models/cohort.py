"""One forecast from many patients' training periods, calibrated on people that it has not seen."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cgm_pipeline.data.twins import SharedRun
from cgm_pipeline.prediction.inputs.examples import (
    COMMON_LAGS,
    COMMON_STEP_MIN,
    Examples,
    RowShape,
    Signals,
    make_examples,
)
from cgm_pipeline.prediction.inputs.splits import TooLittleDataError, make_split
from cgm_pipeline.prediction.models.adapted import Adapted
from cgm_pipeline.prediction.models.lows import Watch, set_threshold
from cgm_pipeline.prediction.models.pretrained import Pretrained
from cgm_pipeline.prediction.models.training import adapt, calibrated
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.plan import Recipe

MOST_ROWS = 120_000  # shared equally, so that memory and time stop growing with the cohort
FOLDS, MOST_FOLD_ROWS = 4, 30_000
MOST_WATCHED_IN_FOLD, MOST_WATCHED_READINGS = 25, 4000

Load = Callable[[str], Signals]


@dataclass(frozen=True)
class CohortHorizon:
    """The cohort model of one horizon."""

    predictor: Adapted
    low_threshold_mgdl: float  # set on left-out people
    patients: list[str]  # whose training periods it has seen


@dataclass(frozen=True)
class Cohort:
    horizons: dict[int, CohortHorizon]
    twins: list[str]  # patients who share readings with another
    without_twins: dict[int, CohortHorizon]

    def for_patient(self, patient: str) -> dict[int, CohortHorizon]:
        """One twin's training period may be the other's test period."""
        return self.without_twins if patient in self.twins else self.horizons


def common_layout(horizon_min: int) -> RowShape:
    return RowShape(horizon_min, COMMON_STEP_MIN, COMMON_LAGS, None)


def fit_cohort(
    patients: Sequence[str],
    load: Load,
    settings: Prediction,
    network: Pretrained,
    shared: Sequence[SharedRun] = (),
    use_clock: bool = True,
) -> Cohort:
    """`load` is called for one patient at a time, and only a sample of their rows is kept.

    A horizon at which fewer than two patients have a training period is left out.
    """

    def fit_without(excluded: set[str]) -> dict[int, CohortHorizon]:
        kept = [patient for patient in patients if patient not in excluded]
        return _fit_horizons(kept, load, settings, network, use_clock)

    # Of all who hold the same run, only one is never a `second`.
    copies = {pair.second for pair in shared}
    twins = copies | {pair.first for pair in shared}
    return Cohort(fit_without(copies), sorted(twins), fit_without(twins) if twins else {})


def _fit_horizons(
    patients: list[str], load: Load, settings: Prediction, network: Pretrained, use_clock: bool
) -> dict[int, CohortHorizon]:
    def signals(patient: str) -> Signals:
        return load(patient) if use_clock else replace(load(patient), local_clock=False)

    horizons = {}
    wanted = sorted(set(settings.horizons_min))
    for horizon in with_progress(wanted, len(wanted)):
        samples = {}
        for patient in patients:
            with suppress(TooLittleDataError):
                split = make_split(signals(patient), horizon, settings, Recipe())
                quota = max(MOST_ROWS // len(patients), 1)
                samples[patient] = _sample(split.training.rows, quota, use_clock, settings.seed)
        if len(samples) > 1:
            horizons[horizon] = _fit_horizon(samples, Adapted(network, horizon), signals, settings)
    return horizons


def _sample(rows: Examples, quota: int, use_clock: bool, seed: int) -> Examples:
    rows = _thinned(rows.in_common(), quota, np.random.default_rng([seed, len(rows)]))
    return rows if use_clock else replace(rows, minute=np.full(len(rows), np.nan))


def _thinned(rows: Examples, most: int, rng: np.random.Generator) -> Examples:
    """At random, since a fixed stride could meet the same hour of every day."""
    return rows[np.sort(rng.permutation(len(rows))[:most])]


def _fit_horizon(
    samples: dict[str, Examples], start: Adapted, load: Load, settings: Prediction
) -> CohortHorizon:
    patients, rng = list(samples), np.random.default_rng(settings.seed)
    judged, errors, watches = [], [], []
    for fold in range(min(FOLDS, len(patients))):
        left_out = patients[fold::FOLDS]
        others = Examples.joined([samples[p] for p in patients if p not in left_out])
        stranger = adapt(start, _thinned(others, MOST_FOLD_ROWS, rng))
        judged.append(Examples.joined([samples[patient] for patient in left_out]))
        errors.append(judged[-1].target - stranger.predict(judged[-1]))
        for patient in left_out[:MOST_WATCHED_IN_FOLD]:
            watches.append(_watch(load(patient), stranger, settings.train_share))
    rows = Examples.joined(judged)
    final = calibrated(adapt(start, rows), np.concatenate(errors), rows, start.basis(rows))
    return CohortHorizon(final, set_threshold(watches, settings.false_alarms_per_day), patients)


def _watch(signals: Signals, model: Adapted, train_share: float) -> Watch:
    """Warnings need unbroken time, which the sampled rows are not."""
    stop = round(train_share * len(signals.times))
    rows = make_examples(signals, common_layout(model.horizon_min))[:stop][-MOST_WATCHED_READINGS:]
    return Watch.of(rows.times, rows.anchor, model.predict(rows))
