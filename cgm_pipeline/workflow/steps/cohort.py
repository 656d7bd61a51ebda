"""The cohort's page."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.config import Config
from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load, read_record
from cgm_pipeline.workflow.steps.cgm_tables import for_cohort_page
from cgm_pipeline.workflow.steps.findings import load_findings
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.mask import QUALITY
from cgm_pipeline.workflow.steps.participants import participants_for_page
from cgm_pipeline.workflow.steps.plan import load_plans
from cgm_pipeline.workflow.steps.prediction_table import gather_lows
from cgm_pipeline.workflow.steps.table import gather
from cgm_pipeline.workflow.versions import provenance

if TYPE_CHECKING:
    import pandas as pd

    from cgm_pipeline.findings.methods import PatientUse
    from cgm_pipeline.report.cohort_page import PatientRow

# The methods paragraph names those of these settings that were given.
CORRECTIONS = {"timezone", "offset", "wearable_offset", "glucose_column", "episode_grid"}


class Settings(BaseSettings):
    config: Config
    other_reports: list[str]
    unplaced: list[str]
    optional: list[Path]  # outputs that a setting or the data turns on


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.findings.methods import methods
    from cgm_pipeline.prediction.evaluation.scores import pooled_lows
    from cgm_pipeline.report.cohort_page import CohortPage, write_cohort_page
    from cgm_pipeline.report.pages import cohort_label

    config, tables = job.settings.config, job.input.all("tables")
    figures = job.input.all("figures")
    for path in set(job.settings.optional) - {*tables, *figures, *job.input.all("model")}:
        path.unlink(missing_ok=True)
    findings, (uses, coefficients) = load_findings(job), _uses_and_coefficients(job)
    label = cohort_label({person.label for person in job.cohort})
    corrections = config.model_dump(include=CORRECTIONS, exclude_defaults=True)
    page = CohortPage(
        patients=_patients(job),
        label=label,
        participants=participants_for_page(job),
        findings=findings,
        coefficients=coefficients,
        methods=methods(
            uses, findings, config.part(Prediction), config.part(Fit), label, corrections
        ),
        glucose=for_cohort_page(job),
        pictures={file.stem: file.read_bytes() for file in figures if file.match("*.png")},
        pooled=_pooled_scores(job),
        lows=pooled_lows(lows) if len(lows := gather_lows(job)) else lows,
        tables=[path.name for path in tables],
        other_reports=job.settings.other_reports,
        unplaced=job.settings.unplaced,
        config=config.model_dump(mode="json"),
        versions=provenance(),
    )
    write_cohort_page(page, job.output["page"])


def _pooled_scores(job: Job[Settings]) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    from cgm_pipeline.prediction.evaluation.scores import pooled_scores

    tables = {"own": gather(job.each("predict", "scores.parquet"), PREDICTION)}
    if tables["own"].empty:
        return {}
    if job.settings.config.rolling_folds:
        tables["folds"] = gather(job.each("predict", "folds.parquet"), ["fold", *PREDICTION])
    if left_out := job.input.find("leave_one_out", "scores.parquet"):
        tables["left_out"] = pd.read_parquet(left_out)
    return {name: pooled_scores(table) for name, table in tables.items()}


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


def _uses_and_coefficients(job: Job) -> tuple[list["PatientUse"], "pd.DataFrame"]:
    """One pass, so that only one patient's system is in memory at a time."""
    from cgm_pipeline.findings.coefficients import coefficients
    from cgm_pipeline.findings.methods import PatientUse, SystemUse
    from cgm_pipeline.prediction.storage.results import stacked
    from cgm_pipeline.windows.rows import DataQuality
    from cgm_pipeline.windows.system import load_system

    ingests, systems, masks = job.each("ingest"), job.each("system"), job.each("mask", QUALITY)
    plans, uses, tables = load_plans(job.input["survey"]), [], []
    for person in job.cohort:
        use = PatientUse.of(patient_in(ingests[person])) if person in ingests else PatientUse()
        if person in systems:
            system = load_system(systems[person])
            made = SystemUse(tuple(system.features), len(system.g), system.p)
            if person in masks:
                cut = plans[person.folder].windowing
                made = made.windowed(cut, load(DataQuality, masks[person]))
                tables.append(coefficients(system, cut.window_min).assign(patient=person.id))
            use = replace(use, system=made)
        uses.append(use)
    return uses, stacked(tables)
