"""Shapes and text in points from the top left, which become SVG on a page, a PDF or a PNG.

Laying out matplotlib's axes for as many small panels would cost seconds for every patient.
"""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import matplotlib
import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike
from PIL import Image

from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import Units, data_url

INK, FAINT, RULE, PANEL = "#222222", "#555555", "#CCCCCC", "#F4F4F4"
WIDE, NARROW = 700, 270  # so that text of 8 points reads well on a desk's screen, and on a phone's
Anchor = Literal["start", "middle", "end"]

BORDER = 8  # around a drawing that is a file of its own
LEFT, RIGHT, TOP, BOTTOM = 28, 10, 16, 30
Ticks = Mapping[float, str]


@dataclass(frozen=True)
class Shape:
    """Polygons if it has a fill, else lines. Each path is an array of (x, y) rows."""

    paths: list[np.ndarray]
    colour: str
    filled: bool
    width: float = 0.0

    @property
    def outline(self) -> str:
        """In SVG's notation."""
        template = "".join("M" + "%.1f %.1f " * len(path) for path in self.paths)
        return template % tuple(np.concatenate(self.paths).ravel().tolist())


@dataclass(frozen=True)
class Label:
    """`y` is the middle of the line of text."""

    x: float
    y: float
    text: str
    anchor: Anchor = "start"
    size: float = 8
    colour: str = INK
    bold: bool = False

    @property
    def baseline(self) -> float:
        return self.y + 0.35 * self.size


@dataclass(frozen=True)
class Raster:
    """Cells of colour."""

    x: float
    y: float
    width: float
    height: float
    rgb: np.ndarray

    @property
    def url(self) -> str:
        png = io.BytesIO()
        Image.fromarray(self.rgb).save(png, "png")
        return data_url(png.getvalue())


@dataclass
class Drawing:
    """Painted in order: rasters, shapes, labels."""

    width: float
    height: float
    rasters: list[Raster] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def fill(self, polygons: Iterable[ArrayLike], colour: str) -> None:
        if paths := [np.asarray(polygon, float) for polygon in polygons]:
            self.shapes.append(Shape(paths, colour, filled=True))

    def stroke(self, lines: Iterable[ArrayLike], colour: str, width: float = 0.5) -> None:
        if paths := [np.asarray(line, float) for line in lines]:
            self.shapes.append(Shape(paths, colour, filled=False, width=width))

    def dots(self, points: np.ndarray, colour: str, size: float) -> None:
        """Lines of no length, of which the round ends show."""
        self.stroke(np.stack([points, points], axis=1), colour, size)

    def write(self, *labels: Label) -> None:
        self.labels += labels

    def key(self, x: float, y: float, entries: dict[str, str]) -> float:
        """A legend of names and colours, wrapped to the width. Returns the y of its last line."""
        left = x
        for name, colour in entries.items():
            room = 12 + text_width(name, 7.5)
            if x + room > self.width and x > left:
                x, y = left, y + 12
            self.fill([box(x, y - 3.5, 9, 7)], colour)
            self.write(Label(x + 12, y, name, size=7.5, colour=FAINT))
            x += room + 8
        return y

    def svg(self, description: str, style: str = "") -> Markup:
        return render("glucose_drawing.svg", drawing=self, description=description, style=style)


def responsive(draw: Callable[[float], Drawing], description: str) -> Markup:
    """Drawn twice, and the style sheet shows one: shrunk to a phone, its text would be lost."""
    return draw(WIDE).svg(description, "wide") + draw(NARROW).svg(description, "narrow")


def box(x: float, y: float, width: float, height: float) -> list[tuple[float, float]]:
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]


def text_width(text: str, size: float) -> float:
    """Roughly, and seldom too little."""
    return 0.6 * size * len(text)


def font_file(bold: bool) -> str:
    """The figures' font. PDF's own fonts lack ≥, and most alphabets."""
    return f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


@dataclass(frozen=True)
class Plot:
    drawing: Drawing
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    bottom: float

    @staticmethod
    def framed(size: tuple[float, float], x: Ticks, y: Ticks, titles: tuple[str, str]) -> "Plot":
        """Each axis runs from its first tick to its last. One without a text only ends the axis."""
        plot = Plot(Drawing(*size), (min(x), max(x)), (min(y), max(y)), size[1] - BOTTOM)
        drawing = plot.drawing
        for at, text in x.items():
            drawing.write(Label(plot.points(at, 0)[0, 0], plot.bottom + 9, text, "middle", 7.5))
        for at, text in y.items():
            drawing.write(Label(LEFT - 3, plot.points(0, at)[0, 1], text, "end", 7.5))
        upright = [plot.points(at, plot.y_range) for at, text in x.items() if text]
        drawing.stroke([*upright, *map(plot.across, y)], RULE)
        drawing.write(
            Label((LEFT + size[0]) / 2, plot.bottom + 22, titles[0], "middle", 7.5, FAINT),
            Label(0, 5, titles[1], size=7.5, colour=FAINT),
        )
        return plot

    def points(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Values beyond an axis stay on its edge."""
        across = np.interp(np.asarray(x, float), self.x_range, (LEFT, self.drawing.width - RIGHT))
        down = np.interp(np.asarray(y, float), self.y_range, (self.bottom, TOP))
        return np.column_stack(np.broadcast_arrays(across, down))

    def across(self, y: float) -> np.ndarray:
        return self.points(self.x_range, y)

    def key(self, entries: dict[str, str]) -> Drawing:
        """Finish the drawing with a legend under it."""
        self.drawing.height = self.drawing.key(LEFT, self.drawing.height + 4, entries) + 7
        return self.drawing


def glucose_ticks(low_mgdl: float, high_mgdl: float, units: Units, most: int = 7) -> Ticks:
    """Round in the page's units, and wide enough for both values. Their places are in mg/dL."""
    low, high = low_mgdl * units.per_mgdl, max(high_mgdl, low_mgdl + 10) * units.per_mgdl
    steps = (0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200)
    step = next((step for step in steps if (high - low) / step < most), 500)
    levels = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
    return {level / units.per_mgdl: f"{level:zg}".replace("-", "−") for level in levels}
