"""Figures of the held-out predictions."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cgm_pipeline.prediction.columns import MODEL_NAMES, WARNING_NAMES
from cgm_pipeline.prediction.evaluation.scores import PARKES_LOWER, PARKES_UPPER
from cgm_pipeline.report import style
from cgm_pipeline.report.data_figures import broken_at_gaps, local, mark_events
from cgm_pipeline.report.style import Units, new_figure

SHOWN = pd.Timedelta(days=3)
ZONE_LABELS = [("A", 470, 500), ("B", 320, 500), ("C", 175, 500), ("D", 80, 500), ("E", 22, 500)]
ZONE_LABELS += [("B", 500, 320), ("C", 500, 180), ("D", 500, 60)]
LEVELS = ("glucose_mgdl", "predicted_mgdl", "low_mgdl", "high_mgdl")


def task_name(horizon_min: int) -> str:
    return f"{horizon_min}-minute forecast" if horizon_min else "Estimate from the wearable"


def held_out_trace(
    held_out: pd.DataFrame, clock: str, units: Units, title: str, events: pd.DataFrame | None = None
) -> Figure:
    by_horizon = held_out.groupby("horizon_min")
    figure = new_figure(0.6 + 2.1 * by_horizon.ngroups, title)
    panels = figure.subplots(by_horizon.ngroups, squeeze=False)[:, 0]
    for axes, (horizon, rows) in zip(panels, by_horizon, strict=True):
        shown = rows[rows["time"] <= rows["time"].iloc[0] + SHOWN]
        columns = (shown[name] * units.per_mgdl for name in LEVELS)
        times, real, predicted, low, high = broken_at_gaps(local(shown["time"]), *columns)
        axes.plot(times, real, color=style.INK, linewidth=1.1, label="CGM")
        axes.plot(times, predicted, color=style.BLUE, linewidth=1.1, label="Default model")
        axes.fill_between(
            times, low, high, color=style.SKY, alpha=0.35, linewidth=0, label="90% interval"
        )
        mark_events(axes, events, times)
        style.target_range(axes, units)
        style.date_axis(axes, clock)
        heading = task_name(int(str(horizon)))
        if len(shown) < len(rows):
            heading += ", first three days of the test period"
        axes.set_title(heading, loc="left")
        axes.margins(x=0.005, y=0.1)
    # Panels may cover different days, and so have different marks.
    handles = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=len(handles))
    return figure


def trajectory_fans(
    fans: pd.DataFrame, trace: pd.DataFrame, clock: str, units: Units, title: str
) -> Figure:
    """A fan is a miss if the last reading in its hour is outside the band."""
    figure = new_figure(3.2, title)
    axes = figure.subplots()
    last = fans.dropna().groupby("made_at").last()
    missed = fans["made_at"].map(~last["glucose_mgdl"].between(last["low_mgdl"], last["high_mgdl"]))
    for is_miss, rows in fans.groupby(missed):
        colour, label = (style.VERMILION, "missed") if is_miss else (style.BLUE, "held")
        # An empty point after each fan lets all of one colour be drawn at once.
        ends = rows.drop_duplicates("made_at", keep="last")[["time"]]
        rows = pd.concat([rows, ends]).sort_index(kind="stable")
        predicted, low, high = (rows[name] * units.per_mgdl for name in LEVELS[1:])
        axes.plot(
            local(rows["time"]), predicted, color=colour, label=f"Forecast whose band {label}"
        )
        axes.fill_between(local(rows["time"]), low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(
        *broken_at_gaps(local(trace["time"]), trace["glucose_mgdl"] * units.per_mgdl),
        color=style.INK,
        linewidth=1.1,
        label="CGM",
    )
    style.target_range(axes, units)
    style.date_axis(axes, clock)
    axes.margins(x=0.005)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def error_grid(held_out: pd.DataFrame, units: Units, title: str) -> Figure:
    by_horizon, scale = held_out.groupby("horizon_min"), units.per_mgdl
    columns = min(by_horizon.ngroups, 3)
    figure = new_figure(0.2 + 3.4 * -(-by_horizon.ngroups // columns), title)
    for index, (horizon, rows) in enumerate(by_horizon, start=1):
        axes = figure.add_subplot(-(-by_horizon.ngroups // columns), columns, index, aspect="equal")
        dots = {
            "color": style.BLUE,
            "markersize": 3,
            "markeredgewidth": 0,
            "alpha": min(0.6, 20 / len(rows) ** 0.5),
        }
        axes.plot(rows["glucose_mgdl"] * scale, rows["predicted_mgdl"] * scale, "o", **dots)
        for line in (*PARKES_UPPER, *PARKES_LOWER):
            axes.plot(*np.transpose(line) * scale, color=style.INK, linewidth=0.7)
        for zone, x, y in ZONE_LABELS:
            axes.text(x * scale, y * scale, zone, ha="center", color="#555555")
        axes.set(xlim=(0, 550 * scale), ylim=(0, 550 * scale), title=task_name(int(str(horizon))))
        axes.set(xlabel=f"CGM ({units.name})", ylabel=f"Predicted ({units.name})")
    return figure


def lows_caught(pooled: pd.DataFrame, title: str) -> Figure:
    """From `pooled_lows`: a point for each rate of false alarms that a threshold was set for."""
    figure = new_figure(3.3, title)
    panels = figure.subplots(1, 2, sharey=True)
    headings = {
        "caught": "Warned within the 30 minutes before",
        "caught_15_min": "Warned at least 15 minutes before",
    }
    for axes, (column, heading) in zip(panels, headings.items(), strict=True):
        for (method, name), (colour, line) in zip(WARNING_NAMES.items(), style.LINES, strict=False):
            rows = pooled[pooled["method"] == method]
            rate, share = rows["false_alarms"] / rows["days"], rows[column] / rows["events"]
            axes.plot(rate, share, marker=".", color=colour, linestyle=line, label=name)
            axes.plot(rate[rows["chosen"]], share[rows["chosen"]], "o", color=colour, markersize=8)
        axes.set(title=heading, xlabel="False alarms a day", xlim=(0, None), ylim=(-0.03, 1.03))
    panels[0].set_ylabel(f"Share of {pooled['events'].iloc[0]:,} lows")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def false_alarm_rates(table: pd.DataFrame, title: str) -> Figure:
    """From `false_alarms.tally`: the nulls on the left, the planted effect on the right."""
    figure = new_figure(4.2, title)
    nulls, planted = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    verdicts = pd.Index(table["verdict"].unique())
    table = table.assign(place=verdicts.get_indexer(table["verdict"]))
    false, true = table[table["allowed"].notna()], table[table["allowed"].isna()]
    for index, (name, rows) in enumerate(false.groupby("data", sort=False)):
        places, colour = rows["place"] + 0.16 * (index - 1.5), style.LINES[index][0]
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


def hidden_history(by_share: pd.DataFrame, units: Units, title: str) -> Figure:
    """Error against the share of blocks hidden."""
    figure = new_figure(3.0, title)
    axes = figure.subplots()
    for (model, rows), (colour, line) in zip(by_share.groupby("model"), style.LINES, strict=False):
        error, name = rows["rmse_mgdl"] * units.per_mgdl, MODEL_NAMES[str(model)]
        axes.plot(rows["hidden_share"], error, marker="o", color=colour, linestyle=line, label=name)
    axes.set(xlabel="15-minute blocks of CGM history hidden", ylabel=f"RMSE ({units.name})")
    axes.set(title=f"{task_name(by_share['horizon_min'].iloc[0])} from glucose alone")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.set_xticks(by_share["hidden_share"].unique())
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(loc="lower right")
    return figure
