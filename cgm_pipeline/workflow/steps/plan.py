"""The checkpoint after ingest. It says who is included, plans, and finds shared readings."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from cgm_pipeline.data.fitness import Fitness, Inclusion
from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.windows.plan import Plan, Wishes
from cgm_pipeline.workflow.job import Job, Person
from cgm_pipeline.workflow.layout import COHORT
from cgm_pipeline.workflow.records import Record, combined, read_record
from cgm_pipeline.workflow.steps.ingest import patient_in, remove_earlier_releases

if TYPE_CHECKING:
    from cgm_pipeline.data.selection import Inventory
    from cgm_pipeline.data.twins import SharedRun


class Settings(Inclusion):
    wishes: dict[str, Wishes]  # by the patient's folder


class Planned(BaseSettings):
    """The settings of a step that follows the patient's plan: its selection and its windows."""

    plan: Plan


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.data.twins import shared_run_warnings, shared_runs
    from cgm_pipeline.glycemia.fitness import fitness_of
    from cgm_pipeline.windows.choice import depends_on_others

    if job.wildcards["scope"] == COHORT:
        remove_earlier_releases(job.output["decisions"].parent)
    folders = job.each("ingest")
    records = {person: read_record(folder) for person, folder in folders.items()}
    inventories, readings, undated = {}, {}, set()
    fitness: dict[Person, Fitness] = {}
    for person in [person for person, own in records.items() if "glucose" in own.found]:
        data = patient_in(folders[person])
        fitness[person] = fitness_of(data)
        if why := fitness[person].why_left_out(job.settings):
            records[person] = Record("skipped", why, warnings=records[person].warnings)
            continue
        inventories[person], readings[person.id] = data.inventory, data.readings
        undated |= set() if data.clock.dated else {person.id}
    plans, pairs = _plans(inventories, job.settings.wishes), shared_runs(readings, undated)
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
            "fitness": asdict(fitness[person]) if person in fitness else None,
            # If so, a target that is this patient's alone still waits for everyone's ingest.
            "needs_the_study": person in inventories and depends_on_others(inventories[person]),
        }
    write_json(job.output["decisions"], {"patients": patients, "shared": list(map(asdict, pairs))})


def _plans(read: dict[Person, "Inventory"], wishes: dict[str, Wishes]) -> dict[Person, Plan]:
    from cgm_pipeline.windows.choice import choose

    inventories = {person.id: inventory for person, inventory in read.items()}
    # The sample sheet may give some patients wishes of their own.
    chosen = {each: choose(inventories, each) for each in {wishes[p.folder] for p in read}}
    return {person: chosen[wishes[person.folder]][person.id] for person in read}


def _record_of(plan: Plan) -> Record:
    if plan.problem:
        return Record("failed", plan.problem, warnings=plan.warnings)
    has = {"wearable": plan.selection.features, "ecg": plan.selection.measured}
    return Record("ok", plan.alone, [thing for thing in has if has[thing]], plan.warnings)


def load_plans(decisions: Path) -> dict[str, Plan]:
    """Return the plan of each patient who has glucose, by their folder."""
    stored = {folder: own["plan"] for folder, own in read_json(decisions)["patients"].items()}
    return TypeAdapter(dict[str, Plan]).validate_python({k: v for k, v in stored.items() if v})


def load_fitness(decisions: Path) -> dict[str, Fitness]:
    """Return the fitness of each patient whose glucose was read, by their folder."""
    patients = read_json(decisions)["patients"].items()
    return {folder: Fitness(**own["fitness"]) for folder, own in patients if own["fitness"]}


def load_shared_runs(survey: Path) -> list["SharedRun"]:
    from cgm_pipeline.data.twins import SharedRun

    return [SharedRun(**pair) for pair in read_json(survey)["shared"]]
