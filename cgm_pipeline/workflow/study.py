"""What the Snakefile knows before any job runs: the settings, the patients and their files."""

import os
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from cgm_pipeline.cohort.patient import Patient, folder_names
from cgm_pipeline.config import Config, load_config
from cgm_pipeline.data.selection import names_beats
from cgm_pipeline.data.settings import Settings
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.sources import Source
from cgm_pipeline.output import describe_os_error, write_json
from cgm_pipeline.windows.plan import Wishes
from cgm_pipeline.workflow import internals, layout
from cgm_pipeline.workflow.cohort import digest, find_patients, origin, own_config, unplaced_files
from cgm_pipeline.workflow.records import load, save
from cgm_pipeline.workflow.steps.ingest import parsed_files
from cgm_pipeline.workflow.steps.page import OF_THE_COHORT

PAPER_TITLE = "System published by Huynh, Ma and Strand, from D1NAMO"


@dataclass(frozen=True)
class Member:
    id: str
    label: str
    config: Config  # with their row of the sample sheet on top
    listing: str  # the file that lists their raw files
    gigabytes: float


@dataclass(frozen=True)
class Study:
    config: Config
    members: dict[str, Member]  # by the name of their folder, which is the wildcard {patient}
    unplaced: list[str]  # the files in the data folder that are nobody's

    @cached_property
    def origin(self) -> str:
        return origin(self.config)

    def member(self, patient: str) -> Member:
        if patient not in self.members:
            known = f"{suggest(patient, self.members)}. It has {', '.join(list(self.members)[:5])}"
            sys.exit(f"Error: there is no patient '{patient}' in this run{known}.")
        return self.members[patient]

    def values(self, patient: str | None) -> dict[str, Any]:
        """What a step's Settings may name: the config, and a patient's `label` and `title`."""
        if patient is None:
            return self.config.model_dump()
        member = self.member(patient)
        title = PAPER_TITLE if self.origin == "paper" else f"Patient {member.id}"
        return member.config.model_dump() | {"label": member.label, "title": title}

    def shown_config(self, patient: str) -> dict[str, Any]:
        return self.members[patient].config.model_dump(exclude=OF_THE_COHORT)

    def people(self, wildcards: Any) -> dict[str, Any]:
        """Whom a job is for: one patient, the cohort, or nobody in particular."""
        if "patient" in wildcards.keys():  # noqa: SIM118 (it is a list, with names)
            return {"patient": self.members[wildcards.patient].id}
        if set(wildcards.keys()) - {"scope"}:
            return {}
        scope = wildcards.get("scope", layout.COHORT)
        chosen = self.members if scope == layout.COHORT else {scope: self.member(scope)}
        return {"cohort": [[folder, each.id, each.label] for folder, each in chosen.items()]}

    def of_each(self, kind: type[Settings]) -> dict[str, dict[str, Any]]:
        """For a cohort's step: every patient's own values of some settings."""
        names = set(kind.model_fields)
        return {p: member.config.model_dump(include=names) for p, member in self.members.items()}

    def stated_windowing(self, patient: str) -> dict[str, Any]:
        config = self.members[patient].config
        return config.model_dump(include=set(Wishes.model_fields), exclude_none=True)

    def other_reports(self) -> list[str]:
        """Patients of earlier runs, whose pages are still there."""
        pages = {page.parent.name for page in layout.REPORTS.glob("*/index.html")}
        return sorted(pages - {*self.members, "experiments"})

    def expected(self, patient: str) -> set[str]:
        """What a dry run takes a patient to have, before a run has looked."""
        if self.origin == "paper":
            return {"system"}
        config = self.config if patient == layout.COHORT else self.members[patient].config
        heart = {"ecg", "beats"} if names_beats(config.features, config.noise_column) else set()
        return {"glucose", "wearable", "system", "model", *heart}


def study_for(workflow: Any, config: Mapping[str, Any]) -> Study:
    """The study of Snakemake's settings, or an exit with a plain message."""
    defaults, files, overrides = internals.settings_as_typed(workflow) or ([], [], [])
    # With --directory, Snakemake has already left the folder that the user typed paths from.
    start = Path(os.environ.get("PWD", "") if internals.left_the_start_folder(workflow) else "")
    saved = layout.STATE / f"study-{digest([files, overrides])}.json"
    try:
        # On a cluster every job reads the Snakefile again, and must not look through the cohort.
        if internals.is_cluster_job(workflow) and saved.exists():
            return load(Study, saved)
        # First, since it tells a new working directory in the data folder from a patient's.
        layout.STATE.mkdir(parents=True, exist_ok=True)
        assigned = _assigned(config, defaults, internals.keys_given(workflow))
        study = find_study(load_config([*defaults, assigned, *files], overrides, start.absolute()))
        save(saved, study)
        return study
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {describe_os_error(error)}")


def _assigned(config: Mapping[str, Any], defaults: list[Path], given: set[str]) -> dict[str, Any]:
    """What a Snakefile that includes ours put into `config`. Keys of its own are left to it."""
    read: dict[str, Any] = {}
    for file in defaults:
        read |= yaml.safe_load(file.read_bytes()) or {}
    ours = config.keys() & Config.model_fields.keys() - given
    return {key: config[key] for key in ours if key not in read or config[key] != read[key]}


def find_study(config: Config) -> Study:
    files = parsed_files()
    patients = find_patients(config, files)
    folders, members = folder_names([patient.id for patient in patients]), {}
    for patient in patients:
        listed = Patient(patient.id, patient.sources, problem=patient.problem)
        listing = _listing(listed, folders[patient.id], config)
        own = own_config(config, patient)
        members[folders[patient.id]] = Member(patient.id, patient.label, own, *listing)
    files.forget_the_rest()
    return Study(config, members, unplaced_files(config, patients))


def _listing(patient: Patient, folder: str, config: Config) -> tuple[str, float]:
    """A file that lists the raw files, and their gigabytes. It is the rule's input in their place.

    Snakemake would take braces in their names for wildcards, log names that are private, and miss
    a file that an older one replaced. The listing is named after their sizes and change times,
    and after the last time that the machine failed to read one, so that the next run tries again.
    """
    paths = {source.path for source in patient.sources} if origin(config) == "files" else set()
    if config.paper_files:
        paths = set(map(str, Path(config.paper_files).glob("*.csv")))
    marks = [Source(path).fingerprint() for path in sorted(paths)]
    retry = layout.RETRIES / folder
    failed_at = retry.read_text() if retry.exists() else ""
    path = layout.STATE / "listings" / f"{digest([asdict(patient), marks, failed_at])}.json"
    if not path.exists():
        write_json(path, asdict(patient))
    return str(path), sum(mark[0] for mark in marks if mark) / 1e9
