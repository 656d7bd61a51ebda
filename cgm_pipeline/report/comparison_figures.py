"""A patient's CGM figure, and the figure of ‖x−x*‖² with the limits."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cgm_pipeline.comparison.names import (
    BERNOULLI,
    EXPERIMENT,
    METHOD_NAMES,
    MISSINGNESS_NAMES,
    MOVED,
)
from cgm_pipeline.report.method_lines import LOOKS, draw_line, head, method_keys
from cgm_pipeline.report.style import GREY, YELLOW, new_figure, plain_log_ticks, step_axis
from cgm_pipeline.solvers.descent import METHODS

AXIS_NAMES = {
    "residual": r"Residual $\Vert Cx-\hat{g}\Vert^2$",
    "masked_residual": r"Masked residual $\Vert \tilde{C}x-\hat{g}\Vert^2$",
    "solution_error": r"Solution error $\Vert x-x^*\Vert^2$",
    "error_mgdl": "Error of the fit (mg/dL)",
}
MASK_NAMES = {BERNOULLI: "One draw", EXPERIMENT: "One draw", MOVED: "Moved mask"}
OBSERVED = "#2B2D5C"
HEADROOM = 100  # times the starting error; a diverging run leaves the picture there
RANGE = Patch(color=GREY, alpha=0.25, linewidth=0, label="Range over repeats")


def cgm_figure(
    curves: pd.DataFrame, table: pd.DataFrame, masks: dict[str, list], title: str
) -> Figure:
    """The first row is the paper's: the full residual on the left, the masked one on the right.

    Any further panel gives the error in mg/dL.
    """
    figure, grid = _panels(len(masks), title, [4, 1, 4, 1])
    further = "error_mgdl" if curves["error_mgdl"].notna().any() else "residual"
    errors = ["residual", "masked_residual", further, further]
    for (plot, picture), (kind, mask), error in zip(grid, masks.items(), errors, strict=False):
        _plot_errors(plot, curves, table, kind, error)
        _plot_mask(picture, np.array(mask), MASK_NAMES.get(kind, "Stored mask"))
    shades = [Patch(color=OBSERVED, label="Observed"), Patch(color=YELLOW, label="Missing")]
    keys = [*method_keys(METHODS), RANGE, *shades]
    figure.legend(handles=keys, loc="outside lower center", ncols=6)
    return figure


def solution_error_figure(curves: pd.DataFrame, table: pd.DataFrame, title: str) -> Figure:
    kinds = curves["missingness"].unique()
    figure, grid = _panels(len(kinds), title, [1, 1])
    for (axes,), kind in zip(grid, kinds, strict=True):
        _plot_errors(axes, curves, table, kind, "solution_error", with_limits=True)
    limit = Line2D([], [], color=GREY, linewidth=0.8, marker="<", label="Closed-form limit")
    figure.legend(
        handles=[*method_keys(METHODS), RANGE, limit], loc="outside lower center", ncols=5
    )
    return figure


def _panels(count: int, title: str, widths: list[int]) -> tuple[Figure, np.ndarray]:
    """Two panels to a row. Each panel is half of a row's axes."""
    rows = ceil(count / 2)
    figure = new_figure(0.7 + 3.4 * rows, title, width=11)
    grid = figure.subplots(rows, len(widths), width_ratios=widths, squeeze=False)
    grid = grid.reshape(2 * rows, -1)
    for spare in grid[count:].flat:
        spare.remove()
    return figure, grid[:count]


def _plot_errors(
    axes: Axes,
    curves: pd.DataFrame,
    table: pd.DataFrame,
    kind: str,
    error: str,
    with_limits: bool = False,
) -> None:
    curves = curves[curves["missingness"] == kind]
    results = table[table["missingness"] == kind].set_index("method").loc[list(METHODS)]
    start, last_step, notes = curves[error].iloc[0], curves["step"].max(), _remarks(results)
    floor = 0.01 * curves[error].min()
    for method in METHODS:
        curve, colour = curves[curves["method"] == method], LOOKS[method].colour
        draw_line(axes, curve["step"], curve[error], method)
        band = curve[f"{error}_min"], curve[f"{error}_max"]
        axes.fill_between(curve["step"], *band, color=colour, alpha=0.2, linewidth=0)
        limit = results["limit_solution_error"][method]
        if not (with_limits and results["limit_stable"][method]):
            continue
        if limit < floor or not limit:
            notes.append(f"{METHOD_NAMES[method]}: limit {limit:.1g}")
        else:
            style = {"color": colour, "linewidth": 0.8, "clip_on": limit > HEADROOM * start}
            axes.plot([0, last_step], [limit] * 2, "-<", markevery=[1], **style)
    axes.set(ylabel=AXIS_NAMES[error], xlim=(0, last_step))
    step_axis(axes)
    if curves[error].max() > 3 * curves[error].min() > 0 or with_limits:
        axes.set_yscale("log")
        if axes.get_ylim()[1] > HEADROOM * start:
            axes.set_ylim(0.7 * min(curves[f"{error}_min"].min(), start), HEADROOM * start)
        plain_log_ticks(axes)
    head(axes, MISSINGNESS_NAMES[kind], notes)


def _remarks(results: pd.DataFrame) -> list[str]:
    flags = results[["limit_stable", "diverged", "settled", "gaps_matter"]].astype(bool)
    stable, diverged = flags["limit_stable"], flags["diverged"]
    notes = []
    if not flags["gaps_matter"].any():
        notes.append(f"Too few gaps to matter ({100 * (1 - results['p'].iloc[0]):.2g}% hidden)")
    for text, concerned in (
        ("No stable limit", ~stable),
        ("Diverged", stable & diverged),
        ("Not at the limit", stable & ~diverged & ~flags["settled"]),
    ):
        if concerned.any():
            notes.append(
                f"{text}: {', '.join(map(METHOD_NAMES.__getitem__, flags.index[concerned]))}"
            )
    return notes


def _plot_mask(axes: Axes, mask: np.ndarray, title: str) -> None:
    rows, slots = mask.shape
    axes.imshow(
        mask,
        ListedColormap([YELLOW, OBSERVED]),
        aspect="auto",
        interpolation="none",
        vmin=0,
        vmax=1,
        extent=(0.5, slots + 0.5, rows + 0.5, 0.5),
    )
    axes.set(xlabel="Slot", ylabel="Row")
    axes.set_title(title, fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
