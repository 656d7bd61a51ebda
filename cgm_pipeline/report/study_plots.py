"""Plots with a mark for each patient. They stay about a screen high at any size of study."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cgm_pipeline.findings.catalogue import Association
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS, Pooled
from cgm_pipeline.findings.sentences import size
from cgm_pipeline.findings.study import Finding
from cgm_pipeline.output import printable
from cgm_pipeline.report.drawing import (
    FAINT,
    INK,
    RULE,
    Drawing,
    Label,
    box,
    shortened,
    text_width,
)

WIDTH, RIGHT, TEXT = 300, 14, 7.0
MOST_NAMED, LONGEST_NAME, NAMED_ROW = 30, 16, 8.5
BLUE, PALE, ORANGE, GREY = "#0072B2", "#9CC7E0", "#D55E00", "#999999"


@dataclass(frozen=True)
class Scale:
    """A level axis from its first tick to its last. Values beyond it stay on its edge."""

    ticks: Mapping[float, str]
    left: float

    def __call__(self, values: ArrayLike) -> np.ndarray:
        ends = min(self.ticks), max(self.ticks)
        return np.interp(np.asarray(values, float), ends, (self.left, WIDTH - RIGHT))

    def frame(self, bottom: float, title: str) -> Drawing:
        drawing = Drawing(WIDTH, bottom + 26)
        for at, text in self.ticks.items():
            x = float(self(at))
            drawing.stroke([[(x, 0), (x, bottom)]], INK if text == "0" else RULE)
            drawing.write(Label(x, bottom + 7, text, "middle", TEXT))
        drawing.write(Label(WIDTH, bottom + 19, title, "end", TEXT, FAINT))
        return drawing


def round_ticks(values: ArrayLike) -> dict[float, str]:
    """At most seven, which take in zero and all the values."""
    known = np.r_[0, np.asarray(values, float)]
    low, high = np.nanmin(known), np.nanmax(known)
    if low == high:
        low, high = -1, 1
    power = 10 ** np.floor(np.log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 5)
    levels = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
    return {level: f"{level:z,.6g}".replace("-", "−") for level in levels}


def forest(finding: Finding) -> Drawing:
    """A line for each patient, from the largest gain down, and the study's estimate below."""
    rows = finding.gains.sort_values("gain", ascending=False)
    gains, lows, highs = (
        finding.scale * rows[name].astype(float) for name in ("gain", "low", "high")
    )
    named = len(rows) <= MOST_NAMED
    names = [shortened(printable(name), LONGEST_NAME) for name in rows["patient"]] if named else []
    means = {f"All {len(rows)}": (finding.pooled, ORANGE)}
    means |= {"Moved": (finding.moved, GREY)} if finding.moved else {}
    spans = {name: finding.scale * _span(pooled) for name, (pooled, _) in means.items()}
    # One patient's wide interval must not squeeze all the others.
    usual = [ends.dropna().quantile(0.5) for ends in (lows, highs)]
    left = 10 + max(text_width(name, TEXT) for name in (*names, *means))
    scale = Scale(round_ticks([*gains, *np.ravel(list(spans.values())), *usual]), left)
    step = NAMED_ROW * min(MOST_NAMED / len(rows), 1)
    y, feet = 4 + step * (np.arange(len(rows)) + 0.5), 16 + step * len(rows) + 13 * np.arange(2)
    drawing = scale.frame(feet[len(means) - 1] + 9, _axis_title(finding))
    lines = np.column_stack([scale(lows), y, scale(highs), y])
    drawing.stroke(lines[~np.isnan(lines).any(axis=1)].reshape(-1, 2, 2), PALE, min(step / 3, 1.2))
    drawing.dots(np.column_stack([scale(gains), y]), BLUE, float(np.clip(step, 1.8, 3.6)))
    drawing.write(*(Label(0, at, name, size=TEXT) for name, at in zip(names, y, strict=False)))
    for (name, (pooled, colour)), foot in zip(means.items(), feet, strict=False):
        low, middle, high = scale(spans[name])
        low, high = min(low, middle - 2), max(high, middle + 2)
        drawing.fill([[(low, foot), (middle, foot - 5), (high, foot), (middle, foot + 5)]], colour)
        text, bold = size(finding, pooled.estimate), colour == ORANGE
        beside = Label(high + 4, foot, text, "start", TEXT, bold=bold)
        if high > WIDTH - 40:
            beside = Label(low - 4, foot, text, "end", TEXT, bold=bold)
        drawing.write(Label(0, foot, name, size=TEXT, bold=bold), beside)
    return drawing


def _span(pooled: Pooled) -> np.ndarray:
    if pooled.patients < FEWEST_PATIENTS:
        return np.full(3, pooled.estimate)
    return np.array([pooled.low, pooled.estimate, pooled.high])


def _axis_title(finding: Finding) -> str:
    if isinstance(question := finding.question, Association):
        return f"{question.axis} ({finding.unit(finding.display_units)})"
    title = "Lead of ℓ-tuple mSGD" if question.rival else "Fall in error"
    return f"{title} (%); right of zero is better"


def strips(rows: Mapping[str, np.ndarray], ticks: Mapping[float, str], title: str) -> Drawing:
    """In each row a dot for each patient, on a bar over the middle half, with the median marked."""
    step = 15
    scale = Scale(ticks, 12 + max(text_width(name, TEXT) for name in rows))
    drawing = scale.frame(step * len(rows) + 2, title)
    for index, (name, values) in enumerate(rows.items()):
        y, x = step * (index + 0.5), scale(values)
        low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
        scatter = 7 * ((np.arange(len(x)) * 0.618 + 0.5) % 1 - 0.5)
        drawing.fill([box(low, y - 5, high - low, 10)], PALE)
        drawing.dots(np.column_stack([x, y + scatter]), BLUE, 2.6 if len(x) <= MOST_NAMED else 1.6)
        drawing.stroke([[(middle, y - 5), (middle, y + 5)]], ORANGE, 1.6)
        drawing.write(Label(0, y, name, size=TEXT))
    return drawing
