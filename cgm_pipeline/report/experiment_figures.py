"""Figures of the synthetic experiments."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from cgm_pipeline.comparison.names import METHOD_NAMES
from cgm_pipeline.report import style
from cgm_pipeline.report.comparison_figures import HEADROOM
from cgm_pipeline.report.experiment_style import LINES, new_figure, step_axis

# Colour, and the short name that doubles it.
SOLVERS = {
    "row_deletion": (style.ORANGE, "delete"),
    "zero_fill": ("#BBBBBB", "zeros"),
    "iterative_imputer": (style.PURPLE, "impute"),
    "tuple_msgd_auto": (style.VERMILION, "ℓ-tuple"),
    "moment": (style.GREEN, "moment"),
    "moment_pairwise": (style.YELLOW, "pairwise"),
    "em": (style.SKY, "EM"),
    "pattern": ("#9AA8E8", "pattern"),
}
MECHANISM_TITLES = {
    "independent": "Independent",
    "bursty": "Bursty",
    "own value": "Missing by: own value",
    "value of y": "Missing by: value of y",
}

AXIS_NAMES = {
    "residual": r"Residual $\Vert Cx-\hat{g}\Vert^2$",
    "masked_residual": r"Masked residual $\Vert \tilde{C}x-\hat{g}\Vert^2$",
    "solution_error": r"Solution error $\Vert x-x^*\Vert^2$",
}


def false_alarm_rates(table: pd.DataFrame, title: str) -> Figure:
    """From `false_alarms.tally`: the nulls on the left, the planted effect on the right."""
    figure = new_figure(4.2, title)
    nulls, planted = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    verdicts = pd.Index(table["verdict"].unique())
    table = table.assign(place=verdicts.get_indexer(table["verdict"]))
    false, true = table[table["allowed"].notna()], table[table["allowed"].isna()]
    for index, (name, rows) in enumerate(false.groupby("data", sort=False)):
        places, colour = rows["place"] + 0.16 * (index - 1.5), LINES[index][0]
        nulls.plot(rows["rate"], places, "os^D"[index], color=colour, markersize=4, label=name)
    limits = false["allowed"], false["place"] - 0.4, false["place"] + 0.4
    nulls.vlines(*limits, color=style.INK, label="allowed")
    planted.barh(true["place"], true["rate"], 0.6, color=style.BLUE)
    nulls.set_yticks(range(len(verdicts)), verdicts)
    nulls.set(xlabel="False alarms", ylim=(len(verdicts) - 0.5, -0.5))
    planted.set(xlabel="Planted effects found", xlim=(0, 1))
    for axes in (nulls, planted):
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def experiment_figure(name: str, table: pd.DataFrame, title: str) -> Figure:
    if name == "masks":
        return _masks(table, title)
    if name == "solver_map":
        return _solver_map(table, title)
    if name == "false_alarms":
        return false_alarm_rates(table, title)
    return _curves(name, table, title)


def _curves(name: str, table: pd.DataFrame, title: str) -> Figure:
    figure, panels = new_figure(3.8, title), table.groupby("panel", sort=False)
    x = "step" if "step" in table else "tuple_size"
    for axes, (panel, rows) in zip(
        figure.subplots(1, panels.ngroups, sharey=True, squeeze=False)[0], panels, strict=True
    ):
        for (series, curve), (colour, line) in zip(
            rows.groupby("series", sort=False), LINES, strict=False
        ):
            marker = ""
            if x == "tuple_size":
                marker = "o" if line == "-" else "x"
            axes.plot(
                curve[x],
                curve["mean"],
                color=colour,
                linestyle=line,
                label=series,
                marker=marker,
            )
            axes.fill_between(
                curve[x], curve["min"], curve["max"], color=colour, alpha=0.18, linewidth=0
            )
        axes.set(title=panel, yscale="log", xlabel="Step" if x == "step" else "Tuple length ℓ")
        axes.set_ylabel(AXIS_NAMES["solution_error"] if x == "step" else "Norm of the bias term")
        axes.label_outer()
        if name == "convergence_bound":
            axes.set_xscale("log")
        elif x == "step":
            step_axis(axes)
            ceiling = min(table["max"].max() * 1.5, HEADROOM * table["mean"].iloc[0])
            axes.set_ylim(0.7 * table["min"].min(), ceiling)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _masks(table: pd.DataFrame, title: str) -> Figure:
    figure, shades = new_figure(4.0, title), colormaps["Blues"].with_extremes(bad=style.ORANGE)
    for axes, (panel, cells) in zip(
        figure.subplots(1, 3), table.groupby("panel", sort=False), strict=True
    ):
        values = (
            cells["value"].where(cells["observed"]).to_numpy().reshape(cells["row"].nunique(), -1)
        )
        picture = axes.imshow(values, shades, vmin=-3, vmax=3, interpolation="none", aspect="auto")
        axes.set(title=panel, xlabel="Column", ylabel="Row")
    figure.colorbar(picture, label="Observed value")
    figure.legend(handles=[Patch(color=style.ORANGE, label="Missing")], loc="outside lower center")
    return figure


def _solver_map(table: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(10.5, title, width=11)
    top, middle, bottom = figure.subfigures(3, height_ratios=[1, 1, 1.15], squeeze=False)[:, 0]
    for part, flag, unit, heading in (
        (top, "lowest_error", "error", "Lowest error, with its ‖x−x*‖²"),
        (
            middle,
            "fastest_near_best",
            "seconds",
            "Fastest within 1.5 times the lowest error, with its time",
        ),
    ):
        part.suptitle(heading)
        by_mechanism = table[table[flag]].groupby("mechanism", sort=False)
        for axes, (mechanism, rows) in zip(
            part.subplots(1, by_mechanism.ngroups), by_mechanism, strict=True
        ):
            _winners(axes, rows, unit)
            axes.set_title(MECHANISM_TITLES[str(mechanism)], fontsize=10)
            axes.label_outer()
    bottom.suptitle("Every method in every setting")
    errors, times = bottom.subplots(1, 2, sharey=True)
    for index, (method, (colour, _)) in enumerate(SOLVERS.items()):
        rows = table[table["method"] == method]
        at = index + np.linspace(-0.3, 0.3, len(rows))
        look = {"color": colour, "edgecolors": style.INK, "linewidths": 0.3, "s": 14}
        errors.scatter(rows["error_over_best"], at, **look)
        times.scatter(1000 * rows["seconds"], at, **look)
    errors.set_yticks(
        range(len(SOLVERS)), [f"{METHOD_NAMES[m]} ({short})" for m, (_, short) in SOLVERS.items()]
    )
    errors.set(
        xscale="log",
        xlabel="Error over the lowest in that setting",
        ylim=(len(SOLVERS) - 0.5, -0.5),
    )
    times.set(xscale="log", xlabel="CPU time (ms)")
    return figure


def _winners(axes: Axes, rows: pd.DataFrame, unit: str) -> None:
    cells = rows.groupby(["p", "tuple_size", "correlation"]).first().unstack()
    methods, values = cells["method"].to_numpy(), cells[unit].to_numpy()
    colours = ListedColormap([colour for colour, _ in SOLVERS.values()])
    numbers = np.vectorize(list(SOLVERS).index)(methods)
    axes.pcolormesh(numbers, cmap=colours, vmin=-0.5, vmax=len(SOLVERS) - 0.5, edgecolors="white")
    for (row, column), method in np.ndenumerate(methods):
        value = values[row, column]
        text = f"{value:.2g}" if unit == "error" else _milliseconds(value)
        axes.text(
            column + 0.5,
            row + 0.5,
            f"{SOLVERS[method][1]}\n{text}",
            ha="center",
            va="center",
            fontsize=8.5,
        )
    axes.set_xticks(np.arange(methods.shape[1]) + 0.5, cells["method"].columns)
    axes.set_yticks(
        np.arange(len(methods)) + 0.5, [f"p = {p}, ℓ = {size}" for p, size in cells.index]
    )
    axes.set_xlabel("Correlation ρ")


def _milliseconds(seconds: float) -> str:
    digits = np.format_float_positional(1000 * seconds, precision=2, fractional=False, trim="-")
    return f"{digits} ms"
