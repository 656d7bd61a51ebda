from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.windows.recipe import Windowing
from cgm_pipeline.windows.slot_file import save_slots
from cgm_pipeline.windows.slots import read_slots
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load


def run(job: Job) -> Record:
    data = load(Ingested, job.input["ingested"])
    times = data.glucose()["time"].to_numpy()
    save_slots(read_slots(data, times, job.part(Windowing)), times, job.output["slots"])
    return Record(found=["slots"])
