"""The part of a patient's page on the wearable: what was chosen, its signal, and the rows lost."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cgm_pipeline.comparison.assumptions import TRUSTED_FROM
from cgm_pipeline.comparison.verdict import confidence_verdict
from cgm_pipeline.data.clock import as_datetimes
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.selection import Channel
from cgm_pipeline.report import style
from cgm_pipeline.report.answers import Answer, PageQuestion
from cgm_pipeline.report.data_figures import local
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.report.quality_figures import noise_histogram
from cgm_pipeline.report.style import Units, embedded, literal, new_figure
from cgm_pipeline.windows.rows import KEPT, DataQuality
from cgm_pipeline.windows.signal import Signal

ANCHOR = "wearable"

MISSING: dict[str, Any] = {"facecolor": "#d9d9d9", "linewidth": 0}
HIDDEN: dict[str, Any] = {"facecolor": "#f8dba0", "linewidth": 0}
MOST_FEATURES = 6
SHORT_UNITS = {
    "beats per minute": "per minute",
    "breaths per minute": "per minute",
    "points from 0 to 100": "0 to 100",
}


@dataclass(frozen=True)
class WearableView:
    reasons: list[str]  # what was chosen, and why
    quality: DataQuality
    signal: Figure | None


def wearable_section(view: WearableView, title: str) -> Section:
    quality, distrust = view.quality, confidence_verdict(view.quality.trusted_share)
    html = render(
        "patient_wearable.html",
        reasons=view.reasons,
        quality=quality,
        signal=embedded(view.signal) if view.signal else "",
        histogram=embedded(noise_histogram(quality.noise, title)) if quality.noise else "",
        trusted_from=TRUSTED_FROM,
        distrust=distrust,
    )
    answer = Answer(PageQuestion.DATA, _answer(quality, bool(distrust)), ANCHOR)
    return Section("Wearable", ANCHOR, html, answers=[answer])


def _answer(quality: DataQuality, is_distrusted: bool) -> str:
    kept = quality.fates.get(KEPT, 0) / sum(quality.fates.values())
    text = f"The wearable covers {kept:.0%} of the glucose readings"
    if not kept:
        return f"{text}."
    lost = 1 - quality.observed_share
    share = "under 1%" if 0 < lost < 0.01 else f"{lost:.0%}"
    text += f", and {share} of its data there is missing or noisy."
    if is_distrusted:
        text += f" The device itself trusts only {quality.trusted_share:.0%} of the rest."
    return text


def feature_label(feature: Channel) -> str:
    if not feature.measure or feature.column not in MEASURES:
        return feature.column
    measure = MEASURES[feature.column]
    unit = "in a slot" if measure.summed else SHORT_UNITS.get(measure.unit, measure.unit)
    return f"{measure.name}\n({unit})"


def wearable_figure(
    signals: list[Signal],
    labels: list[str],
    zone: str | None,
    clock: str,
    units: Units,
    title: str,
) -> Figure:
    """A column for each signal: the whole span, and one day of it where that is long."""
    labels = labels[:MOST_FEATURES]
    figure = new_figure(1.0 + 1.15 * (len(labels) + 1), title)
    grid = figure.subplots(
        len(labels) + 1,
        len(signals),
        sharex="col",
        squeeze=False,
        width_ratios=[2, 1][: len(signals)],
    )
    for signal, column in zip(signals, grid.T, strict=True):
        edges = date2num(local(as_datetimes(signal.edges, zone)))
        _line(column[0], edges, signal.glucose_mgdl * units.per_mgdl, style.INK)
        for axes, values in zip(column[1:], signal.features.T, strict=False):
            _mark(axes, edges, signal)
            _line(axes, edges, values, style.BLUE)
        column[-1].xaxis_date()
        column[-1].set_xlim(edges[0], edges[-1])
        style.date_axis(column[-1], clock, most_ticks=8 if column[0] is grid[0, 0] else 5)
    for axes, label in zip(grid[:, 0], [f"Glucose\n({units.name})", *labels], strict=True):
        axes.set_ylabel("\n".join(map(literal, label.split("\n"))), fontsize=9)
    if len(signals) > 1:
        grid[0, 1].set_title("The fullest day", loc="left", fontsize=9)
        grid[-1, 1].set_xlabel(grid[-1, 1].get_xlabel().rpartition(", ")[2].capitalize())
    marks = [Patch(label="Missing", **MISSING)]
    if np.nansum(signals[0].hidden):
        marks.append(Patch(label="Hidden as noisy", **HIDDEN))
    figure.legend(handles=marks, loc="outside upper right", ncols=2, borderaxespad=0.1)
    return figure


def _line(axes: Axes, edges: np.ndarray, values: np.ndarray, colour: str) -> None:
    middles, known = (edges[:-1] + edges[1:]) / 2, np.r_[False, ~np.isnan(values), False]
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(middles, values, color=colour, linewidth=0.8, marker=".", markevery=alone, ms=2)
    axes.yaxis.set_major_locator(MaxNLocator(3))


def _mark(axes: Axes, edges: np.ndarray, signal: Signal) -> None:
    """A mark is as tall as the share of its step's slots that it stands for."""
    missing, hidden = (np.r_[np.nan_to_num(s), 0] for s in (signal.missing, signal.hidden))
    across: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "step": "post"}
    axes.fill_between(edges, 0, missing, **across, **MISSING)
    if hidden.any():
        axes.fill_between(edges, missing, missing + hidden, **across, **HIDDEN)
