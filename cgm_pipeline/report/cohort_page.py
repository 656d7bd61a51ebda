"""The cohort's page."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.comparison.verdict import cohort_comparison_verdict
from cgm_pipeline.prediction.pooled import cohort_prediction_verdict
from cgm_pipeline.report import cohort_figures
from cgm_pipeline.report.pages import write_page
from cgm_pipeline.report.prediction_section import cohort_prediction
from cgm_pipeline.report.style import Units, embedded, titled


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
    summary: pd.DataFrame
    comparison: pd.DataFrame
    scores: pd.DataFrame
    folds: pd.DataFrame | None
    left_out: pd.DataFrame | None
    tables: list[str]  # their file names
    other_reports: list[str]
    config: Mapping[str, object]
    versions: Mapping[str, str]


def write_cohort_page(page: CohortPage, path: Path) -> None:
    label = cohort_label({patient.label for patient in page.patients})
    units, title = Units(str(page.config["display_units"])), titled("Cohort", label)
    figures = {}
    if len(page.summary):
        figures["ranges"] = cohort_figures.time_in_ranges(page.summary, units, title)
    if len(page.comparison):
        figures["methods"] = cohort_figures.methods_by_patient(page.comparison, title)
    write_page(
        path,
        "cohort.html",
        **vars(page),
        label=label,
        verdict=cohort_comparison_verdict(page.comparison) + cohort_prediction_verdict(page.scores),
        summarised=[(row["patient"], row) for row in page.summary.to_dict("records")],
        prediction=cohort_prediction(
            page.scores, page.folds, page.left_out, units=units, title=title
        ),
        figures={name: embedded(figure) for name, figure in figures.items()},
        units=units,
        ranges=cohort_figures.range_names(units),
    )


def cohort_label(labels: set[str]) -> str:
    label = " and ".join(sorted(labels - {""}))
    return f"partly {label}" if label and "" in labels else label
