"""How noisy the wearable was, and how much hangs on the threshold."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cgm_pipeline.comparison.names import METHOD_NAMES
from cgm_pipeline.report import style
from cgm_pipeline.report.method_lines import LOOKS
from cgm_pipeline.report.style import literal, new_figure
from cgm_pipeline.solvers.descent import METHODS
from cgm_pipeline.windows.rows import NoiseHistogram

DECADES_BELOW_START, DECADES_ABOVE_START = 4, 3


def noise_histogram(noise: NoiseHistogram, title: str) -> Figure:
    figure = new_figure(2.8, title)
    axes, edges = figure.subplots(), np.array(noise.edges)
    kept, hidden = np.array(noise.kept), np.array(noise.hidden)
    axes.stairs(kept, edges, fill=True, color=style.BLUE, label="Kept")
    axes.stairs(kept + hidden, edges, baseline=kept, fill=True, color=style.ORANGE, label="Hidden")
    label = f"Threshold, {noise.threshold:g}"
    axes.axvline(noise.threshold, color=style.INK, linestyle="--", label=label)
    axes.set(
        xlabel=literal(noise.column),
        ylabel="Tuples",
        xscale="log" if noise.logarithmic else "linear",
    )
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)
    return figure


def limits_by_share_figure(limits: pd.DataFrame, start_error: float, title: str) -> Figure:
    """A limit that no step size reaches is left out of its line, and marked along the top."""
    figure = new_figure(3.6, title)
    axes = figure.subplots()
    error = limits["limit_solution_error"].where(limits["limit_stable"])
    shown = error[error > start_error * 10.0**-DECADES_BELOW_START]
    bottom = min([start_error, *shown]) / 2
    top = min(max([start_error, *shown]), start_error * 10**DECADES_ABOVE_START) * 8
    for index, method in enumerate(METHODS):
        colour, line = LOOKS[method].colour, LOOKS[method].dashes
        own = limits[limits["method"] == method]
        shares, name = own["rejected_share"], METHOD_NAMES[method]
        axes.plot(shares, error[own.index], ".", ls=line, label=name, color=colour, markersize=4)
        unstable = shares[~own["limit_stable"]]
        height = np.full(len(unstable), 0.97 - 0.04 * index)
        axes.plot(
            unstable, height, "x", transform=axes.get_xaxis_transform(), color=colour, markersize=4
        )
    if not limits["limit_stable"].all():
        axes.plot([], [], "x", color=style.GREY, markersize=4, label="No stable limit")
    axes.axhline(start_error, color=style.GREY, linewidth=0.8, label="Start, x = 0")
    for used in limits[limits["used"]].head(1).itertuples():
        axes.axvline(used.rejected_share, color=style.INK, linestyle=":", label="Threshold in use")
    axes.set(xlabel="Share of tuples rejected", ylabel="Limit of ‖x−x*‖²", yscale="log")
    axes.set_ylim(bottom, top)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(loc="outside lower center", ncols=6, columnspacing=1.2)
    return figure
