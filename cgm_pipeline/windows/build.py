"""Slots and glucose to a standardised, masked system."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.datasets.paper import PaperSystem
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.windows.slots import Slots
from cgm_pipeline.windows.system import TupleSystem, project

KEPT = "kept"


@dataclass(frozen=True)
class RowChoice:
    """What became of each glucose reading."""

    fate: np.ndarray  # KEPT, or why not
    threshold: float | None

    @property
    def kept(self) -> np.ndarray:
        return self.fate == KEPT


def choose_rows(slots: Slots, recipe: Recipe) -> RowChoice:
    """Under a noise mask a row needs every value, hidden or not; under gaps alone, one tuple."""
    if slots.noise is None:
        faults = {"no value in any slot": ~slots.valued.any(axis=1)}
    else:
        faults = {
            "window partly recorded": ~slots.recorded.all(axis=1),
            "a feature has no value": ~slots.valued.all(axis=1),
        }
    faults = {"no recording in the window": ~slots.recorded.any(axis=1), **faults}
    fate = np.select(list(faults.values()), list(faults), KEPT)
    return RowChoice(fate, slots.threshold(recipe, fate == KEPT))


def build_system(
    data: Ingested, glucose: pd.DataFrame, slots: Slots, choice: RowChoice, label: str = ""
) -> TupleSystem:
    rows = choice.kept
    features = [channel.column for channel in data.selection.features]
    files = _name_files(data)
    if not slots.recorded.any():
        raise _no_overlap(data, glucose, files)
    values = np.where(slots.valued[rows, :, None], slots.values[rows], np.nan)
    observed = slots.observed(choice.threshold)[rows]
    m, n = int(slots.valued[rows].all(axis=1).sum()), values.shape[1] * values.shape[2]
    if m < n:
        cause = f"only {m} glucose readings have a whole window, fewer rows than the {n} columns"
        raise InputError(
            files, cause, "Add recordings, lower slots, or drop features that often have no value"
        )
    for name, spread in zip(
        features, np.nanmax(values, (0, 1)) - np.nanmin(values, (0, 1)), strict=True
    ):
        if not spread:
            raise InputError(files, f"the feature {name} is constant", "Remove it from features")
    if not observed.any():
        limit = f"the threshold {choice.threshold:g}"
        cause = f"every tuple is masked: no {slots.noise_name} passes {limit}"
        raise InputError(files, cause, "Change threshold, or set reject_share instead")
    mgdl = glucose["glucose_mgdl"].to_numpy()[rows]
    if not np.ptp(mgdl):
        raise InputError(files, "glucose is constant during the recordings", "Check the CGM export")

    mean, std = np.nanmean(values, axis=(0, 1)), np.nanstd(values, axis=(0, 1))
    C, g = ((values - mean) / std).reshape(-1, n), (mgdl - mgdl.mean()) / mgdl.std()
    scaling = {
        "feature_mean": mean.tolist(),
        "feature_std": std.tolist(),
        "glucose_mean_mgdl": float(mgdl.mean()),
        "glucose_std_mgdl": float(mgdl.std()),
    }
    mask = np.repeat(observed, len(features), axis=1)
    times = as_datetimes(glucose["time"].to_numpy()[rows], data.zone)
    return TupleSystem(C, mask, g, project(C, g), len(features), times, features, scaling, label)


def paper_system(paper: PaperSystem) -> TupleSystem:
    times = pd.DatetimeIndex(np.full(paper.g.size, "NaT", dtype="datetime64[us]"))
    features = ["EcgWaveform", "ECGAmplitude"]
    return TupleSystem(paper.C, paper.mask, paper.g, project(paper.C, paper.g), 2, times, features)


def _name_files(data: Ingested) -> str:
    names = [entry.file.rpartition("/")[2] for entry in data.inputs]
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _no_overlap(data: Ingested, glucose: pd.DataFrame, files: str) -> InputError:
    def span(times: np.ndarray) -> str:
        first, last = as_datetimes(np.array([times.min(), times.max()]), data.zone)
        return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"

    recorded = np.concatenate([recording.spans for recording in data.recordings])
    readings = glucose["time"].to_numpy()
    cause = f"glucose ({span(readings)}) and the recordings ({span(recorded)}) do not overlap"
    return InputError(
        files, cause, "Check that they are one patient's, or set offset to correct a clock"
    )
