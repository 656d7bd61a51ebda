"""The cohort's page."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.findings.methods import Methods
from cgm_pipeline.findings.sentences import asked
from cgm_pipeline.findings.study import Finding
from cgm_pipeline.prediction.evaluation.verdict import MIN_EVENTS
from cgm_pipeline.report.findings_section import (
    findings_answers,
    findings_section,
    learnt_section,
    moved_answers,
)
from cgm_pipeline.report.gallery import Gallery
from cgm_pipeline.report.glucose.cohort_section import CohortTables, cohort_glucose_section
from cgm_pipeline.report.glucose.metric_names import cohort_answers
from cgm_pipeline.report.pages import table_sorter, write_page
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.report.prediction_figures import lows_caught
from cgm_pipeline.report.prediction_section import cohort_prediction
from cgm_pipeline.report.response_section import response_section
from cgm_pipeline.report.style import Units, data_url, titled


@dataclass(frozen=True)
class PatientRow:
    patient: str
    folder: str
    label: str
    status: str
    reason: str
    warnings: list[str]
    fit: Findings | None


@dataclass(frozen=True)
class CohortPage:
    """The DataFrames are the published tables."""

    patients: list[PatientRow]
    label: str
    participants: Section
    findings: list[Finding]
    coefficients: pd.DataFrame
    methods: Methods
    glucose: CohortTables
    curves: Mapping[str, pd.DataFrame]  # around bouts and meals, by question
    pictures: list[Path]  # the study's figures on methods, with their numbers
    pooled: Mapping[str, pd.DataFrame]  # the scores of the predictions, over all patients
    lows: pd.DataFrame  # likewise the warnings of lows
    tables: list[str]  # their file names
    other_reports: list[str]
    unplaced: list[str]  # the files in the data folder that are nobody's
    config: Mapping[str, object]
    versions: Mapping[str, str]


def write_cohort_page(page: CohortPage, path: Path, figures: Path) -> None:
    """Write the page, and put its figures for a manuscript into the folder `figures`."""
    units, title = Units(str(page.config["display_units"])), titled("Cohort", page.label)
    gallery, glucose = Gallery(units, page.label), Markup()
    gallery.add_files(page.pictures)
    if len(page.lows) and page.lows["events"].iloc[0] >= MIN_EVENTS:
        gallery.add("lows_caught", lows_caught(page.lows, ""), page.lows)
    if len(page.glucose.metrics):
        folders = {patient.patient: patient.folder for patient in page.patients}
        glucose = cohort_glucose_section(page.glucose, folders, gallery)
    finished = [patient for patient in page.patients if patient.status == "ok"]
    unfinished = [patient for patient in page.patients if patient.status != "ok"]
    write_page(
        path,
        "cohort.html",
        **vars(page),
        answers=[
            *page.participants.answers,
            *cohort_answers(page.glucose.summary, units),
            *moved_answers(page.findings),
            *findings_answers(page.findings),
        ],
        asked=asked(page.findings),
        response_section=response_section(page.findings, page.curves, gallery),
        findings_section=findings_section(page.findings, gallery),
        learnt_section=learnt_section(page.coefficients, gallery),
        glucose_section=glucose,
        glucose_only=bool(glucose) and not page.pictures,
        problems=_by_text((f"{p.status}. {p.reason}", p) for p in unfinished),
        warnings=_by_text((text, p) for p in page.patients for text in p.warnings),
        notes=_by_text((p.reason, p) for p in finished if p.reason),
        figures={
            f.stem: data_url(f.read_bytes(), "svg+xml") for f in page.pictures if f.suffix == ".svg"
        },
        prediction=cohort_prediction(page.pooled, page.lows, units, title),
        script=table_sorter(),
    )
    gallery.write(figures)


def _by_text(remarks: Iterable[tuple[str, PatientRow]]) -> dict[str, list[PatientRow]]:
    """Group the patients by remark, so that what holds for many is said once."""
    patients = defaultdict(list)
    for text, patient in remarks:
        patients[text].append(patient)
    return patients
