"""The study's CGM figure, and its figure of the error against the share hidden."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator, PercentFormatter

from cgm_pipeline.comparison.names import BERNOULLI, EXPERIMENT, METHOD_NAMES, PAIRWISE
from cgm_pipeline.comparison.verdict import count_patients
from cgm_pipeline.findings.study_curves import OWN, PANELS, StudyCurves
from cgm_pipeline.report.method_lines import LOOKS, draw_line, head, method_keys
from cgm_pipeline.report.style import GREY, new_figure, plain_log_ticks
from cgm_pipeline.solvers.descent import METHODS

TITLES = {BERNOULLI: "Random gaps", OWN: "Own gaps", EXPERIMENT: "Experiment: random gaps"}
GAPS_TITLES = {"random": "Experiment: random gaps", "bursts": "Experiment: own bursts, overlaid"}
FLATTERED = "The target has no noise, which flatters EMRegressor and PatternRegressor."
HEADROOM = 30  # times the starting error; a diverging median leaves the picture there
OFF_THE_TOP = 1e9  # where a band ends whose upper quartile has failed
LEAST_MGDL, LEAST_SD = 0.01, 0.0001  # below these, an axis of errors is linear, to show zero
BAND = Patch(color=GREY, alpha=0.25, linewidth=0, label="Middle half of patients")
SHARE_METHODS = (*METHODS, PAIRWISE, "em", "pattern")


def study_cgm_figure(study: StudyCurves, title: str) -> Figure:
    """Above, the median run. Below, each patient's error at the limit, where its unit is known."""
    panels = [gaps for gaps in PANELS if (study.ends["gaps"] == gaps).any()]
    rows = 1 + study.ends["limit_error_mgdl"].notna().any()
    figure = new_figure(1.0 + 2.9 * rows, title, width=11)
    apart = {"wspace": 0.06}
    grid = figure.subplots(rows, len(panels), squeeze=False, sharey="row", gridspec_kw=apart)
    for column, gaps in zip(grid.T, panels, strict=True):
        ends = study.ends[study.ends["gaps"] == gaps]
        _plot_runs(column[0], study.curves[study.curves["gaps"] == gaps], ends, TITLES[gaps])
        if rows > 1:
            _plot_ends(column[1], ends)
    shown = study.curves[["low", "median", "high"]].to_numpy()
    shown = shown[np.isfinite(shown) & (shown > 0)]
    grid[0, 0].set(yscale="log", ylim=(shown.min() / 2, np.clip(2 * shown.max(), 4, HEADROOM)))
    grid[0, 0].set_ylabel("‖x−x*‖², as a share of its start")
    plain_log_ticks(grid[0, 0])
    if rows > 1:
        _error_axis(grid[1, 0], study.ends["limit_error_mgdl"], LEAST_MGDL)
        grid[1, 0].set_ylabel("Error at the limit (mg/dL)")
    for letter, axes in zip("abcdef", grid.flat, strict=False):
        axes.text(-0.02, 1.03, letter, transform=axes.transAxes, fontsize=12, fontweight="bold")
    figure.legend(handles=[*method_keys(METHODS), BAND], loc="outside lower center", ncols=4)
    return figure


def _plot_runs(axes: Axes, curves: pd.DataFrame, ends: pd.DataFrame, title: str) -> None:
    hidden, people = 100 * (1 - ends["p"].median()), count_patients(ends["person"].nunique())
    notes = [f"{people}, {'a median of ' * (ends['p'].nunique() > 1)}{hidden:.2g}% hidden"]
    for method in METHODS:
        curve, own = curves[curves["method"] == method], ends[ends["method"] == method]
        _plot_quartiles(axes, curve, "share_of_run", method)
        if short := int((own["stable"] & ~own["settled"]).sum()):
            notes.append(f"{METHOD_NAMES[method]} is not at its limit in {short}")
    head(axes, title, notes)
    axes.set(xlabel="Share of the steps taken", xlim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _plot_ends(axes: Axes, ends: pd.DataFrame) -> None:
    names = []
    for index, method in enumerate(METHODS):
        own, look = ends[ends["method"] == method], LOOKS[method]
        errors = own["limit_error_mgdl"][own["stable"]]
        scatter = 0.6 * ((np.arange(len(errors)) * 0.618 + 0.5) % 1 - 0.5)
        axes.plot(index + scatter, errors, look.marker, color=look.colour, alpha=0.7, mew=0)
        failed = len(own) - len(errors)
        names.append(METHOD_NAMES[method] + f"\n{failed} unstable" * bool(failed))
    axes.set_xticks(range(len(METHODS)), names)
    axes.set_xlim(-0.6, len(METHODS) - 0.4)


def by_share_figure(shares: pd.DataFrame, in_mgdl: bool, title: str) -> Figure:
    """From `study_by_share`. A line ends where half of the patients have no stable limit."""
    kinds = [gaps for gaps in GAPS_TITLES if (shares["gaps"] == gaps).any()]
    figure = new_figure(5.4, title, width=11)
    grid = figure.subplots(2, len(kinds), squeeze=False, sharey="row", height_ratios=[3, 1])
    for (top, bottom), gaps in zip(grid.T, kinds, strict=True):
        rows = shares[shares["gaps"] == gaps]
        for method in SHARE_METHODS:
            own = rows[rows["method"] == method]
            _plot_quartiles(top, own, "hidden_share", method)
            if own["unstable"].any():
                draw_line(bottom, own["hidden_share"], own["unstable"], method)
        top.set_title(f"{GAPS_TITLES[gaps]} ({count_patients(rows['patients'].max())})")
        for axes in (top, bottom):
            axes.set_xticks(shares["hidden_share"].unique())
            axes.set_xlim(0, 1.05 * shares["hidden_share"].max())
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        bottom.set_xlabel("Share of tuples hidden")
    drawn = pd.concat([shares["median"], shares["high"]])
    _error_axis(grid[0, 0], drawn, LEAST_MGDL if in_mgdl else LEAST_SD)
    grid[0, 0].set_ylabel(f"Median error ({'mg/dL' if in_mgdl else 'deviations of glucose'})")
    people = shares["patients"].max()
    grid[1, 0].set(ylabel="Patients with no\nstable limit", yticks=[0, people])
    grid[1, 0].set_ylim(-0.15 * people, 1.15 * people)
    keys = [*method_keys(SHARE_METHODS), BAND]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, title=FLATTERED)
    return figure


def _plot_quartiles(axes: Axes, rows: pd.DataFrame, x: str, method: str) -> None:
    median, low = (rows[name].replace(np.inf, np.nan) for name in ("median", "low"))
    high = rows["high"].clip(upper=OFF_THE_TOP).where(median.notna())
    draw_line(axes, rows[x], median, method)
    axes.fill_between(rows[x], low, high, color=LOOKS[method].colour, alpha=0.13, linewidth=0)


def _error_axis(axes: Axes, errors: pd.Series, least: float) -> None:
    """Logarithmic down to `least`, and then linear, so that an exact answer can be drawn."""
    top = max([least, *errors[np.isfinite(errors)]]) * 2
    axes.set_yscale("symlog", linthresh=least, linscale=0.5)
    axes.set_ylim(-0.3 * least, top)
    axes.set_yticks([0, *10 ** np.arange(np.log10(least), np.log10(top))])
    axes.yaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
