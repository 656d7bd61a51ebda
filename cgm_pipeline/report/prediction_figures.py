"""Figures of the held-out predictions. Their tables have `time` in µs of the wall clock."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import UNDATED_CLOCK
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE
from cgm_pipeline.prediction.columns import MODEL_NAMES, WARNING_NAMES
from cgm_pipeline.prediction.evaluation.scores import PARKES_LOWER, PARKES_UPPER
from cgm_pipeline.report import style
from cgm_pipeline.report.drawing import FAINT, WIDE, Drawing, Label, arranged
from cgm_pipeline.report.glucose.panels import draw_marks
from cgm_pipeline.report.pages import task_name
from cgm_pipeline.report.plot import (
    DASH_DOT,
    DASHED,
    DOTTED,
    Plot,
    glucose_ticks,
    round_ticks,
    time_ticks,
)
from cgm_pipeline.report.style import Units

SHOWN, LONGEST_JOIN = 3 * DAY, 20 * MINUTE
LINES = [
    (style.BLUE, ()),
    (style.ORANGE, DASHED),
    (style.GREEN, DASH_DOT),
    (style.PURPLE, DOTTED),
    (style.INK, ()),
]
INTERVAL = "#C4E5F7"
ZONE_LABELS = [("A", 470, 500), ("B", 320, 500), ("C", 175, 500), ("D", 80, 500), ("E", 22, 500)]
ZONE_LABELS += [("B", 500, 320), ("C", 500, 180), ("D", 500, 60)]
LEVELS = ["glucose_mgdl", "predicted_mgdl", "low_mgdl", "high_mgdl"]


def held_out_trace(
    held_out: pd.DataFrame, clock: str, units: Units, title: str, events: pd.DataFrame | None = None
) -> Drawing:
    panels, key = [], {"CGM": style.INK, "Default model": style.BLUE, "90% interval": INTERVAL}
    for horizon, rows in held_out.groupby("horizon_min"):
        shown = rows[rows["time"] <= rows["time"].iloc[0] + SHOWN]
        heading = task_name(int(str(horizon)))
        heading += ", first three days of the test period" * (len(shown) < len(rows))
        plot = _over_time(shown, clock, units, [heading], 165)
        times, real, predicted, low, high = _broken_at_gaps(shown, LEVELS)
        plot.band(times, low, high, style.SKY, 0.35)
        plot.line(times, real, style.INK, 0.9)
        plot.line(times, predicted, style.BLUE, 0.9)
        if events is not None:
            logged = events[events["time"].between(*plot.x_range)]
            places = plot.points(logged["time"], 0)[:, 0]
            key |= draw_marks(plot.drawing, logged, places, plot.top, plot.bottom)
        panels.append([plot.drawing])
    return arranged(panels, title).with_key(key)


def trajectory_fans(
    fans: pd.DataFrame, trace: pd.DataFrame, clock: str, units: Units, title: str
) -> Drawing:
    """A fan is a miss if the last reading in its hour is outside the band."""
    plot = _over_time(fans, clock, units, [], 210)
    for _, rows in fans.groupby("made_at"):
        last = rows.dropna().tail(1)
        held = last["glucose_mgdl"].between(last["low_mgdl"], last["high_mgdl"]).all()
        colour = style.BLUE if held else style.VERMILION
        plot.band(rows["time"], rows["low_mgdl"], rows["high_mgdl"], colour, 0.2)
        plot.line(rows["time"], rows["predicted_mgdl"], colour, 1.4)
    times, real = _broken_at_gaps(trace, LEVELS[:1])
    plot.line(times, real, style.INK, 0.9)
    key = {"Forecast whose band held": style.BLUE, "Forecast whose band missed": style.VERMILION}
    return arranged([[plot.key(key | {"CGM": style.INK})]], title)


def _over_time(
    rows: pd.DataFrame, clock: str, units: Units, heading: list[str], height: int
) -> Plot:
    times = time_ticks(rows["time"].min(), rows["time"].max(), clock != UNDATED_CLOCK, WIDE)
    drawn = np.append(rows[LEVELS], CONSENSUS_RANGE)
    levels = glucose_ticks(np.nanmin(drawn), np.nanmax(drawn), units)
    titles = f"Time ({clock})", f"Glucose ({units.name})"
    plot = Plot.framed((WIDE, height), times, levels, titles, heading)
    plot.drawing.stroke(map(plot.across, CONSENSUS_RANGE), style.GREY, 0.7, DOTTED)
    return plot


def _broken_at_gaps(rows: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """The times and those columns, with NaN in each gap, so that no line crosses it."""
    gaps = np.flatnonzero(np.abs(np.diff(rows["time"])) > LONGEST_JOIN) + 1
    return np.insert(rows[["time", *columns]].to_numpy(float), gaps, np.nan, axis=0).T


def error_grid(held_out: pd.DataFrame, units: Units, title: str) -> Drawing:
    levels = {at: text for at, text in glucose_ticks(0, 550, units).items() if at < 550} | {550: ""}
    titles, panels = (f"CGM ({units.name})", f"Predicted ({units.name})"), []
    for horizon, rows in held_out.groupby("horizon_min"):
        plot = Plot.framed((WIDE / 3, 255), levels, levels, titles, [task_name(int(str(horizon)))])
        plot.cloud(rows["glucose_mgdl"], rows["predicted_mgdl"], (style.SKY, style.BLUE))
        borders = [plot.points(*np.transpose(line)) for line in (*PARKES_UPPER, *PARKES_LOWER)]
        plot.drawing.stroke(borders, style.INK, 0.7)
        for zone, *place in ZONE_LABELS:
            ((x, y),) = plot.points(*place)
            plot.drawing.write(Label(x, y, zone, "middle", colour=FAINT))
        panels.append(plot.drawing)
    return arranged([panels[first : first + 3] for first in range(0, len(panels), 3)], title)


def lows_caught(pooled: pd.DataFrame, title: str) -> Drawing:
    """From `pooled_lows`: a point for each rate of false alarms that a threshold was set for."""
    headings = {
        "caught": "Warned within the 30 minutes before",
        "caught_15_min": "Warned at least 15 minutes before",
    }
    rates, panels, key = pooled["false_alarms"] / pooled["days"], [], {}
    ticks = round_ticks(0, rates.max()), round_ticks(0, 1, spec=".0%")
    titles = "False alarms a day", f"Share of {pooled['events'].iloc[0]:,} lows"
    for column, heading in headings.items():
        plot = Plot.framed((WIDE / 2, 210), *ticks, titles, [heading])
        for (method, name), (colour, dashes) in zip(WARNING_NAMES.items(), LINES, strict=False):
            rows, key[name] = pooled[pooled["method"] == method], colour
            rate, share = rates[pooled["method"] == method], rows[column] / rows["events"]
            plot.line(rate, share, colour, 1.3, dashes)
            plot.drawing.dots(plot.points(rate, share), colour, 3)
            plot.drawing.dots(plot.points(rate, share)[rows["chosen"]], colour, 7)
        panels.append(plot.drawing)
    return arranged([panels], title).with_key(key)


def hidden_history(by_share: pd.DataFrame, units: Units, title: str) -> Drawing:
    """Error against the share of blocks hidden."""
    shares = {share: f"{share:.0%}" for share in by_share["hidden_share"].unique()}
    levels, key = glucose_ticks(0, by_share["rmse_mgdl"].max(), units), {}
    titles = "15-minute blocks of CGM history hidden", f"RMSE ({units.name})"
    heading = f"{task_name(by_share['horizon_min'].iloc[0])} from glucose alone"
    plot = Plot.framed((WIDE, 190), shares, levels, titles, [heading])
    for (model, rows), (colour, dashes) in zip(by_share.groupby("model"), LINES, strict=False):
        known, key[MODEL_NAMES[str(model)]] = rows.dropna(subset="rmse_mgdl"), colour
        plot.line(known["hidden_share"], known["rmse_mgdl"], colour, 1.3, dashes)
        plot.drawing.dots(plot.points(known["hidden_share"], known["rmse_mgdl"]), colour, 5)
    return arranged([[plot.key(key)]], title)
