"""Use a saved model on new files."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.cohort.discovery import make_patient
from cgm_pipeline.cohort.ingest import Ingested, ingest
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.files.sources import Source, list_sources
from cgm_pipeline.prediction.examples import Signals, make_examples
from cgm_pipeline.prediction.model_file import Model, load_model
from cgm_pipeline.readers.options import Reading, offset_micros
from cgm_pipeline.readers.wearables.selection import Selection
from cgm_pipeline.settings import checked
from cgm_pipeline.units import MINUTE
from cgm_pipeline.windows.slots import read_slots

GRID = 5 * MINUTE  # of estimates, when no glucose reading gives their times


def predict_folder(
    model_path: Path, folder: Path, horizons: list[int] | None, changed: dict[str, Any]
) -> pd.DataFrame:
    """Files are read as the model's own were, except for the `changed` settings."""
    model = load_model(model_path / "model.json" if model_path.is_dir() else model_path)
    if not folder.exists():
        raise InputError(folder, "there is no such folder", "Give one patient's folder")
    changeable = set(Reading.model_fields) - set(Selection([]).as_settings())
    updates = {key: changed[key] for key in changeable & set(changed)}
    reading = checked(Reading, model.reading.model_dump() | updates, "--config")
    for key in {"offset", "wearable_offset"} - set(changed):
        if offset_micros(shift := getattr(reading, key)):
            print(
                f"Note: applying the model's {key} of {shift}; --config {key}=0 undoes it.",
                file=sys.stderr,
            )
    name = folder.resolve().name if folder.is_dir() else str(Source(str(folder), "", folder.name))
    patient = make_patient(name, list_sources(folder, folder.parent))
    return apply_model(model, patient, reading, horizons or list(model.horizons))


def apply_model(
    model: Model, patient: Patient, reading: Reading, horizons: list[int]
) -> pd.DataFrame:
    """A row per horizon and time. `time` is the time predicted, `made_at` that of the inputs."""
    if unknown := set(horizons) - set(model.horizons):
        cause = f"the model has no horizon of {min(unknown)} minutes"
        raise InputError("--horizon", cause, f"Choose from {', '.join(map(str, model.horizons))}")
    with TemporaryDirectory() as folder:
        data = ingest(patient, reading, Path(folder), glucose_required=any(horizons))
        glucose = data.glucose()
        times, mgdl, slots = glucose["time"].to_numpy(), glucose["glucose_mgdl"].to_numpy(), None
        if any(map(model.needs_wearable, horizons)):
            _require_features(model, data, patient.id)
            if not times.size:
                times = _grid(data)
                mgdl = np.full(times.size, np.nan)
            slots = read_slots(data, times, model.recipe)
    tables = []
    for horizon in horizons:
        layout, predictor = model.horizons[horizon]
        rows = make_examples(Signals(times, mgdl, data.zone, slots), layout)
        if not len(rows):
            continue
        predicted = predictor.predict(rows)
        low, high = predictor.interval(rows, predicted)
        columns = {
            "time": as_datetimes(rows.times + horizon * MINUTE, data.zone),
            "horizon_min": horizon,
            "predicted_mgdl": predicted.round(1),
            "low_mgdl": low.round(1),
            "high_mgdl": high.round(1),
            "observed_share": predictor.observed_share(rows).round(3),
            "made_at": as_datetimes(rows.times, data.zone),
            "data_label": patient.label or model.label,
        }
        tables.append(pd.DataFrame(columns))
    if not tables:
        cause = "no glucose reading has a recorded window"
        raise InputError(patient.id, cause, "Check that the files cover the same days")
    return pd.concat(tables)


def _require_features(model: Model, data: Ingested, where: str) -> None:
    if data.selection.features and not data.wearable_problem:
        return
    cause = f"it lacks the model's features ({', '.join(model.reading.features or [])})"
    if data.wearable_problem:
        cause += f": {data.wearable_problem.rstrip('.')}"
    free = " ".join(f"--horizon {h}" for h in model.horizons if not model.needs_wearable(h))
    remedy = "Add the wearable's files" + f", or forecast from glucose alone with {free}" * bool(
        free
    )
    raise InputError(where, cause, remedy)


def _grid(data: Ingested) -> np.ndarray:
    spans = (span for recording in data.recordings for span in recording.spans)
    return (
        np.unique(np.concatenate([np.arange(a // GRID + 1, b // GRID + 2) for a, b in spans]))
        * GRID
    )
