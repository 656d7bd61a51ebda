from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.output import write_parquet
from cgm_pipeline.windows.recipe import Windowing
from cgm_pipeline.windows.slots import measure_beats
from cgm_pipeline.windows.streams import stored_streams
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load


def run(job: Job) -> Record:
    data = load(Ingested, job.input["ingested"])
    streams, times = stored_streams(data.folder, data.recordings), data.glucose()["time"].to_numpy()
    table = measure_beats(streams, data.selection, times, job.part(Windowing))
    if table is None:
        return Record()
    table.insert(0, "time", as_datetimes(table["start"].to_numpy(), data.zone))
    write_parquet(job.output["table"], table)
    return Record(found=["beats"])
