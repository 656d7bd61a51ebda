"""Shapes and text in points from the top left, which become SVG on a page, a PDF or a PNG.

Every figure of a study is one. Laying out matplotlib's axes would cost seconds for each patient.
"""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import matplotlib
import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike
from PIL import Image

from cgm_pipeline.output import printable
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import data_url

INK, FAINT, RULE, PANEL = "#222222", "#555555", "#CCCCCC", "#F4F4F4"
WIDE, NARROW = 700, 270  # so that text of 8 points reads well on a desk's screen, and on a phone's
Anchor = Literal["start", "middle", "end"]

BORDER = 8  # around a drawing that is a file of its own
Dashes = tuple[float, ...]  # the lengths of stroke and gap, in turn


@dataclass(frozen=True)
class Shape:
    """Polygons if it has a fill, else lines. Each path is an array of (x, y) rows."""

    paths: list[np.ndarray]
    colour: str
    filled: bool
    width: float = 0.0
    opacity: float = 1.0
    dashes: Dashes = ()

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

    def fill(self, polygons: Iterable[ArrayLike], colour: str, opacity: float = 1) -> None:
        if paths := [np.asarray(polygon, float) for polygon in polygons]:
            self.shapes.append(Shape(paths, colour, filled=True, opacity=opacity))

    def stroke(
        self, lines: Iterable[ArrayLike], colour: str, width: float = 0.5, dashes: Dashes = ()
    ) -> None:
        if paths := [np.asarray(line, float) for line in lines]:
            self.shapes.append(Shape(paths, colour, filled=False, width=width, dashes=dashes))

    def dots(self, points: np.ndarray, colour: str, size: float) -> None:
        """Lines of no length, of which the round ends show."""
        self.stroke(np.stack([points, points], axis=1), colour, size)

    def write(self, *labels: Label) -> None:
        self.labels += labels

    def place(self, other: "Drawing", x: float, y: float) -> None:
        """Add another drawing, with its top left corner here."""
        self.rasters += [replace(each, x=each.x + x, y=each.y + y) for each in other.rasters]
        self.labels += [replace(each, x=each.x + x, y=each.y + y) for each in other.labels]
        for shape in other.shapes:
            self.shapes.append(
                replace(shape, paths=[path + np.array([x, y]) for path in shape.paths])
            )
        self.height = max(self.height, y + other.height)

    def with_key(self, entries: dict[str, str], x: float = 28) -> "Drawing":
        """Finish the drawing with a legend under it."""
        self.height = self.key(x, self.height + 4, entries) + 7
        return self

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
        return render("drawing.svg", drawing=self, description=description, style=style)

    @property
    def svg_file(self) -> str:
        """As a file of its own, which no style sheet reaches."""
        return str(render("drawing.svg", drawing=self, border=BORDER))


def embedded(drawing: Drawing) -> str:
    """The drawing as a data URL, for a page."""
    return data_url(drawing.svg_file.encode(), "svg+xml")


def arranged(rows: Iterable[Iterable[Drawing]], title: str = "") -> Drawing:
    """Join panels into one figure. `title` names the patient, and says if data is simulated."""
    whole = Drawing(WIDE, 14 * bool(title))
    if title:
        whole.write(Label(0, 4, shortened(printable(title), 80), colour=FAINT))
    for row in rows:
        left, top = 0.0, whole.height
        for panel in row:
            whole.place(panel, left, top)
            left += panel.width
    return whole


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
