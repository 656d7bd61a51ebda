"""The cohort's page."""

from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.config import Config
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.settings import Settings as BaseSettings
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load, read_record
from cgm_pipeline.workflow.steps.cgm_tables import for_cohort_page
from cgm_pipeline.workflow.steps.prediction_table import gather_lows
from cgm_pipeline.workflow.steps.table import gather
from cgm_pipeline.workflow.versions import provenance

if TYPE_CHECKING:
    from cgm_pipeline.report.cohort_page import PatientRow


class Settings(BaseSettings):
    config: Config
    other_reports: list[str]
    optional: list[Path]  # outputs that a setting turns on


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.report.cohort_page import CohortPage, write_cohort_page

    config, tables = job.settings.config, job.input.all("tables")
    for path in set(job.settings.optional) - {*tables, *job.input.all("model")}:
        path.unlink(missing_ok=True)
    left_out = job.input.find("leave_one_out", "scores.parquet")
    folds = job.each("predict", "folds.parquet")
    page = CohortPage(
        patients=_patients(job),
        glucose=for_cohort_page(job),
        comparison=gather(job.each("fit", "comparison.parquet"), COMPARISON),
        scores=gather(job.each("predict", "scores.parquet"), PREDICTION),
        folds=gather(folds, ["fold", *PREDICTION]) if config.rolling_folds else None,
        left_out=pd.read_parquet(left_out) if left_out else None,
        lows=gather_lows(job),
        tables=[path.name for path in tables],
        other_reports=job.settings.other_reports,
        config=config.model_dump(mode="json"),
        versions=provenance(),
    )
    write_cohort_page(page, job.output["page"])


def _patients(job: Job) -> list["PatientRow"]:
    from cgm_pipeline.comparison.results import Findings
    from cgm_pipeline.report.cohort_page import PatientRow

    findings, rows = job.each("fit", "findings.json"), []
    for person, folder in job.each("page").items():
        record = read_record(folder)
        fit = load(Findings, findings[person]) if person in findings else None
        outcome = record.status, record.reason, record.warnings
        rows.append(PatientRow(person.id, person.folder, person.label, *outcome, fit))
    return rows
