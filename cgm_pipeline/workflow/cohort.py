"""The patients that a config asks for."""

import json
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path

from cgm_pipeline.cohort.discovery import discover, unplaced
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient, shared_sources
from cgm_pipeline.cohort.sample_sheet import read_sheet
from cgm_pipeline.config import Config, overlay
from cgm_pipeline.data.settings import checked
from cgm_pipeline.datasets import beating_layout, demo_layout
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.workflow import layout

PAPER_PATIENT = "paper"


def origin(config: Config) -> str:
    if config.paper or config.paper_files:
        return "paper"
    return "files" if config.data or config.samples else "demo"


def find_patients(config: Config, files: ParsedFiles) -> list[Patient]:
    """`files` keeps what had to be parsed, and every file that several patients share."""
    if origin(config) == "paper":
        return [Patient(PAPER_PATIENT, [])]
    if origin(config) == "demo":
        cohort = beating_layout if config.simulate == "beats" else demo_layout
        patients = cohort.demo_patients(layout.DEMO)
    else:
        patients = _from_files(config, files)
    by_id = {patient.id: patient for patient in patients}
    for wanted in config.patients or []:
        if wanted not in by_id:
            cause = f"there is no patient '{wanted}'{suggest(wanted, by_id)}"
            raise InputError(config.data or config.samples or "the demo", cause, "Correct patients")
    chosen = [p for p in patients if not config.patients or p.id in config.patients]
    for source, sharers in shared_sources(chosen).items():
        for patient in sharers:
            files.keep(source, own_config(config, patient))
    return [replace(patient, label=patient.label or config.label) for patient in chosen]


def unplaced_files(config: Config, patients: list[Patient]) -> list[str]:
    """The files in the data folder that are nobody's, unless only some patients were asked for."""
    if config.patients or not config.data or origin(config) != "files":
        return []
    return unplaced(Path(config.data), patients)


def own_config(config: Config, patient: Patient) -> Config:
    """The config with the patient's row of the sample sheet on top."""
    if not patient.settings:
        return config
    where = f"{config.samples}, patient {patient.id}"
    return checked(Config, overlay(config.model_dump(), patient.settings), where)


def _from_files(config: Config, files: ParsedFiles) -> list[Patient]:
    data = Path(config.data) if config.data else None
    listed = read_sheet(Path(config.samples), data) if config.samples else []
    if listed and all(patient.sources or patient.problem for patient in listed):
        return listed
    if data is None:
        raise InputError(config.samples, "a patient has no files", "Fill in files, or set data")
    patients_in, ids_in = (
        partial(ask, reading=config) for ask in (files.patients_in, files.ids_in)
    )
    discovered = discover(data, patients_in, ids_in=ids_in)
    found = {patient.id: patient for patient in discovered}
    for patient in listed:
        if patient.sources or patient.problem:
            found[patient.id] = patient
        elif patient.id in found:
            found[patient.id] = replace(found[patient.id], settings=patient.settings)
        else:
            cause = f"there is no folder for patient '{patient.id}'{suggest(patient.id, found)}"
            raise InputError(config.samples, cause, "Correct the ID, or list the patient's files")
    return list(found.values())


def digest(content: object) -> str:
    return sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:20]
