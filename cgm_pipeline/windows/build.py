"""Slots and glucose to a standardised, masked system."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.selection import Selection
from cgm_pipeline.datasets.paper import PaperSystem
from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.rows import RowChoice
from cgm_pipeline.windows.slots import Slots
from cgm_pipeline.windows.system import TupleSystem, project


def require_system(
    patient: PatientData, selection: Selection, slots: Slots, choice: RowChoice
) -> None:
    """Raise InputError if the chosen rows make no system worth solving."""
    rows, where = choice.kept, patient.where
    if not slots.recorded.any():
        raise _no_overlap(patient, selection)
    values = _values(slots, rows)
    m, n = int(slots.valued[rows].all(axis=1).sum()), values.shape[1] * values.shape[2]
    if m < n:
        cause = f"only {m} glucose readings have a whole window, fewer rows than the {n} columns"
        remedy = "Add recordings, lower slots, or drop features that often have no value"
        raise InputError(where, cause, remedy)
    spreads = np.nanmax(values, (0, 1)) - np.nanmin(values, (0, 1))
    for name, spread in zip(selection.names, spreads, strict=True):
        if not spread:
            raise InputError(where, f"the feature {name} is constant", "Remove it from features")
    if not choice.observed[rows].any():
        limit = f"the threshold {choice.threshold:g}"
        cause = f"every tuple is masked: no {slots.noise_name} passes {limit}"
        raise InputError(where, cause, "Change threshold, or set reject_share instead")
    if not np.ptp(patient.readings["glucose_mgdl"].to_numpy()[rows]):
        raise InputError(where, "glucose is constant during the recordings", "Check the CGM export")


def build_system(
    patient: PatientData, selection: Selection, slots: Slots, choice: RowChoice, label: str = ""
) -> TupleSystem:
    require_system(patient, selection, slots, choice)
    rows, tuple_size = choice.kept, len(selection.names)
    values, mgdl = _values(slots, rows), patient.readings["glucose_mgdl"].to_numpy()[rows]
    mean, std = np.nanmean(values, axis=(0, 1)), np.nanstd(values, axis=(0, 1))
    C, g = ((values - mean) / std).reshape(len(values), -1), (mgdl - mgdl.mean()) / mgdl.std()
    return TupleSystem(
        C,
        mask=np.repeat(choice.observed[rows], tuple_size, axis=1),
        g=g,
        g_hat=project(C, g),
        tuple_size=tuple_size,
        times=patient.clock.datetimes(patient.readings["time"].to_numpy()[rows]),
        features=selection.names,
        scaling={
            "feature_mean": mean.tolist(),
            "feature_std": std.tolist(),
            "glucose_mean_mgdl": float(mgdl.mean()),
            "glucose_std_mgdl": float(mgdl.std()),
        },
        label=label,
        missingness="gaps" if slots.noise is None else "noise",
    )


def paper_system(paper: PaperSystem) -> TupleSystem:
    times = pd.DatetimeIndex(np.full(paper.g.size, "NaT", dtype="datetime64[us]"))
    features = ["EcgWaveform", "ECGAmplitude"]
    return TupleSystem(paper.C, paper.mask, paper.g, project(paper.C, paper.g), 2, times, features)


def _values(slots: Slots, rows: np.ndarray) -> np.ndarray:
    """A tuple that lacks one value lacks them all."""
    return np.where(slots.valued[rows, :, None], slots.values[rows], np.nan)


def _no_overlap(patient: PatientData, selection: Selection) -> InputError:
    def span(first: int, last: int) -> str:
        return f"{patient.clock.moment(first)} to {patient.clock.moment(last)}"

    times, ends = patient.readings["time"], np.concatenate(patient.spans(selection))
    readings, recordings = span(times.min(), times.max()), span(ends.min(), ends.max())
    cause = f"glucose ({readings}) and the recordings ({recordings}) do not overlap"
    remedy = "Check that they are one patient's, or set offset to correct a clock"
    return InputError(patient.where, cause, remedy)
