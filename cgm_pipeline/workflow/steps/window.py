"""Cut the wearable's streams into slots."""

from typing import TYPE_CHECKING

from cgm_pipeline.errors import InputError
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, failed, may_fail_the_patient
from cgm_pipeline.workflow.steps.survey import Planned, load_planned

if TYPE_CHECKING:
    from cgm_pipeline.windows.plan import Plan

SLOTS = "slots.parquet"

Settings = Planned


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    import pandas as pd

    from cgm_pipeline.windows.build import Subject
    from cgm_pipeline.windows.slot_file import save_slots
    from cgm_pipeline.windows.slots import read_slots

    (data, plan), beats = load_planned(job.input["ingest"], job.settings.plan), None
    if plan.selection.measured:
        from cgm_pipeline.ecg.slots import require_heartbeat

        if not (file := job.input.find("beats", "beats.parquet")):
            return Record()  # that step's record says why
        beats = pd.read_parquet(file)
        require_heartbeat(beats, plan.selection.measured, Subject.of(data).where)
    times = data.glucose()["time"].to_numpy()
    try:
        slots = read_slots(data, times, plan.windowing, beats)
    except InputError as error:
        return without_system(plan, error)
    save_slots(slots, times, job.folder / SLOTS)
    return Record()


def without_system(plan: "Plan", error: InputError) -> Record:
    from cgm_pipeline.windows.plan import NO_SYSTEM

    if plan.selection.optional:
        return Record("ok", f"{NO_SYSTEM} {error}")
    return failed(error)
