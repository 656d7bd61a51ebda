"""Standardise C and g, and form ĝ = CC†g."""

from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.mask import ROWS
from cgm_pipeline.workflow.steps.plan import Planned
from cgm_pipeline.workflow.steps.window import SLOTS


class Settings(Planned):
    label: str


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.windows.build import build_system
    from cgm_pipeline.windows.rows import load_choice
    from cgm_pipeline.windows.slots import load_slots
    from cgm_pipeline.windows.system import save_system

    data, plan = patient_in(job.input["ingest"]), job.settings.plan
    slots, choice = load_slots(job.input["window"] / SLOTS), load_choice(job.input["mask"] / ROWS)
    system = build_system(data, plan.selection, slots, choice, job.settings.label)
    save_system(system, job.output["system"])
