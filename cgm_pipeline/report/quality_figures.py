"""How noisy the wearable was, and how much hangs on the threshold."""

import numpy as np
import pandas as pd

from cgm_pipeline.output import printable
from cgm_pipeline.report import style
from cgm_pipeline.report.drawing import WIDE, Drawing, Label, arranged, shortened
from cgm_pipeline.report.method_lines import LOOKS, draw_line, with_method_key
from cgm_pipeline.report.plot import DASHED, Plot, log_ticks, logarithm, round_ticks
from cgm_pipeline.solvers.descent import METHODS
from cgm_pipeline.windows.rows import NoiseHistogram

DECADES_BELOW_START, DECADES_ABOVE_START = 4, 3


def noise_histogram(noise: NoiseHistogram, title: str) -> Drawing:
    kept, hidden = np.repeat(noise.kept, 2), np.repeat(noise.hidden, 2)
    ticks, scale = (log_ticks, logarithm) if noise.logarithmic else (round_ticks, np.asarray)
    levels = ticks(min(noise.edges[0], noise.threshold), max(noise.edges[-1], noise.threshold))
    titles = shortened(printable(noise.column), 80), "Tuples"
    plot = Plot.framed((WIDE, 180), levels, round_ticks(0, (kept + hidden).max(), 4), titles)
    edges = scale(np.repeat(noise.edges, 2)[1:-1])
    plot.band(edges, 0, kept, style.BLUE)
    plot.band(edges, kept, kept + hidden, style.ORANGE)
    plot.line(scale([noise.threshold] * 2), plot.y_range, style.INK, dashes=DASHED)
    key = {"Kept": style.BLUE, "Hidden": style.ORANGE, f"Threshold, {noise.threshold:g}": style.INK}
    return arranged([[plot.key(key)]], title)


def limits_by_share_figure(limits: pd.DataFrame, start_error: float, title: str) -> Drawing:
    """A limit that no step size reaches is left out of its line, and marked along the top."""
    error = limits["limit_solution_error"].where(limits["limit_stable"])
    shown = [start_error, *error[error > start_error * 10.0**-DECADES_BELOW_START]]
    levels = log_ticks(min(shown) / 2, min(max(shown), start_error * 10**DECADES_ABOVE_START) * 8)
    shares = round_ticks(0, max(limits["rejected_share"].max(), 0.05), spec=".0%")
    limit = "Limit of ‖x−x*‖²" + ". A × marks no stable limit." * (not limits["limit_stable"].all())
    plot = Plot.framed((WIDE, 220), shares, levels, ("Share of tuples rejected", limit))
    plot.line(plot.x_range, logarithm([start_error] * 2), style.GREY)
    for used in limits.loc[limits["used"], "rejected_share"].head(1):
        plot.line([used] * 2, plot.y_range, style.INK, dashes=DASHED)
    for index, method in enumerate(METHODS):
        own = limits[limits["method"] == method]
        draw_line(plot, own["rejected_share"], logarithm(error[own.index]), method)
        for x, _ in plot.points(own["rejected_share"][~own["limit_stable"]], 0):
            plot.drawing.write(
                Label(x, plot.top + 4 + 6 * index, "×", "middle", 9, LOOKS[method].colour)
            )
    key = {"Start, x = 0": style.GREY, "Threshold in use": style.INK}
    return with_method_key(arranged([[plot.drawing]], title), METHODS, key)
