from pathlib import Path

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.datasets.paper import read_paper
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, save


def run(job: Job) -> Record:
    inputs = read_paper(Path(job.settings["folder"])).inputs
    save(job.output["ingested"], Ingested(job.output["ingested"].parent, None, inputs=inputs))
    reason = "Skipped prediction: the published system has neither times nor glucose in mg/dL."
    return Record("ok", reason, ["system"])
