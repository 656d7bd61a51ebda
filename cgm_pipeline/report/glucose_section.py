"""The glucose part of a patient's page."""

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.report import data_figures
from cgm_pipeline.report.cohort_figures import range_names
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import Units, embedded


def glucose_section(
    glucose: pd.DataFrame,
    coverage: list[pd.DatetimeIndex],
    summary: pd.DataFrame,
    profile: pd.DataFrame,
    *,
    patient: str,
    clock: str,
    units: Units,
    title: str,
) -> Markup:
    figures = {
        "trace": data_figures.glucose_trace(glucose, coverage, clock, units, title),
        "profile": data_figures.daily_profile(profile.to_dict("list"), clock, units, title),
    }
    return render(
        "patient_glucose.html",
        patient=patient,
        summary=summary.to_dict("records")[0],
        figures={name: embedded(figure) for name, figure in figures.items()},
        units=units,
        ranges=range_names(units),
    )
