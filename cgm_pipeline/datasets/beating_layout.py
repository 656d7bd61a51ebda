"""The files of the simulated cohort that has a heartbeat, known before they are written."""

from datetime import datetime, timedelta
from pathlib import Path

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.files.sources import Source

PATIENTS = ("heart-001", "heart-002", "heart-003")
FIRST_DAY, DAYS = datetime(2024, 5, 6), 5
ECG_HZ, RECORDING_S = 125, 5 * 3600


def recordings() -> dict[str, datetime]:
    """The start of each recording, by file name."""
    starts = (FIRST_DAY + timedelta(days=day, hours=10, seconds=437 * day) for day in range(DAYS))
    return {f"ecg_{start:%Y-%m-%d}.edf": start for start in starts}


def demo_patients(folder: Path) -> list[Patient]:
    patients = []
    for patient in PATIENTS:
        names = [f"{patient}/{file}" for file in ("glucose.csv", *recordings())]
        sources = [Source(str(folder / name), "", name) for name in names]
        patients.append(Patient(patient, sources, label="simulated"))
    return patients
