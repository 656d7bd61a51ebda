"""Glucose after meals, for a patient and for the cohort."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.glycemia.meals import CURVE_MINUTES, typical_meals
from cgm_pipeline.report.glucose.drawing import (
    FAINT,
    NARROW,
    Drawing,
    Plot,
    glucose_ticks,
    responsive,
)
from cgm_pipeline.report.glucose.panels import INNER, MEDIAN, OUTER
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import Units

MOST_CURVES, FEWEST_FOR_A_BAND = 60, 5


def meal_section(meals: pd.DataFrame, curves: np.ndarray, units: Units) -> Markup:
    """`curves` has a row for each of the typical meals."""
    typical = typical_meals(meals)
    return _section(meals, typical, typical, curves, units, "meal")


def cohort_meal_section(meals: pd.DataFrame, curves: np.ndarray, units: Units) -> Markup:
    """`curves` has each patient's median curve, so that every patient counts once."""
    typical = pd.concat(typical_meals(own) for _, own in meals.groupby("patient"))
    medians = typical.groupby("patient")[["rise_mgdl", "minutes_to_peak", "carbs_g"]].median()
    return _section(meals, typical, medians, curves, units, "patient")


def _section(
    meals: pd.DataFrame,
    typical: pd.DataFrame,
    each: pd.DataFrame,
    curves: np.ndarray,
    units: Units,
    unit: str,
) -> Markup:
    draw = partial(curves_panel, curves, units, f"Each {unit}")
    return render(
        "glucose_meals.html",
        meals=meals,
        typical=typical,
        each=each,
        units=units,
        of_cohort=unit == "patient",
        curves=responsive(draw, "Glucose before and after meals") if len(curves) else "",
        most=MOST_CURVES if len(curves) > MOST_CURVES else 0,
    )


def curves_panel(curves: np.ndarray, units: Units, each: str, width: float) -> Drawing:
    shown = curves[np.unique(np.linspace(0, len(curves) - 1, MOST_CURVES).round().astype(int))]
    with warnings.catch_warnings(action="ignore"):  # a minute before the meal may have no value
        lower, median, upper = np.nanpercentile(curves, [25, 50, 75], axis=0)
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
