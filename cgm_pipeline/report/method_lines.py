"""How a method's line is drawn, so that lines which coincide are seen to coincide.

Each line is thinner than the one beneath it, and has markers of its own shape and place.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cgm_pipeline.comparison.names import METHOD_NAMES, PAIRWISE
from cgm_pipeline.report.drawing import Dashes, Drawing, Label, text_width
from cgm_pipeline.report.plot import DASH_DOT, DASHED, DOTTED, LEFT, Plot
from cgm_pipeline.report.style import BLUE, GREEN, INK, ORANGE, PURPLE, SKY

MARKERS = 5  # on a long line
BAND = "#DDDDDD"  # stands for the bands in a legend


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: Dashes
    width: float
    corners: int  # of its marker
    turn: float  # of the marker's first corner from the right, in degrees
    radius: float
    phase: float  # where its markers start, as a share of their spacing

    def mark(self, drawing: Drawing, points: np.ndarray, opacity: float = 1) -> None:
        angles = np.radians(self.turn + 360 * np.arange(self.corners) / self.corners)
        outline = self.radius * np.column_stack([np.cos(angles), -np.sin(angles)])
        drawing.fill(points[~np.isnan(points).any(axis=1), None] + outline, self.colour, opacity)


LOOKS = {
    "tuple_msgd": Look(BLUE, (), 3.0, 20, 0, 3.8, 0.25),
    "msgd": Look(ORANGE, DASHED, 1.8, 4, 45, 3.8, 0.55),
    "sgd": Look(GREEN, (), 0.9, 3, 90, 3.8, 0.85),
    PAIRWISE: Look(SKY, DASHED, 1.3, 4, 0, 3.0, 0.1),
    "em": Look(PURPLE, DASH_DOT, 1.1, 3, 270, 3.2, 0.4),
    "pattern": Look(INK, DOTTED, 1.0, 20, 0, 1.6, 0.7),
}


def draw_line(plot: Plot, x: ArrayLike, y: ArrayLike, method: str) -> None:
    look, y, spacing = LOOKS[method], np.asarray(y, float), max(np.size(x) // MARKERS, 1)
    plot.line(x, y, look.colour, look.width, look.dashes)
    inside = np.where((y >= plot.y_range[0]) & (y <= plot.y_range[1]), y, np.nan)
    look.mark(plot.drawing, plot.points(x, inside)[int(look.phase * spacing) :: spacing])


def with_method_key(figure: Drawing, methods: Iterable[str], others: dict[str, str]) -> Drawing:
    x, y = float(LEFT), figure.height + 8
    for method in methods:
        look, name = LOOKS[method], METHOD_NAMES[method]
        if x + 28 + text_width(name, 7.5) > figure.width:
            x, y = LEFT, y + 13
        figure.stroke([[(x, y), (x + 22, y)]], look.colour, look.width, look.dashes)
        look.mark(figure, np.array([[x + 11, y]]))
        figure.write(Label(x + 28, y, name, size=7.5))
        x += 40 + text_width(name, 7.5)
    figure.height = y + 9
    return figure.with_key(others)
