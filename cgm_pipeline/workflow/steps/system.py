"""Standardise C and g, and form ĝ = CC†g."""

from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.mask import ROWS
from cgm_pipeline.workflow.steps.survey import Planned, load_planned
from cgm_pipeline.workflow.steps.window import SLOTS


class Settings(Planned):
    label: str


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.windows.build import Subject, build_system
    from cgm_pipeline.windows.slot_file import load_choice, load_slots
    from cgm_pipeline.windows.system import save_system

    data, _ = load_planned(job.input["ingest"], job.settings.plan)
    slots, choice = load_slots(job.input["window"] / SLOTS), load_choice(job.input["mask"] / ROWS)
    system = build_system(Subject.of(data), slots, choice, job.settings.label)
    save_system(system, job.output["system"])
