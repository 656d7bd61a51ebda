import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.glycemia.summary import daily_profile, summarise
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load


def run(job: Job) -> None:
    data = load(Ingested, job.input["ingested"])
    glucose = data.glucose()
    write_parquet(job.output["summary"], pd.DataFrame([summarise(glucose)]))
    write_parquet(job.output["profile"], pd.DataFrame(daily_profile(glucose, data.zone)))
