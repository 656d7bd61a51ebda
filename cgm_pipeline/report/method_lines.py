"""How a method's line is drawn, so that lines which coincide are seen to coincide.

Each line is thinner than the one beneath it, and has markers of its own shape and place.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from cgm_pipeline.comparison.names import METHOD_NAMES, PAIRWISE
from cgm_pipeline.report.style import BLUE, GREEN, INK, ORANGE, PURPLE, SKY

MARKERS = 5  # on a long line
NOTE_POINTS = 8.5


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: str
    width: float
    marker: str
    marker_size: float
    phase: float  # where its markers start, as a share of their spacing


LOOKS = {
    "tuple_msgd": Look(BLUE, "-", 3.6, "o", 8, 0.25),
    "msgd": Look(ORANGE, "--", 2.2, "s", 6, 0.55),
    "sgd": Look(GREEN, "-", 1.1, "^", 6, 0.85),
    PAIRWISE: Look(SKY, "--", 1.6, "D", 4, 0.1),
    "em": Look(PURPLE, "-.", 1.3, "v", 5, 0.4),
    "pattern": Look(INK, ":", 1.1, "x", 4, 0.7),
}


def draw_line(axes: Axes, x: ArrayLike, y: ArrayLike, method: str) -> None:
    spacing = max(np.size(x) // MARKERS, 1)
    every = (int(LOOKS[method].phase * spacing), spacing)
    axes.plot(x, y, markevery=every, **_style(method))


def method_keys(methods: Iterable[str]) -> list[Line2D]:
    return [Line2D([], [], label=METHOD_NAMES[method], **_style(method)) for method in methods]


def head(axes: Axes, title: str, notes: list[str]) -> None:
    """A panel's title, with the notes beneath it, where they cover no line."""
    axes.set_title(title, pad=6 + NOTE_POINTS * 1.25 * len(notes))
    if notes:
        place: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "va": "bottom"}
        axes.text(0.5, 1.01, "\n".join(notes), fontsize=NOTE_POINTS, style="italic", **place)


def _style(method: str) -> dict[str, Any]:
    look = LOOKS[method]
    line = {"color": look.colour, "linestyle": look.dashes, "linewidth": look.width}
    return line | {"marker": look.marker, "markersize": look.marker_size}
