from pathlib import Path

import pandas as pd

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.report.cohort_page import CohortPage, PatientRow, write_cohort_page
from cgm_pipeline.report.glucose.cohort_section import CohortTables
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.jobs.low_warnings_table import gather_lows
from cgm_pipeline.workflow.jobs.table import gather
from cgm_pipeline.workflow.records import load, read_record
from cgm_pipeline.workflow.versions import provenance


def run(job: Job) -> None:
    for path in job.settings["obsolete"]:
        Path(path).unlink(missing_ok=True)
    config, left_out = job.settings["config"], job.input.get("left_out")
    page = CohortPage(
        patients=_patients(job),
        glucose=_glucose(job),
        comparison=gather(job, "comparison", COMPARISON),
        scores=gather(job, "scores", PREDICTION),
        folds=gather(job, "folds", ["fold", *PREDICTION]) if config["rolling_folds"] else None,
        left_out=pd.read_parquet(left_out) if left_out else None,
        lows=gather_lows(job),
        tables=[path.name for path in job.input.named["tables"]],
        other_reports=job.settings["other_reports"],
        config=config,
        versions=provenance(),
    )
    write_cohort_page(page, job.output["page"])


def _glucose(job: Job) -> CohortTables:
    metrics, quartiles, differences = (
        pd.read_parquet(job.input["glucose"] / f"{name}.parquet")
        for name in ("metrics", "quartiles", "differences")
    )
    hourly = gather(job, "hourly", ["hour", "median_mgdl"])
    by_hour = hourly.pivot(index="patient", columns="hour", values="median_mgdl")
    return CohortTables(metrics, quartiles, differences, by_hour)


def _patients(job: Job) -> list[PatientRow]:
    findings, rows = job.input.by_patient("findings"), []
    for folder, file in job.input.by_patient("records").items():
        about, record = job.settings["patients"][folder], read_record(file)
        fit = load(Findings, findings[folder]) if folder in findings else None
        outcome = record.status, record.reason, record.warnings
        rows.append(PatientRow(about["id"], folder, about["label"], *outcome, fit))
    return rows
