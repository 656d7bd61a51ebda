import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.windows.build import Subject
from cgm_pipeline.windows.recipe import Windowing
from cgm_pipeline.windows.slot_file import save_slots
from cgm_pipeline.windows.slots import read_slots
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load


def run(job: Job) -> Record:
    data, beats = load(Ingested, job.input["ingested"]), None
    if data.selection.measured:
        from cgm_pipeline.ecg.slots import require_heartbeat

        if not job.input.get("beats"):
            return Record()  # that rule's record says why
        beats = pd.read_parquet(job.input["beats"])
        require_heartbeat(beats, data.selection.measured, Subject.of(data).where)
    times = data.glucose()["time"].to_numpy()
    save_slots(read_slots(data, times, job.part(Windowing), beats), times, job.output["slots"])
    return Record(found=["slots"])
