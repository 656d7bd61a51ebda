"""Predict each patient with models that saw only the others."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from cgm_pipeline.data.twins import SharedRun
from cgm_pipeline.prediction.evaluation.evaluate import marked_as_seen, tuple_size
from cgm_pipeline.prediction.evaluation.outcome import run_split
from cgm_pipeline.prediction.inputs.examples import Examples, Signals
from cgm_pipeline.prediction.inputs.splits import Split, TooLittleDataError, Training, make_split
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.seen_readings import was_trained_on
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.plan import Recipe

MAX_POOLED_ROWS = 30_000  # keeps the time per patient flat as the cohort grows


def leave_one_out(
    cohort: dict[str, tuple[Signals, Recipe, list[str]]],
    settings: Prediction,
    shared: Sequence[SharedRun] = (),
) -> list[dict[str, Any]]:
    """`cohort` gives each patient's signals, recipe and feature names.

    Only the others' training periods are pooled, and the held-out patient's usual test rows are
    scored, so the figures compare directly with those of their own model. A patient who shares
    readings with the held-out one is left out too.
    """
    relatives = _relatives(shared)

    @cache
    def thinned(patient: str, horizon: int, step_min: int) -> Split | None:
        signals, recipe = replace(cohort[patient][0]), cohort[patient][1]
        with suppress(TooLittleDataError):
            split = make_split(signals, horizon, settings, recipe, step_min=step_min)
            stride = -(-len(split.training.rows) * (len(cohort) - 1) // MAX_POOLED_ROWS)
            parts = (part[np.arange(0, len(part), stride)] for part in split.training.parts())
            return Split(split.layout, Training(*parts), split.test[np.arange(0)])
        return None

    def pooled(patient: str, own: Split) -> Training:
        horizon, donors = own.layout.horizon_min, []
        for other in cohort:
            if other in relatives.get(patient, {patient}):
                continue
            alike = cohort[other][2] == cohort[patient][2]
            split = thinned(other, horizon, own.layout.step_min) if alike or horizon else None
            if split:
                alike &= list(split.layout.periods) == list(own.layout.periods)
                donors.append([p if alike else _blank(p, own.test) for p in split.training.parts()])
        if not donors:
            raise TooLittleDataError("no other patient has enough data of this kind")
        return Training(*(Examples.joined(list(parts)) for parts in zip(*donors, strict=True)))

    rows = []
    for patient in with_progress(list(cohort), len(cohort)):
        # A copy, so that the inputs which it builds and keeps do not pile up over the cohort.
        signals, recipe = replace(cohort[patient][0]), cohort[patient][1]
        for horizon in sorted({0, *settings.horizons_min}):
            try:
                own = make_split(signals, horizon, settings, recipe)
                split = replace(own, training=pooled(patient, own))
                outcome = run_split(split, tuple_size(signals), settings.seed)
                if was_trained_on(signals.mgdl):
                    outcome = marked_as_seen(outcome)
                rows += outcome.table.assign(patient=patient).to_dict("records")
            except TooLittleDataError as reason:
                rows.append({"patient": patient, "horizon_min": horizon, "skipped": str(reason)})
    return rows


def _relatives(shared: Sequence[SharedRun]) -> dict[str, set[str]]:
    """Of three who hold one run, only two pairs are listed, so the pairs are joined into groups."""
    groups: dict[str, set[str]] = {}
    for pair in shared:
        group = groups.get(pair.first, {pair.first}) | groups.get(pair.second, {pair.second})
        groups |= dict.fromkeys(group, group)
    return groups


def _blank(rows: Examples, like: Examples) -> Examples:
    """Another kind of wearable, or none, is a missing one."""
    windows, history = (
        np.full((len(rows), part.shape[1]), np.nan)
        for part in (like.wearable, like.wearable_history)
    )
    return replace(rows, wearable=windows, wearable_history=history)
