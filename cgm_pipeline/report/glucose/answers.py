"""The plain answers about glucose with which the pages open."""

import pandas as pd

from cgm_pipeline.report.answers import Answer, PageQuestion
from cgm_pipeline.report.glucose import metric_names as names
from cgm_pipeline.report.glucose.bands import between
from cgm_pipeline.report.style import Units

ENOUGH = "14 days with 70% of their readings"


def patient_answers(summary: pd.Series, units: Units) -> list[Answer]:
    worn = f"Readings cover {summary['wear_percent']:.0f}% of {summary['days']:.1f} days."
    if summary["sufficient"]:
        verdict = f"The record has the {ENOUGH} that clinical guidelines ask for."
    else:
        verdict = f"Clinical guidelines ask for {ENOUGH}, so the figures may not be typical."
    return [
        Answer(PageQuestion.DATA, f"{worn} {verdict}", "glucose"),
        Answer(PageQuestion.GLUCOSE, f"Glucose {_levels(summary, units)}", "glucose"),
    ]


def cohort_answers(summary: pd.DataFrame, units: Units) -> list[Answer]:
    """`summary` has a row for each patient with glucose."""
    if len(summary) < 2:
        return patient_answers(summary.iloc[0], units) if len(summary) else []
    median, enough = summary.select_dtypes("float").median(), int(summary["sufficient"].sum())
    how_many = {0: "none", len(summary): "all"}.get(enough, enough)
    data = (
        f"Of {len(summary)} patients, {how_many} {'has' if enough < 2 else 'have'} the "
        f"{ENOUGH} that clinical guidelines ask for. "
        f"The median record lasts {median['days']:.1f} days."
    )
    glucose = f"As medians over patients, glucose {_levels(median, units)}"
    return [
        Answer(PageQuestion.DATA, data, "glucose"),
        Answer(PageQuestion.GLUCOSE, glucose, "glucose"),
    ]


def _levels(row: pd.Series, units: Units) -> str:
    return (
        f"averaged {names.MEAN.with_unit(row['mean_mgdl'], units)}. It was in range "
        f"({between(70, 180, units)} {units.name}) {row['in_range_percent']:.0f}% of the time, "
        f"below it {row['below_range_percent']:.1f}% "
        f"and above it {row['above_range_percent']:.0f}%."
    )
