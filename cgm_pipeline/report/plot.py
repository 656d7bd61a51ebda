"""A drawing with two axes, and the ticks for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cgm_pipeline.data.units import DAY, HOUR
from cgm_pipeline.report.drawing import FAINT, RULE, Dashes, Drawing, Label, text_width
from cgm_pipeline.report.style import Units

LEFT, RIGHT, TOP, BOTTOM = 28, 10, 16, 30
HEADING, NOTE = 14, 10  # the heights of their lines
DATE_ROOM = 50
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
DASHED: Dashes = (4, 4)
DOTTED: Dashes = (0.1, 2.5)
DASH_DOT: Dashes = (5, 3, 0.1, 3)

Ticks = Mapping[float, str]


@dataclass(frozen=True)
class Plot:
    drawing: Drawing
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    bottom: float
    left: float = LEFT
    top: float = TOP

    @staticmethod
    def framed(
        size: tuple[float, float],
        x: Ticks,
        y: Ticks,
        titles: tuple[str, str],
        heading: Sequence[str] = (),
    ) -> "Plot":
        """Each axis runs from its first tick to its last. One without a text only ends the axis.

        `heading` is a name and then any notes, which stand above the plot and cover no line.
        """
        above = HEADING + NOTE * (len(heading) - 1) if heading else 0
        left = max(LEFT, *(text_width(text, 7.5) + 4 for text in y.values()))
        drawing, ranges = Drawing(*size), ((min(x), max(x)), (min(y), max(y)))
        plot = Plot(drawing, *ranges, size[1] - BOTTOM, left, TOP + above)
        for line, text in enumerate(heading):
            note = Label(0, 8 + NOTE * line, text, size=7)
            drawing.write(note if line else Label(0, 6, text, size=8.5, bold=True))
        for at, text in x.items():
            drawing.write(Label(plot.points(at, 0)[0, 0], plot.bottom + 9, text, "middle", 7.5))
        for at, text in y.items():
            drawing.write(Label(left - 3, plot.points(0, at)[0, 1], text, "end", 7.5))
        upright = [plot.points(at, plot.y_range) for at, text in x.items() if text]
        drawing.stroke([*upright, *map(plot.across, y)], RULE)
        drawing.write(
            Label((left + size[0]) / 2, plot.bottom + 22, titles[0], "middle", 7.5, FAINT),
            Label(0, above + 5, titles[1], size=7.5, colour=FAINT),
        )
        return plot

    def points(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Values beyond an axis stay on its edge."""
        edges = self.left, self.drawing.width - RIGHT
        across = np.interp(np.asarray(x, float), self.x_range, edges)
        down = np.interp(np.asarray(y, float), self.y_range, (self.bottom, self.top))
        return np.column_stack(np.broadcast_arrays(across, down))

    def across(self, y: float) -> np.ndarray:
        return self.points(self.x_range, y)

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1, dashes: Dashes = ()
    ) -> None:
        """It is broken at NaN, and where it has left the plot. A value on its own is a dot."""
        y = np.asarray(y, float)
        inside = np.r_[False, (y >= self.y_range[0]) & (y <= self.y_range[1]), False]
        points = self.points(x, np.where(inside[:-2] | inside[1:-1] | inside[2:], y, np.nan))
        runs = [run if len(run) > 1 else run[[0, 0]] for run in _runs(points)]
        self.drawing.stroke(runs, colour, width, dashes)

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float = 1
    ) -> None:
        """It is broken at NaN."""
        runs = _runs(np.hstack([self.points(x, low), self.points(x, high)]))
        self.drawing.fill([np.vstack([run[:, :2], run[::-1, 2:]]) for run in runs], colour, opacity)

    def cloud(self, x: ArrayLike, y: ArrayLike, colours: tuple[str, str]) -> None:
        """A dot for each place that has a value, in the second colour where it has many."""
        points = self.points(x, y)
        known = points[~np.isnan(points).any(axis=1)].round()
        places, counts = np.unique(known[:, 0] + 1j * known[:, 1], return_counts=True)
        for chosen, colour in zip((places[counts < 3], places[counts >= 3]), colours, strict=True):
            self.drawing.dots(np.column_stack([chosen.real, chosen.imag]), colour, 1.8)

    def key(self, entries: dict[str, str]) -> Drawing:
        return self.drawing.with_key(entries)


