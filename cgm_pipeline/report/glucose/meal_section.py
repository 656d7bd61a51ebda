"""Glucose after meals, for a patient and for the cohort."""

from functools import partial

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.glycemia.meals import CURVE_MINUTES, MealSummary
from cgm_pipeline.report.drawing import FAINT, NARROW, Drawing, responsive
from cgm_pipeline.report.gallery import Gallery
from cgm_pipeline.report.glucose.panels import INNER, MEDIAN, OUTER
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.plot import Plot, glucose_ticks
from cgm_pipeline.report.style import Units

MOST_CURVES, FEWEST_FOR_A_BAND = 60, 5


def meal_section(summary: MealSummary, units: Units, gallery: Gallery | None = None) -> Markup:
    of_cohort, count = "patient" in summary.meals, len(summary.curves)
    draw = partial(curves_panel, summary, units, "Each patient" if of_cohort else "Each meal")
    links = Markup()
    if gallery and count:
        names = ["q1_mgdl", "median_mgdl", "q3_mgdl", *(f"line_{n + 1}_mgdl" for n in range(count))]
        lines = dict(zip(names, [*summary.quartiles, *summary.curves], strict=True))
        links = gallery.add_wide(
            "glucose_around_meals", draw, pd.DataFrame({"minute": CURVE_MINUTES} | lines)
        )
    return render(
        "glucose_meals.html",
        meals=summary.meals,
        typical=summary.typical,
        each=summary.each,
        units=units,
        links=links,
        of_cohort=of_cohort,
        curves=responsive(draw, "Glucose before and after meals") if count else "",
        most=MOST_CURVES if count > MOST_CURVES else 0,
    )


def curves_panel(summary: MealSummary, units: Units, each: str, width: float) -> Drawing:
    curves, (lower, median, upper) = summary.curves, summary.quartiles
    shown = curves[np.unique(np.linspace(0, len(curves) - 1, MOST_CURVES).round().astype(int))]
    plot = Plot.framed(
        (width, 230),
        {at: str(at).replace("-", "−") for at in range(-60, 181, 30 if width > NARROW else 60)},
        glucose_ticks(np.nanmin(shown, initial=0), np.nanmax(shown, initial=0), units),
        ("Minutes after the meal", f"Change from the hour before ({units.name})"),
    )

    def line(curve: np.ndarray) -> np.ndarray:
        return plot.points(CURVE_MINUTES, curve)[~np.isnan(curve)]

    key = {"Median": MEDIAN, each: INNER}
    if len(curves) >= FEWEST_FOR_A_BAND:
        plot.drawing.fill([np.vstack([line(lower), line(upper)[::-1]])], OUTER)
        key["25–75%"] = OUTER
    plot.drawing.stroke([plot.across(0), plot.points(0, plot.y_range)], FAINT)
    plot.drawing.stroke(map(line, shown), INNER)
    plot.drawing.stroke([line(median)], MEDIAN, 2)
    return plot.key(key)
