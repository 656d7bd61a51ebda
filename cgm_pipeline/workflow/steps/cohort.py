"""The cohort's page."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.config import Config
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.findings.options import Asking
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.output import read_json
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.windows.plan import Masking
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load, read_record
from cgm_pipeline.workflow.steps.cgm_tables import for_cohort_page
from cgm_pipeline.workflow.steps.findings import load_findings
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.mask import QUALITY
from cgm_pipeline.workflow.steps.participants import participants_for_page
from cgm_pipeline.workflow.steps.plan import load_plans, load_shared_runs
from cgm_pipeline.workflow.steps.prediction_table import gather_lows
from cgm_pipeline.workflow.steps.responses import ACTIVITY_UNIT
from cgm_pipeline.workflow.steps.table import gather
from cgm_pipeline.workflow.versions import provenance

if TYPE_CHECKING:
    import pandas as pd

    from cgm_pipeline.findings.methods import PatientUse
    from cgm_pipeline.findings.response_methods import ResponseUse
    from cgm_pipeline.findings.study import Finding
    from cgm_pipeline.report.cohort_page import PatientRow


class Corrections(Glycemia, Masking, Reading):
    """The methods paragraph names those of a patient's settings that differ from the default."""


# These say whose data is which, or are described in other sentences.
NO_CORRECTIONS = {"group", "periods", "patient_column", "features", "wearables", "logs"}


class Settings(BaseSettings):
    config: Config
    corrections: dict[str, Corrections]  # by the patient's folder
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
    findings, (uses, coefficients) = (
        load_findings(job, config.part(Asking)),
        _uses_and_coefficients(job),
    )
    label = cohort_label({person.label for person in job.cohort})
    page = CohortPage(
        patients=_patients(job),
        label=label,
        participants=participants_for_page(job),
        findings=findings,
        coefficients=coefficients,
        methods=methods(
            uses, findings, config.part(Prediction), config.part(Fit), label, _response_use(job)
        ),
        glucose=for_cohort_page(job),
        curves=_curves(job, findings),
        pictures=figures,
        pooled=_pooled_scores(job),
        lows=pooled_lows(lows) if len(lows := gather_lows(job)) else lows,
        tables=[path.name for path in tables],
        other_reports=job.settings.other_reports,
        unplaced=job.settings.unplaced,
        config=config.model_dump(mode="json"),
        versions=provenance(),
    )
    write_cohort_page(page, job.output["page"], job.output["gallery"])


def _response_use(job: Job[Settings]) -> "ResponseUse":
    from cgm_pipeline.findings.response_methods import ResponseUse

    config = job.settings.config
    found_by = gather(job.each("responses", "bouts.parquet"), ["found_by"])["found_by"]
    units = job.each("responses", ACTIVITY_UNIT)
    return ResponseUse(
        config.part(Exercise),
        {measure for measures in found_by.unique() for measure in measures.split(" and ")},
        {person.id: read_json(file) for person, file in units.items()},
        bool(job.each("responses", "meals.parquet")),
        config.display_units,
    )


def _curves(job: Job[Settings], findings: list["Finding"]) -> dict[str, "pd.DataFrame"]:
    from cgm_pipeline.findings.questions import persons
    from cgm_pipeline.findings.response_curves import mean_curves
    from cgm_pipeline.responses.patient import CURVES

    curves = gather(job.each("responses", "curves.parquet"), CURVES)
    same = persons(load_shared_runs(job.input["survey"]))
    drawn = [each for each in findings if (curves["question"] == each.question.name).any()]
    pooled = {each.question.name: mean_curves(curves, each, same) for each in drawn}
    return {question: table for question, table in pooled.items() if len(table)}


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


def _uses_and_coefficients(job: Job[Settings]) -> tuple[list["PatientUse"], "pd.DataFrame"]:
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
        own = job.settings.corrections[person.folder]
        given = own.model_dump(exclude=NO_CORRECTIONS, exclude_defaults=True)
        uses.append(replace(use, name=person.id, corrections=given))
    return uses, stacked(tables)
