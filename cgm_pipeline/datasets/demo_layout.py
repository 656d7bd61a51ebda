"""The simulated cohort's files, known before they are written."""

from datetime import datetime, timedelta
from pathlib import Path

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.files.sources import Source

PATIENTS = tuple(f"sim-{number:03}" for number in range(1, 7))
FIRST_DAY, DAYS = datetime(2024, 5, 6), 14
FILES = ("glucose.csv", "watch.csv", "meals.csv", "sleep.csv")
STRAP_DAYS = (1, 5, 8, 12)  # on which the first patient also wears the paper's chest strap
ECG_HZ = 2  # the real 250 Hz would take 1 GB


def recordings(patient: str) -> dict[str, tuple[datetime, int]]:
    """The start and length in seconds of each recording of the chest strap, by name."""
    starts = [
        FIRST_DAY + timedelta(days=day, hours=8, seconds=211 * day + 0.42)
        for day in (STRAP_DAYS if patient == PATIENTS[0] else ())
    ]
    return {f"{start:%Y_%m_%d-%H_%M_%S}": (start, 9 * 3600) for start in starts}


def demo_patients(folder: Path) -> list[Patient]:
    patients = []
    for patient in PATIENTS:
        streams = [
            f"sensor_data/{n}/{n}_{s}.csv" for n in recordings(patient) for s in ("ECG", "Summary")
        ]
        names = [f"{patient}/{file}" for file in (*FILES, *streams)]
        sources = [Source(str(folder / name), "", name) for name in names]
        patients.append(Patient(patient, sources, label="simulated"))
    return patients
