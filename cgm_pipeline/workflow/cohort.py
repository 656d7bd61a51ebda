"""The patients that a config asks for."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.cohort.discovery import PatientsIn, discover
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.sample_sheet import read_sheet
from cgm_pipeline.config import Config, overlay
from cgm_pipeline.datasets.demo_layout import demo_patients
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.sources import Source
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.settings import checked
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.versions import code_version

if TYPE_CHECKING:
    from cgm_pipeline.cohort.tables import Files

PAPER_PATIENT = "paper"


def origin(config: Config) -> str:
    if config.paper or config.paper_files:
        return "paper"
    return "files" if config.data or config.samples else "demo"


def find_patients(
    config: Config, cache_file: Path | None = None, files: "Files | None" = None
) -> list[Patient]:
    """`files` keeps the tables that had to be parsed, for a caller who reads them next."""
    if origin(config) == "paper":
        return [Patient(PAPER_PATIENT, [])]
    if origin(config) == "demo":
        patients = demo_patients(layout.DEMO)
    else:
        with _recogniser(config.part(Reading), cache_file, files) as patients_in:
            patients = _from_files(config, patients_in)
    by_id = {patient.id: patient for patient in patients}
    for wanted in config.patients or []:
        if wanted not in by_id:
            cause = f"there is no patient '{wanted}'{suggest(wanted, by_id)}"
            raise InputError(config.data or config.samples or "the demo", cause, "Correct patients")
    chosen = [p for p in patients if not config.patients or p.id in config.patients]
    return [replace(patient, label=patient.label or config.label) for patient in chosen]


def own_config(config: Config, patient: Patient) -> Config:
    """The config with the patient's row of the sample sheet on top."""
    if not patient.settings:
        return config
    where = f"{config.samples}, patient {patient.id}"
    return checked(Config, overlay(config.model_dump(), patient.settings), where)


def _from_files(config: Config, patients_in: PatientsIn) -> list[Patient]:
    data = Path(config.data) if config.data else None
    listed = read_sheet(Path(config.samples), data) if config.samples else []
    if listed and all(patient.sources or patient.problem for patient in listed):
        return listed
    if data is None:
        raise InputError(config.samples, "a patient has no files", "Fill in files, or set data")
    skip = layout.own_folders()
    found = {patient.id: patient for patient in discover(data, patients_in, skip)}
    for patient in listed:
        if patient.sources or patient.problem:
            found[patient.id] = patient
        elif patient.id in found:
            found[patient.id] = replace(found[patient.id], settings=patient.settings)
        else:
            cause = f"there is no folder for patient '{patient.id}'{suggest(patient.id, found)}"
            raise InputError(config.samples, cause, "Correct the ID, or list the patient's files")
    return list(found.values())


@contextmanager
def _recogniser(
    reading: Reading, cache_file: Path | None, files: "Files | None"
) -> Iterator[PatientsIn]:
    """Some files must be read to be placed; remember the answers."""
    known = {}
    if cache_file:
        with suppress(OSError, ValueError):
            known = read_json(cache_file)
    current = {}

    def patients_in(source: Source) -> list[str] | None:
        identity = [source.path, source.member, source.fingerprint(), reading.model_dump()]
        key = digest([*identity, code_version("ingest")])
        current[key] = known[key] if key in known else _patients_in(source, reading, files)
        return current[key]

    yield patients_in
    if cache_file and current != known:
        write_json(cache_file, current)


def digest(content: object) -> str:
    return sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:20]


def _patients_in(source: Source, reading: Reading, files: "Files | None") -> list[str] | None:
    from cgm_pipeline.cohort.tables import Files

    return (files or Files()).patients_in(source, reading)
