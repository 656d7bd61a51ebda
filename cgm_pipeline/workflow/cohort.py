"""The patients that a config asks for."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.cohort.discovery import discover, unplaced
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.pieces import parsed_file
from cgm_pipeline.cohort.sample_sheet import read_sheet
from cgm_pipeline.config import Config, overlay
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.datasets import beating_layout, demo_layout
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.sources import Source
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.versions import code_version

if TYPE_CHECKING:
    from cgm_pipeline.cohort.parsed import Files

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
        cohort = beating_layout if config.simulate == "beats" else demo_layout
        patients = cohort.demo_patients(layout.DEMO)
    else:
        recogniser = _Recogniser(config.part(Reading), cache_file, files)
        patients = _from_files(config, recogniser)
        recogniser.save()
    by_id = {patient.id: patient for patient in patients}
    for wanted in config.patients or []:
        if wanted not in by_id:
            cause = f"there is no patient '{wanted}'{suggest(wanted, by_id)}"
            raise InputError(config.data or config.samples or "the demo", cause, "Correct patients")
    chosen = [p for p in patients if not config.patients or p.id in config.patients]
    return [replace(patient, label=patient.label or config.label) for patient in chosen]


def unplaced_files(config: Config, patients: list[Patient]) -> list[str]:
    """The files in the data folder that are nobody's, unless only some patients were asked for."""
    if config.patients or not config.data or origin(config) != "files":
        return []
    return unplaced(Path(config.data), patients, layout.own_folders())


def own_config(config: Config, patient: Patient) -> Config:
    """The config with the patient's row of the sample sheet on top."""
    if not patient.settings:
        return config
    where = f"{config.samples}, patient {patient.id}"
    return checked(Config, overlay(config.model_dump(), patient.settings), where)


def _from_files(config: Config, recogniser: "_Recogniser") -> list[Patient]:
    data = Path(config.data) if config.data else None
    listed = read_sheet(Path(config.samples), data) if config.samples else []
    if listed and all(patient.sources or patient.problem for patient in listed):
        return listed
    if data is None:
        raise InputError(config.samples, "a patient has no files", "Fill in files, or set data")
    discovered = discover(data, recogniser.patients_in, layout.own_folders(), recogniser.ids_in)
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


class _Recogniser:
    """Some files must be read to be placed. The answers are kept from one run to the next."""

    def __init__(self, reading: Reading, cache_file: Path | None, files: "Files | None") -> None:
        self.reading, self.cache_file, self.files = reading, cache_file, files
        self.known: dict[str, list[str] | None] = {}
        self.asked_about: set[Source] = set()
        self.read_again: set[Source] = set()
        self.current: dict[str, list[str] | None] = {}
        if cache_file:
            with suppress(OSError, ValueError):
                self.known = read_json(cache_file)

    def patients_in(self, source: Source) -> list[str] | None:
        return self._answer(
            "patients", source, lambda files: files.patients_in(source, self.reading)
        )

    def ids_in(self, source: Source) -> list[str] | None:
        return self._answer("ids", source, lambda files: files.ids_in(source, self.reading))

    def save(self) -> None:
        if self.cache_file and self.current != self.known:
            write_json(self.cache_file, self.current)
            needed = {parsed_file(layout.PARSED, source) for source in self.asked_about}
            for path in set(layout.PARSED.glob("*.sqlite")) - needed:
                path.unlink(missing_ok=True)

    def _answer(
        self, question: str, source: Source, ask: Callable[["Files"], list[str] | None]
    ) -> list[str] | None:
        identity = [source.path, source.member, source.fingerprint(), self.reading.model_dump()]
        key = digest([question, *identity, code_version("ingest")])
        self.asked_about.add(source)
        if key in self.known:
            self.current[key] = self.known[key]
        else:
            from cgm_pipeline.cohort.parsed import Files

            if self.cache_file and source not in self.read_again:  # other code may have parsed it
                parsed_file(layout.PARSED, source).unlink(missing_ok=True)
            self.read_again.add(source)
            self.files = self.files or Files(parsed=layout.PARSED if self.cache_file else None)
            self.current[key] = ask(self.files)
        return self.current[key]


def digest(content: object) -> str:
    return sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:20]
