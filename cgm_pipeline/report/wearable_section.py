"""The part of a patient's page on the wearable: what was chosen, its signal, and the rows lost."""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.comparison.assumptions import TRUSTED_FROM
from cgm_pipeline.comparison.verdict import confidence_verdict
from cgm_pipeline.data.clock import UNDATED_CLOCK, wall_clock
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.selection import Channel
from cgm_pipeline.output import printable
from cgm_pipeline.report import style
from cgm_pipeline.report.answers import Answer, PageQuestion
from cgm_pipeline.report.drawing import WIDE, Drawing, arranged, embedded, shortened
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.report.plot import Plot, day_and_month, ticks_around, time_ticks
from cgm_pipeline.report.quality_figures import noise_histogram
from cgm_pipeline.report.style import Units
from cgm_pipeline.windows.rows import KEPT, DataQuality
from cgm_pipeline.windows.signal import Signal

ANCHOR = "wearable"

MISSING, HIDDEN = "#D9D9D9", "#F8DBA0"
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
    signal: Drawing | None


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
    return f"{measure.name} ({unit})"


def wearable_figure(
    signals: list[Signal],
    labels: list[str],
    zone: str | None,
    clock: str,
    units: Units,
    title: str,
) -> Drawing:
    """A column for each signal: the whole span, and one day of it where that is long."""
    widths, dated, columns = (0.66, 0.34) if signals[1:] else (1,), clock != UNDATED_CLOCK, []
    for signal, share in zip(signals, widths, strict=True):
        edges, is_day = wall_clock(signal.edges, zone), signal is not signals[0]
        times, column = time_ticks(edges[0], edges[-1], dated, WIDE * share), []
        lines = [(f"Glucose ({units.name})", signal.glucose_mgdl * units.per_mgdl)]
        lines += zip(labels[:MOST_FEATURES], signal.features.T, strict=False)
        for row, (label, values) in enumerate(lines):
            levels, is_last = ticks_around(values, 3), row == len(lines) - 1
            name = "The fullest day" * (not row) if is_day else shortened(printable(label), 80)
            under = day_and_month(edges[0], dated, "From ") if is_day else f"Time ({clock})"
            plot = Plot.framed((WIDE * share, 105), times, levels, (under * is_last, name))
            if row:
                _mark(plot, edges, signal)
            plot.line((edges[:-1] + edges[1:]) / 2, values, style.BLUE if row else style.INK, 0.7)
            plot.drawing.height -= 12 * (not is_last)
            column.append(plot.drawing)
        columns.append(column)
    key = {"Missing": MISSING} | (
        {"Hidden as noisy": HIDDEN} if np.nansum(signals[0].hidden) else {}
    )
    return arranged(zip(*columns, strict=True), title).with_key(key)


def _mark(plot: Plot, edges: np.ndarray, signal: Signal) -> None:
    """A mark is as tall as the share of its step's slots that it stands for."""
    shares = np.nan_to_num([signal.missing, signal.hidden]).cumsum(axis=0).repeat(2, axis=1)
    missing, hidden = np.interp(shares, (0, 1), plot.y_range)
    x = edges.repeat(2)[1:-1]
    plot.band(x, plot.y_range[0], missing, MISSING)
    if (hidden > missing).any():
        plot.band(x, missing, hidden, HIDDEN)
