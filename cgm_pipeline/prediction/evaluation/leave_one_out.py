"""Predict each patient with models that saw only the others."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from cgm_pipeline.prediction.evaluation.evaluate import tuple_size
from cgm_pipeline.prediction.evaluation.outcome import run_split
from cgm_pipeline.prediction.inputs.examples import Examples, Signals
from cgm_pipeline.prediction.inputs.splits import Split, TooLittleDataError, Training, make_split
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.recipe import Recipe

MAX_POOLED_ROWS = 30_000  # keeps the time per patient flat as the cohort grows


def leave_one_out(
    cohort: dict[str, tuple[Signals, Recipe, list[str]]], settings: Prediction
) -> list[dict[str, Any]]:
    """`cohort` gives each patient's signals, recipe and feature names.

    Only the others' training periods are pooled, and the held-out patient's usual test rows are
    scored, so the figures compare directly with those of their own model.
    """

    @cache
    def thinned(patient: str, horizon: int, step_min: int) -> Training | None:
        signals, recipe, _ = cohort[patient]
        with suppress(TooLittleDataError):
            training = make_split(signals, horizon, settings, recipe, step_min=step_min).training
            stride = -(-len(training.rows) * (len(cohort) - 1) // MAX_POOLED_ROWS)
            return Training(*(part[np.arange(0, len(part), stride)] for part in training.parts()))
        return None

    def pooled(patient: str, own: Split) -> Training:
        horizon, width = own.layout.horizon_min, own.test.wearable.shape[1]
        donors = []
        for other in cohort:
            alike = cohort[other][2] == cohort[patient][2]
            if other != patient and (alike or horizon):
                training = thinned(other, horizon, own.layout.step_min)
                if training:
                    donors.append([p if alike else _blank(p, width) for p in training.parts()])
        if not donors:
            raise TooLittleDataError("no other patient has enough data of this kind")
        return Training(*(Examples.joined(list(parts)) for parts in zip(*donors, strict=True)))

    rows = []
    for patient in with_progress(list(cohort), len(cohort)):
        signals, recipe, _ = cohort[patient]
        for horizon in sorted({0, *settings.horizons_min}):
            try:
                own = make_split(signals, horizon, settings, recipe)
                split = replace(own, training=pooled(patient, own))
                table = run_split(split, tuple_size(signals), settings.seed).table
                rows += table.assign(patient=patient).to_dict("records")
            except TooLittleDataError as reason:
                rows.append({"patient": patient, "horizon_min": horizon, "skipped": str(reason)})
    return rows


def _blank(rows: Examples, width: int) -> Examples:
    """Another kind of wearable, or none, is a missing one."""
    return replace(rows, wearable=np.full((len(rows), width), np.nan))
