"""Figures that compare patients. Their size does not grow with the cohort."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cgm_pipeline.comparison.names import METHOD_NAMES, MISSINGNESS_NAMES
from cgm_pipeline.report import style
from cgm_pipeline.report.comparison_figures import AXIS_NAMES, STYLES
from cgm_pipeline.report.prediction_figures import task_name
from cgm_pipeline.report.style import literal, new_figure

MAX_NAMED = 30
MARKERS = "os^Dv"


def methods_by_patient(comparison: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(3.6, title)
    rows = comparison[comparison["method"].isin(STYLES)]
    patients, fresh = rows["patient"].unique().tolist(), rows["missingness"] == "bernoulli"
    for axes, part in zip(figure.subplots(1, 2), (rows[fresh], rows[~fresh]), strict=True):
        for index, (method, (colour, _)) in enumerate(STYLES.items()):
            own = part[part["method"] == method]
            at, lost = np.arange(len(own)) + 0.15 * (index - 1), own["diverged"].to_numpy(bool)
            look = _look(colour, len(patients))
            axes.plot(
                at[~lost],
                own["solution_error"][~lost],
                MARKERS[index],
                label=METHOD_NAMES[method],
                **look,
            )
            axes.plot(
                at[lost],
                np.full(lost.sum(), 0.98),
                "x",
                transform=axes.get_xaxis_transform(),
                **look,
            )
        kinds = " or ".join(MISSINGNESS_NAMES[kind] for kind in part["missingness"].unique())
        axes.set(title=kinds, ylabel=AXIS_NAMES["solution_error"])
        if not part["diverged"].all():
            axes.set_yscale("log")
            style.plain_log_ticks(axes)
        _patient_axis(axes, patients)
    if rows["diverged"].any():
        axes.plot([], [], "x", color=style.GREY, label="Diverged")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def skill_by_patient(prediction: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(3.4, title)
    axes, rows = figure.subplots(), prediction[prediction["model"] == "default"]
    patients, by_horizon = rows["patient"].unique().tolist(), rows.groupby("horizon_min")
    for index, (horizon, own) in enumerate(by_horizon):
        at = pd.Index(patients).get_indexer(own["patient"]) + 0.5 * (
            (index + 0.5) / by_horizon.ngroups - 0.5
        )
        colour = style.LINES[index % len(style.LINES)][0]
        axes.vlines(at, 100 * own["skill_low"], 100 * own["skill_high"], color=colour, linewidth=1)
        look = _look(colour, len(patients))
        axes.plot(
            at,
            100 * own["skill"],
            MARKERS[index % len(MARKERS)],
            label=task_name(int(str(horizon))),
            **look,
        )
    axes.axhline(0, color=style.INK, linewidth=0.8)
    axes.set_ylabel("Skill over the baseline (%)")
    _patient_axis(axes, patients)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _look(colour: str, patients: int) -> dict[str, Any]:
    return {"color": colour, "markersize": 6 if patients <= MAX_NAMED else 3}


def _patient_axis(axes: Axes, patients: list[str]) -> None:
    axes.set(xlim=(-0.6, len(patients) - 0.4), xlabel="Patient")
    if len(patients) > MAX_NAMED:
        axes.set(xticks=[], xlabel=f"{len(patients)} patients")
        return
    names = [literal(name if len(name) <= 16 else name[:15] + "…") for name in patients]
    axes.set_xticks(range(len(names)), names, rotation=90 if sum(map(len, names)) > 36 else 0)
