"""Use a saved model on a patient's files."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from cgm_pipeline.cohort.read import ingest
from cgm_pipeline.cohort.single import single_patient
from cgm_pipeline.output import printable
from cgm_pipeline.prediction.model import NewData
from cgm_pipeline.prediction.storage.model_file import load_model
from cgm_pipeline.windows.streams import streams_of


def predict_folder(
    model_path: str | Path, folder: Path, horizons: list[int] | None, changed: dict[str, object]
) -> pd.DataFrame:
    """Files are read as the model's own were, except for the `changed` settings."""
    model = load_model(model_path)
    chosen = model.choose(horizons)
    reading = model.reading_with(changed, "--config", _warn)
    patient = single_patient(folder, reading)
    with TemporaryDirectory() as scratch:
        found = ingest(patient, reading, Path(scratch), glucose_required=any(chosen))
        for text in found.warnings:
            _warn(text)
        data = NewData(
            patient.id,
            found.glucose(),
            found.events(),
            streams_of(found),
            found.selection,
            found.zone,
            found.utc,
            patient.label,
            found.wearable_problem,
            found.measures(),
        )
        table = model.apply(data, chosen, _warn)
    if not found.dates_known:
        for name in ("time", "made_at"):
            table[name] = found.calendar.column(pd.DatetimeIndex(table[name]).asi8)
    return table


def _warn(text: str) -> None:
    print(f"Warning: {printable(text).rstrip('.')}.", file=sys.stderr)
