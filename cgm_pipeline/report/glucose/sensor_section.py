"""How two sensors on one person agree, for a patient and for the cohort."""

from functools import partial

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.lag import OTHER_CLOCK_MIN
from cgm_pipeline.report.drawing import FAINT, INK, Drawing, responsive
from cgm_pipeline.report.glucose.bands import RED
from cgm_pipeline.report.glucose.panels import INNER, MEDIAN
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.plot import Plot, glucose_ticks
from cgm_pipeline.report.style import Units

MOST_DOTS = 1200
LINES = ["lower_limit_mgdl", "bias_mgdl", "upper_limit_mgdl"]


def sensor_section(agreement: pd.DataFrame, pairs: pd.DataFrame, units: Units) -> Markup:
    sensors = []
    for _, row in agreement.iterrows():
        own = pairs[(pairs["sensor"] == row["sensor"]) & ~pairs["censored"]]
        draw = partial(bland_altman, own, row, units)
        plot = responsive(draw, "Bland–Altman plot of the two sensors") if row["pairs"] > 1 else ""
        sensors.append((row, plot))
    return render(
        "glucose_sensors.html", sensors=sensors, units=units, most=MOST_DOTS, far=OTHER_CLOCK_MIN
    )


def cohort_sensor_section(agreement: pd.DataFrame, folders: dict[str, str], units: Units) -> Markup:
    compared = agreement[agreement["pairs"] > 1]
    if compared.empty:
        return Markup()
    plot = responsive(partial(agreement_by_patient, compared, units), "Each patient's two sensors")
    content = {"compared": compared, "plot": plot, "folders": folders, "units": units}
    off = compared.loc[compared["lag_min"].abs() >= OTHER_CLOCK_MIN, "patient"].unique().tolist()
    return render("glucose_sensors_cohort.html", on_other_clocks=off, **content)


def bland_altman(pairs: pd.DataFrame, row: pd.Series, units: Units, width: float) -> Drawing:
    shown = pairs.sample(min(len(pairs), MOST_DOTS), random_state=0)
    chosen, other = shown["chosen_mgdl"].to_numpy(), shown["other_mgdl"].to_numpy()
    lower, bias, upper = row[LINES]
    plot = _plot((chosen + other) / 2, np.append(other - chosen, [lower, upper]), units, width)
    plot.drawing.dots(plot.points((chosen + other) / 2, other - chosen), INNER, 2.2)
    plot.drawing.stroke([plot.across(bias)], MEDIAN, 1.5)
    plot.drawing.stroke([plot.across(lower), plot.across(upper)], RED, 1)
    return plot.key({"A pair": INNER, "Mean difference": MEDIAN, "95% limits of agreement": RED})


def agreement_by_patient(agreement: pd.DataFrame, units: Units, width: float) -> Drawing:
    means = agreement[["chosen_mean_mgdl", "other_mean_mgdl"]].to_numpy().mean(axis=1)
    lines = agreement[LINES].to_numpy()
    plot = _plot(means, lines, units, width)
    plot.drawing.stroke(map(plot.points, means, lines[:, ::2]), INNER, 1.2)
    plot.drawing.dots(plot.points(means, lines[:, 1]), INK, 4.5)
    return plot.key({"A patient's mean difference": INK, "95% limits of agreement": INNER})


def _plot(means: np.ndarray, differences: np.ndarray, units: Units, width: float) -> Plot:
    plot = Plot.framed(
        (width, 240),
        glucose_ticks(means.min() - 1, means.max() + 1, units),
        glucose_ticks(differences.min(initial=0), differences.max(initial=0), units),
        (f"Mean of the two sensors ({units.name})", f"Other less chosen sensor ({units.name})"),
    )
    plot.drawing.stroke([plot.across(0)], FAINT)
    return plot
