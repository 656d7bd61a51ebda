"""The checkpoint after ingest: what can be said only when every patient has been read."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.windows.recipe import Wishes
from cgm_pipeline.workflow.job import Job, Person
from cgm_pipeline.workflow.layout import COHORT
from cgm_pipeline.workflow.records import Record, combined, read_record
from cgm_pipeline.workflow.steps.ingest import load_ingested, remove_earlier_releases

if TYPE_CHECKING:
    from cgm_pipeline.cohort.read import Ingested
    from cgm_pipeline.data.twins import SharedRun
    from cgm_pipeline.windows.plan import Plan


class Settings(BaseSettings):
    wishes: dict[str, Wishes]  # by the patient's folder


class Planned(BaseSettings):
    """The settings of a step that follows the patient's plan: its selection and its windows."""

    plan: dict[str, Any]


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.data.twins import shared_run_warnings, shared_runs
    from cgm_pipeline.windows.plan import Plan, depends_on_others

    if job.wildcards["scope"] == COHORT:
        remove_earlier_releases(job.output["decisions"].parent)
    folders = job.each("ingest")
    records = {person: read_record(folder) for person, folder in folders.items()}
    read = {p: load_ingested(folders[p]) for p, own in records.items() if "glucose" in own.found}
    plans = _plans(read, job.settings.wishes)
    undated = {person.id for person, data in read.items() if not data.dates_known}
    pairs = shared_runs({person.id: data.glucose() for person, data in read.items()}, undated)
    shared, adapter, patients = shared_run_warnings(pairs), TypeAdapter(Plan), {}
    for person, record in records.items():
        plan = plans.get(person)
        if plan:
            record = combined([record, _record_of(plan)])
        if person.id in shared:
            record = replace(record, warnings=[*record.warnings, shared[person.id]])
        patients[person.folder] = {
            "record": asdict(record),
            "plan": adapter.dump_python(plan) if plan else None,
            # If so, a target that is this patient's alone still waits for everyone's ingest.
            "needs_the_study": person in read and depends_on_others(read[person].inventory),
        }
    write_json(job.output["decisions"], {"patients": patients, "shared": list(map(asdict, pairs))})


def _plans(read: dict[Person, "Ingested"], wishes: dict[str, Wishes]) -> dict[Person, "Plan"]:
    from cgm_pipeline.windows.plan import choose

    inventories = {person.id: data.inventory for person, data in read.items()}
    # The sample sheet may give some patients wishes of their own.
    chosen = {each: choose(inventories, each) for each in {wishes[p.folder] for p in read}}
    return {person: chosen[wishes[person.folder]][person.id] for person in read}


def _record_of(plan: "Plan") -> Record:
    if plan.problem:
        return Record("failed", plan.problem, warnings=plan.warnings)
    has = {"wearable": plan.selection.features, "ecg": plan.selection.measured}
    return Record("ok", plan.alone, [thing for thing in has if has[thing]], plan.warnings)


def load_planned(ingest: Path, stored_plan: dict[str, Any] | None) -> tuple["Ingested", "Plan"]:
    """What ingest left, with the columns that the plan selects; and the plan."""
    from cgm_pipeline.windows.plan import Plan

    plan = TypeAdapter(Plan).validate_python(stored_plan or {})
    return replace(load_ingested(ingest), selection=plan.selection), plan


def load_shared_runs(survey: Path) -> list["SharedRun"]:
    from cgm_pipeline.data.twins import SharedRun

    return [SharedRun(**pair) for pair in read_json(survey)["shared"]]
