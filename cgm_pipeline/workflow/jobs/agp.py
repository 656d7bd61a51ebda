import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.output import write_text
from cgm_pipeline.report.glucose.patient_section import glucose_section
from cgm_pipeline.report.glucose.pdf import write_profile_pdf
from cgm_pipeline.report.glucose.profile_report import ProfileReport
from cgm_pipeline.report.style import Units
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load
from cgm_pipeline.workflow.sections.look import clock_name


def run(job: Job) -> None:
    if not job.input.get("metrics"):
        return
    data = load(Ingested, job.input["ingested"])
    report = ProfileReport(
        trace=Trace.of(data.glucose(), data.zone),
        episodes=pd.read_parquet(job.input["episodes"]),
        metrics=pd.read_parquet(job.input["metrics"]),
        units=Units(job.settings["units"]),
        clock=clock_name(data),
    )
    write_profile_pdf(report, job.settings["id"], job.settings["label"], job.output["pdf"])
    write_text(job.output["section"], glucose_section(report, job.settings["night"]))
