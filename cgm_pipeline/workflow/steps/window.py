"""Cut the wearable's streams into slots."""

from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.plan import Plan
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, failed, may_fail_the_patient
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.plan import Planned

SLOTS = "slots.parquet"

Settings = Planned


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    import pandas as pd

    from cgm_pipeline.windows.slots import planned_slots, save_slots

    data, plan, beats = patient_in(job.input["ingest"]), job.settings.plan, None
    if plan.selection.measured:
        if not (file := job.input.find("beats", "beats.parquet")):
            return Record()  # that step's record says why
        beats = pd.read_parquet(file)
    try:
        slots = planned_slots(data, plan, beats)
    except InputError as error:
        return without_system(plan, error)
    save_slots(slots, data.readings["time"].to_numpy(), job.folder / SLOTS)
    return Record()


def without_system(plan: Plan, error: InputError) -> Record:
    from cgm_pipeline.windows.choice import NO_SYSTEM

    if plan.selection.optional:
        return Record("ok", f"{NO_SYSTEM} {error}")
    return failed(error)
