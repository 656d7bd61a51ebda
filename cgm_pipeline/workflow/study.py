"""What the Snakefile knows before any job runs: the settings, the patients and their files."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cgm_pipeline.cohort.patient import Patient, folder_names, parse_settings, shared_sources
from cgm_pipeline.config import Config, load_config
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.output import describe_os_error
from cgm_pipeline.settings import Settings
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.cohort import digest, find_patients, origin, own_config
from cgm_pipeline.workflow.raw_files import RawFiles, as_inputs
from cgm_pipeline.workflow.records import load, save

# Changing these leaves each patient's results, and so their page, as they are.
OF_THE_COHORT = {"patients", "leave_one_out", "experiment_repeats"}


@dataclass(frozen=True)
class Member:
    id: str
    label: str
    config: Config  # with their row of the sample sheet on top
    files: RawFiles
    tables: list[str]  # what split_table makes of the files that they share with others


@dataclass(frozen=True)
class SharedTable:
    files: RawFiles
    settings: str


@dataclass(frozen=True)
class Study:
    config: Config
    members: dict[str, Member]  # by the name of their folder, which is the wildcard {patient}
    tables: dict[str, SharedTable]

    @property
    def origin(self) -> str:
        return origin(self.config)

    @property
    def paper_folder(self) -> str:
        return self.config.paper_files or str(layout.PAPER)

    def member(self, patient: str) -> Member:
        if patient not in self.members:
            known = ", ".join(list(self.members)[:5])
            sys.exit(f"Error: there is no patient '{patient}' in this run. It has {known}.")
        return self.members[patient]

    def settings(self, *parts: type[Settings], **others: Any) -> Callable[[Any], str]:
        """A patient's own values of `parts`, and `others`: values, or functions of them."""

        def as_json(wildcards: Any) -> str:
            patient, member = wildcards.patient, self.member(wildcards.patient)
            values = {k: v(patient) if callable(v) else v for k, v in others.items()}
            return json.dumps({"id": member.id, **_values(member.config, parts), **values})

        return as_json

    def cohort_settings(
        self, *parts: type[Settings], each: type[Settings] | None = None, **others: Any
    ) -> Callable[[Any], str]:
        """The run's values of `parts`, `others`, and the patients with their values of `each`."""
        patients = {
            patient: {"id": m.id, "label": m.label, **_values(m.config, (each,) if each else ())}
            for patient, m in self.members.items()
        }
        text = json.dumps({"patients": patients, **_values(self.config, parts), **others})
        return lambda wildcards: text  # Snakemake would look for wildcards in a plain string

    def label(self, patient: str) -> str:
        return self.members[patient].label

    def title(self, patient: str) -> str:
        if self.origin == "paper":
            return "System published by Huynh, Ma and Strand, from D1NAMO"
        return f"Patient {self.members[patient].id}"

    def listing(self, patient: str) -> str:
        return self.members[patient].files.listing

    def shown_config(self, patient: str) -> dict[str, Any]:
        return self.members[patient].config.model_dump(exclude=OF_THE_COHORT)

    def raw_files(self, wildcards: Any) -> list[str]:
        return as_inputs(self.member(wildcards.patient).files)

    def split_tables(self, wildcards: Any) -> list[str]:
        return self.member(wildcards.patient).tables

    def threads(self, workflow: Any, most: int, leave: int = 0) -> int:
        """Patients run side by side; only spare cores go into one patient."""
        cores = workflow.resource_settings.cores or 1
        return max(min(cores // len(self.members) - leave, most), 1)

    def other_reports(self) -> list[str]:
        """Patients of earlier runs, whose pages are still there."""
        pages = {page.parent.name for page in layout.REPORTS.glob("*/index.html")}
        return sorted(pages - {*self.members, "experiments"})


def study_for(workflow: Any) -> Study:
    """The study of Snakemake's settings, or an exit with a plain message."""
    given = workflow.config_settings
    defaults = [Path(file) for file in workflow.configfiles if file not in given.configfiles]
    files = [*defaults, *given.configfiles]
    # With --directory, Snakemake has already left the folder that the user typed paths from.
    start = Path(os.environ.get("PWD", "") if workflow.overwrite_workdir else "").absolute()
    saved = layout.STATE / f"study-{digest([given.configfiles, given.config_args or []])}.json"
    try:
        # On a cluster every job reads the Snakefile again, and must not look through the cohort.
        if workflow.remote_exec and saved.exists():
            return load(Study, saved)
        study = find_study(load_config(files, given.config_args or [], start))
        save(saved, study)
        return study
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {describe_os_error(error)}")


def find_study(config: Config) -> Study:
    patients = find_patients(config, layout.STATE / "loose_files.json")
    folders = folder_names([patient.id for patient in patients])
    configs = {patient.id: own_config(config, patient) for patient in patients}
    shared, members, tables = shared_sources(patients), {}, {}
    for patient in patients:
        own_tables = [str(layout.split_table(s)) for s in patient.sources if s in shared]
        files = _raw_files(patient, config)
        member = Member(patient.id, patient.label, configs[patient.id], files, own_tables)
        members[folders[patient.id]] = member
    for source, sharers in shared.items():
        files = RawFiles.found(Patient("", [source]))
        readings = {parse_settings(configs[p.id].part(Reading)).model_dump_json() for p in sharers}
        settings = {"sources": files.listing, "readings": list(map(json.loads, sorted(readings)))}
        tables[layout.split_table(source).stem] = SharedTable(files, json.dumps(settings))
    return Study(config, members, tables)


def _raw_files(patient: Patient, config: Config) -> RawFiles:
    if origin(config) == "demo":
        return RawFiles.made_by_a_rule(patient, [layout.DEMO / patient.id])
    if config.paper_files:
        files = sorted(Path(config.paper_files).glob("*.csv"))
        return RawFiles.found(Patient(patient.id, [Source(str(file)) for file in files]))
    if config.paper:
        return RawFiles.made_by_a_rule(patient, layout.PAPER_FILES)
    return RawFiles.found(patient)


def _values(config: Config, parts: tuple[type[Settings], ...]) -> dict[str, Any]:
    return config.model_dump(include={name for part in parts for name in part.model_fields})
