"""The one patient of a folder or file, for commands that take no cohort."""

from pathlib import Path

from cgm_pipeline.cohort.discovery import make_patient, several_patients
from cgm_pipeline.cohort.parsed import Files
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source, list_sources


def single_patient(path: Path, reading: Reading) -> Patient:
    """Everything at `path` as one patient's files, or InputError if it holds several patients."""
    if not path.exists():
        raise InputError(path, "there is no such folder", "Give one patient's folder")
    path = path.resolve() if path.is_dir() else path
    name = path.name if path.is_dir() else str(Source(str(path), "", path.name))
    patient = make_patient(name, list_sources(path, path.parent))
    if others := several_patients(path, lambda source: Files().patients_in(source, reading)):
        listed = ", ".join(others[:3]) + (", …" if len(others) > 3 else "")
        cause = f"it holds {len(others)} patients ({listed})"
        raise InputError(name, cause, "Give one patient's folder or file")
    return patient
