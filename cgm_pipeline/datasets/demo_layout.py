"""The simulated cohort's files, known before they are written."""

from datetime import datetime, timedelta
from pathlib import Path

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.files.sources import Source

PATIENTS = ("sim-001", "sim-002", "sim-003")
FIRST_DAY, DAYS = datetime(2024, 5, 6), 4
ECG_HZ = 2  # the real 250 Hz would take 3 GB


def recordings(patient: str) -> dict[str, tuple[datetime, int]]:
    """The start and length in seconds of each recording, by name."""
    late = PATIENTS.index(patient)
    starts = [
        FIRST_DAY + timedelta(days=day, hours=8 + late, seconds=617 * day + 0.42)
        for day in range(DAYS)
    ]
    return {f"{start:%Y_%m_%d-%H_%M_%S}": (start, 9 * 3600) for start in starts}


def demo_patients(folder: Path) -> list[Patient]:
    patients = []
    for patient in PATIENTS:
        streams = [
            f"sensor_data/{n}/{n}_{s}.csv" for n in recordings(patient) for s in ("ECG", "Summary")
        ]
        names = [f"{patient}/{file}" for file in ("glucose.csv", *streams)]
        sources = [Source(str(folder / name), "", name) for name in names]
        patients.append(Patient(patient, sources, label="simulated"))
    return patients