def _runs(points: np.ndarray) -> list[np.ndarray]:
    known = ~np.isnan(points).any(axis=1)
    turns = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
    return [points[first:stop] for first, stop in turns]


def round_ticks(low: float, high: float, most: int = 6, spec: str = ",.10g") -> Ticks:
    """Round numbers, from at most `low` to at least `high`."""
    if not np.isfinite(high - low):  # there is nothing to draw
        low, high = 0, 1
    span = max(high - low, 1e-6 * abs(high)) or 1.0
    power = 10 ** np.floor(np.log10(span / most))
    step = next(step for step in power * np.array([1, 2, 5, 10, 20]) if span / step < most)
    first = np.floor(low / step + 1e-9)
    levels = step * np.arange(first, max(np.ceil(high / step - 1e-9), first + 1) + 1)
    return {level: f"{level:z{spec}}".replace("-", "−") for level in levels}


def ticks_around(values: ArrayLike, most: int = 5) -> Ticks:
    known = np.asarray(values, float)[np.isfinite(values)]
    return round_ticks(known.min(initial=np.inf), known.max(initial=-np.inf), most)


def glucose_ticks(low_mgdl: float, high_mgdl: float, units: Units, most: int = 7) -> Ticks:
    """Round in the page's units, and wide enough for both values. Their places are in mg/dL."""
    low, high = low_mgdl * units.per_mgdl, max(high_mgdl, low_mgdl + 10) * units.per_mgdl
    return {level / units.per_mgdl: text for level, text in round_ticks(low, high, most).items()}


def log_ticks(low: float, high: float) -> Ticks:
    """Their places are logarithms. A short axis, which would exaggerate, is widened."""
    if not 0 < low <= high < np.inf:
        low, high = 0.1, 1
    margin = max(8 * low / high, 1) ** 0.5
    first, last = np.log10([low / margin, high * margin])
    powers = np.arange(int(np.floor(first)), int(np.ceil(last)) + 1)
    if last - first < 2:
        ticks = {np.log10(v): f"{v:g}" for v in np.outer(10.0**powers, [1, 2, 5]).ravel()}
    else:
        shown = powers[powers % int(np.ceil((last - first) / 7)) == 0]
        ticks = {power: "10" + str(power).translate(SUPERSCRIPTS) for power in shown}
    return {first: "", last: ""} | {at: text for at, text in ticks.items() if first <= at <= last}


def logarithm(values: ArrayLike) -> np.ndarray:
    """For an axis of `log_ticks`, below which zero lies."""
    return np.log10(np.maximum(np.asarray(values, float), 1e-300))


def time_ticks(first: int, last: int, dated: bool, width: float) -> Ticks:
    """Round hours or days of the wall clock, in µs, between two ends."""
    last = max(last, first + 1)
    least = (last - first) * DATE_ROOM / width
    steps = (hours * HOUR for hours in (1, 3, 6, 12) if hours * HOUR >= least)
    step = next(steps, int(np.ceil(least / DAY)) * DAY)
    clocks = range(first + -first % min(step, DAY), int(last - least / 4), step)
    texts = [f"{at % DAY // HOUR:02}:00" if at % DAY else day_and_month(at, dated) for at in clocks]
    return {first: "", last: ""} | dict(zip(clocks, texts, strict=True))


def day_and_month(clock: int, dated: bool, before: str = "", after: str = "") -> str:
    """As "3 Mar" or "day 3". A date may get more around it, in the codes of strftime."""
    if not dated:
        return f"day {clock // DAY + 1}"
    date = pd.Timestamp(clock, unit="us")
    return date.strftime(f"{before}{date.day} %b{after}")
