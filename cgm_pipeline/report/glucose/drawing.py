"""Shapes and text in points from the top left, which become SVG on a page or go into a PDF.

Laying out matplotlib's axes for as many small panels would cost seconds for every patient.
"""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike
from PIL import Image

from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import data_url

INK, FAINT, RULE, PANEL = "#222222", "#555555", "#CCCCCC", "#F4F4F4"
WIDE, NARROW = 700, 270  # so that text of 8 points reads well on a desk's screen, and on a phone's
Anchor = Literal["start", "middle", "end"]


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
    """Cells of colour, for pages only."""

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


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
