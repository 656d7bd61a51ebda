"""A drawing with two numbered axes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cgm_pipeline.report.glucose.drawing import FAINT, RULE, Drawing, Label
from cgm_pipeline.report.style import Units

LEFT, RIGHT, TOP, BOTTOM = 28, 10, 16, 30
Ticks = Mapping[float, str]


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
