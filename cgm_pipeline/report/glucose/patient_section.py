"""The glucose section of a patient's page."""

import json
from functools import partial

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.units import DAY
from cgm_pipeline.glycemia.metrics.row import WHY_EMPTY
from cgm_pipeline.glycemia.metrics.wear import ENOUGH_WEAR_PERCENT
from cgm_pipeline.glycemia.nights import SLEEP
from cgm_pipeline.glycemia.options import WHOLE_RECORD
from cgm_pipeline.glycemia.profiles import day_by_hour
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE
from cgm_pipeline.glycemia.trace import LONGEST_BRIDGE, Trace, stretches
from cgm_pipeline.report.drawing import INK, Drawing, responsive
from cgm_pipeline.report.glucose import metric_names as names
from cgm_pipeline.report.glucose.bands import GREEN
from cgm_pipeline.report.glucose.heat_maps import day_by_hour_map
from cgm_pipeline.report.glucose.panels import draw_marks
from cgm_pipeline.report.glucose.profile_report import ProfileReport
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.plot import Plot, Ticks, glucose_ticks, time_ticks
from cgm_pipeline.report.style import Units

WORN = "#D5EBF9"


def glucose_section(
    report: ProfileReport, night: str, events: pd.DataFrame, nights: pd.DataFrame
) -> Markup:
    metrics, units = report.metrics, report.units
    slices = metrics[metrics["part"] != "day"]
    own_target = [] if report.target == CONSENSUS_RANGE else [names.IN_TARGET]
    heat_map = partial(day_by_hour_map, day_by_hour(report.trace), units, dated=report.dated)
    return render(
        "glucose_patient.html",
        report=report,
        units=units,
        night=night.replace("-", "–"),
        sleeps=nights[(nights["night"] == SLEEP) & (nights["wear_percent"] >= ENOUGH_WEAR_PERCENT)],
        mean=names.MEAN,
        ranges=report.ranges().svg("Share of the time in each range of glucose, with the goals"),
        percentiles=responsive(report.percentiles, "Percentiles of glucose by time of day"),
        calendar=report.calendar(events).svg("Glucose on each day, with episodes marked"),
        heat_map=responsive(heat_map, "Mean glucose in each hour of each day"),
        parts=slices[slices["period"] == WHOLE_RECORD].to_dict("records"),
        periods=slices[slices["period"] != WHOLE_RECORD]
        .query("part == 'whole'")
        .to_dict("records"),
        days=metrics[metrics["part"] == "day"].to_dict("records"),
        consensus=[*names.CONSENSUS, *own_target],
        daily=[
            names.WEAR,
            names.MEAN,
            names.CV,
            names.IN_RANGE,
            names.BELOW,
            names.ABOVE,
            *own_target,
        ],
        folded=names.FOLDED,
        episode_kinds=names.EPISODES,
        durations=report.episodes.groupby("kind")["duration_min"].agg(["median", "max"]),
        reasons=json.loads(report.summary[WHY_EMPTY]),
    )


def overview_section(
    trace: Trace, worn: np.ndarray, events: pd.DataFrame, units: Units, dated: bool
) -> Markup:
    """`worn` has a row of start and end (µs) for each of the wearable's recordings."""
    draw = partial(overview, trace, worn, events, units, dated)
    alt = "Glucose over time, with the wearable's recordings and the logged doses and meals"
    return render("glucose_trace.html", figure=responsive(draw, alt), logged=not events.empty)


def overview(
    trace: Trace, worn: np.ndarray, events: pd.DataFrame, units: Units, dated: bool, width: float
) -> Drawing:
    # A wearable on other days than the sensor must show, since that is a common fault.
    start = worn.min(initial=trace.times[0])
    end = worn.max(initial=trace.times[0] + trace.span)
    levels = glucose_ticks(0, max(trace.mgdl.max() + 20, 200), units)
    ticks = _time_ticks(trace, start, end, dated, width)
    plot = Plot.framed((width, 190), ticks, levels, ("", f"Glucose ({units.name})"))
    drawing, key = plot.drawing, {"CGM": INK}
    point = (end - start) // width
    if worn.size:
        bottom, top = plot.y_range
        spans = ([a, max(b, a + point), max(b, a + point), a] for a, b in worn.tolist())
        drawing.fill([plot.points(span, [bottom, bottom, top, top]) for span in spans], WORN)
        drawing.shapes.reverse()  # under the grid
        key["Wearable recording"] = WORN
    drawing.stroke(map(plot.across, CONSENSUS_RANGE), GREEN, 0.8)
    first, last = stretches(trace.times, max(LONGEST_BRIDGE, point))
    runs = (slice(since, until + 1) for since, until in zip(first, last, strict=True))
    lines = [plot.points(*_outline(trace.times[run], trace.mgdl[run], point)) for run in runs]
    drawing.stroke(lines, INK, 0.7 if end - start < 30 * DAY else 0.4)
    logged = events[events["time"].between(start, end)]
    places = plot.points(logged["time"], 0)[:, 0]
    key |= draw_marks(drawing, logged, places, plot.across(plot.y_range[1])[0, 1], plot.bottom)
    drawing.height -= 12
    return plot.key(key)


def _outline(times: np.ndarray, mgdl: np.ndarray, point: float) -> tuple[np.ndarray, np.ndarray]:
    """Of the readings that share a point of the axis, only the lowest and the highest."""
    starts = np.flatnonzero(np.diff(times // max(point, 1), prepend=-np.inf))
    low, high = np.minimum.reduceat(mgdl, starts), np.maximum.reduceat(mgdl, starts)
    rises = mgdl[starts] - low <= high - mgdl[starts]
    ends = np.where(rises, [low, high], [high, low])
    return times[starts].repeat(2), ends.T.ravel()


def _time_ticks(trace: Trace, start: int, end: int, dated: bool, width: float) -> Ticks:
    first, last = trace.clock_at(np.array([start, end]))
    ticks = time_ticks(first, last, dated, width)
    named = {at: text for at, text in ticks.items() if text}
    times = trace.times_at(np.array(list(named), np.int64)).tolist()
    return {start: "", end: ""} | dict(zip(times, named.values(), strict=True))
