"""What moved glucose, on the study's page: the curves around bouts and meals, and the findings."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.findings.catalogue import ACTIVITY, ASSOCIATIONS, MOVEMENT, Association
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS
from cgm_pipeline.findings.study import Finding
from cgm_pipeline.report.drawing import FAINT, NARROW, Drawing, responsive
from cgm_pipeline.report.findings_section import shown
from cgm_pipeline.report.gallery import Gallery
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.plot import Plot, glucose_ticks
from cgm_pipeline.report.study_plots import BLUE, ORANGE
from cgm_pipeline.report.style import Units

# By question: the figure's name, its two axes, and its caption.
CURVE_FIGURES = {
    ACTIVITY.name: (
        "glucose_around_bouts",
        ("Minutes after the start of the bout", "Change from the start"),
        "Glucose around bouts of activity, and around the rest that was matched with them.",
    ),
    MOVEMENT.name: (
        "active_and_still_meals",
        ("Minutes after the meal", "Change from the hour before"),
        "Glucose after the half of each patient's meals with more movement in the next 2 hours, "
        "and after the half with less. The halves are alike in the part of the day, but are not "
        "matched on what was eaten.",
    ),
}
ACTIVE, STILL = (ORANGE, "#F7DCC8"), (BLUE, "#CFE4F1")  # the colours of a line and of its band
LINES = {
    "rest": ("Matched rest", *STILL),
    "bout": ("Bout of activity", *ACTIVE),
    "still": ("Still meals", *STILL),
    "active": ("Active meals", *ACTIVE),
}


def response_section(
    findings: list[Finding], curves: Mapping[str, pd.DataFrame], gallery: Gallery
) -> Markup:
    """`curves` holds the `mean_curves` of each question that has any."""
    if not (found := [each for each in findings if isinstance(each.question, Association)]):
        return Markup()
    figures = []
    for question, table in curves.items():
        name, axes, caption = CURVE_FIGURES[question]
        draw = partial(curves_plot, table, axes, gallery.units)
        links = gallery.add_wide(name, draw, table)
        figures.append((responsive(draw, caption), caption, table["patients"].max(), links))
    asked = {each.question for each in found if each.pooled.patients}
    return render(
        "responses.html",
        figures=figures,
        shown=[shown(each, gallery) for each in found],
        unasked=[question for question in ASSOCIATIONS if question not in asked],
        fewest=FEWEST_PATIENTS,
    )


def curves_plot(curves: pd.DataFrame, axes: tuple[str, str], units: Units, width: float) -> Drawing:
    values, (first, last) = curves.filter(like="_mgdl"), curves["minute"].agg(["min", "max"])
    step = 30 if width > NARROW or last - first <= 180 else 60
    minutes = range(first // step * step, last + step, step)
    plot = Plot.framed(
        (width, 210),
        {at: str(at).replace("-", "−") for at in minutes},
        glucose_ticks(np.nanmin(values, initial=0), np.nanmax(values, initial=0), units),
        (axes[0], f"{axes[1]} ({units.name})"),
    )
    lines = {name: own for name in LINES if len(own := curves[curves["line"] == name])}
    for name, own in lines.items():
        if len(band := own.dropna(subset="low_mgdl")):
            low, high = (plot.points(band["minute"], band[f"{e}_mgdl"]) for e in ("low", "high"))
            plot.drawing.fill([np.vstack([low, high[::-1]])], LINES[name][2])
    plot.drawing.stroke([plot.across(0), plot.points(0, plot.y_range)], FAINT)
    for name, own in lines.items():
        band = own.dropna(subset="low_mgdl")
        if len(band):  # its edges show also where the other band covers it
            edges = (plot.points(band["minute"], band[f"{e}_mgdl"]) for e in ("low", "high"))
            plot.drawing.stroke(edges, LINES[name][1], 0.3)
        plot.drawing.stroke([plot.points(own["minute"], own["change_mgdl"])], LINES[name][1], 2)
    return plot.key({LINES[name][0]: LINES[name][1] for name in lines})
