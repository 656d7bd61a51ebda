"""The CGM figure, and the figure of ‖x−x*‖² with the limits."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cgm_pipeline.comparison.names import METHOD_NAMES, MISSINGNESS_NAMES
from cgm_pipeline.report.style import GREY, LINES, YELLOW, new_figure, plain_log_ticks, step_axis

STYLES = dict(zip(("tuple_msgd", "msgd", "sgd"), LINES, strict=False))
AXIS_NAMES = {
    "residual": r"Residual $\Vert Cx-\hat{g}\Vert^2$",
    "masked_residual": r"Masked residual $\Vert \tilde{C}x-\hat{g}\Vert^2$",
    "solution_error": r"Solution error $\Vert x-x^*\Vert^2$",
}
OBSERVED = "#2B2D5C"
HEADROOM = 100  # times the starting error; a diverging run leaves the picture there


def cgm_figure(
    curves: pd.DataFrame, table: pd.DataFrame, masks: dict[str, list], title: str
) -> Figure:
    """As in the paper: the full residual on the left, the masked one on the right."""
    figure = new_figure(3.9, title, width=11)
    axes = figure.subplots(1, 4, width_ratios=[4, 1, 4, 1])
    for index, (kind, mask) in enumerate(masks.items()):
        _plot_errors(
            axes[2 * index], curves, table, kind, "masked_residual" if index else "residual"
        )
        _plot_mask(axes[2 * index + 1], np.array(mask), "Stored mask" if index else "One draw")
    shades = [Patch(color=OBSERVED, label="Observed"), Patch(color=YELLOW, label="Missing")]
    figure.legend(handles=[*_method_keys(), *shades], loc="outside lower center", ncols=6)
    return figure


def solution_error_figure(curves: pd.DataFrame, table: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(3.9, title, width=11)
    for axes, kind in zip(figure.subplots(1, 2), curves["missingness"].unique(), strict=True):
        _plot_errors(axes, curves, table, kind, "solution_error", with_limits=True)
    limit = Line2D([], [], color=GREY, linewidth=0.8, marker="<", label="Closed-form limit")
    figure.legend(handles=[*_method_keys(), limit], loc="outside lower center", ncols=5)
    return figure


def _method_keys() -> list[Line2D | Patch]:
    lines = [
        Line2D([], [], color=c, linestyle=s, label=METHOD_NAMES[m]) for m, (c, s) in STYLES.items()
    ]
    return [*lines, Patch(color=GREY, alpha=0.25, linewidth=0, label="Range over repeats")]


def _plot_errors(
    axes: Axes,
    curves: pd.DataFrame,
    table: pd.DataFrame,
    kind: str,
    error: str,
    with_limits: bool = False,
) -> None:
    curves, results = curves[curves["missingness"] == kind], table[table["missingness"] == kind]
    start, last_step, notes = curves[error].iloc[0], curves["step"].max(), []
    floor = 0.01 * curves[error].min()
    for method, (colour, style) in STYLES.items():
        curve, result = curves[curves["method"] == method], results.set_index("method").loc[method]
        axes.plot(curve["step"], curve[error], color=colour, linestyle=style)
        band = curve[f"{error}_min"], curve[f"{error}_max"]
        axes.fill_between(curve["step"], *band, color=colour, alpha=0.2, linewidth=0)
        name, limit = METHOD_NAMES[method], result["limit_solution_error"]
        if result["diverged"]:
            notes.append(f"{name} diverged")
        elif with_limits and not result["limit_stable"]:
            notes.append(f"{name} has no stable limit")
        elif with_limits and limit < floor:
            notes.append(f"{name}: limit {limit if limit > 1e-20 * start else 0:.1g}")
        elif with_limits:
            axes.plot(
                [0, last_step],
                [limit] * 2,
                "-<",
                color=colour,
                linewidth=0.8,
                markevery=[1],
                clip_on=limit > HEADROOM * start,
            )
    axes.set(ylabel=AXIS_NAMES[error], title=MISSINGNESS_NAMES[kind], xlim=(0, last_step))
    step_axis(axes)
    if curves[error].max() > 3 * curves[error].min() > 0 or with_limits:
        axes.set_yscale("log")
        if axes.get_ylim()[1] > HEADROOM * start:
            axes.set_ylim(0.7 * min(curves[f"{error}_min"].min(), start), HEADROOM * start)
        plain_log_ticks(axes)
    if notes:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8}
        axes.text(
            0.55, 0.99, "\n".join(notes), transform=axes.transAxes, ha="center", va="top", bbox=box
        )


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
