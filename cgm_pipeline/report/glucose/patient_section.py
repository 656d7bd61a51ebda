"""The glucose section of a patient's page."""

from functools import partial

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.glycemia.options import WHOLE_RECORD
from cgm_pipeline.glycemia.profiles import day_by_hour
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE
from cgm_pipeline.report.glucose import metric_names as names
from cgm_pipeline.report.glucose.drawing import responsive
from cgm_pipeline.report.glucose.heat_maps import day_by_hour_map
from cgm_pipeline.report.glucose.profile_report import ProfileReport
from cgm_pipeline.report.pages import render


def glucose_section(report: ProfileReport, night: str, events: pd.DataFrame) -> Markup:
    metrics, units = report.metrics, report.units
    slices = metrics[metrics["part"] != "day"]
    own_target = [] if report.target == CONSENSUS_RANGE else [names.IN_TARGET]
    heat_map = partial(day_by_hour_map, day_by_hour(report.trace), units, dated=report.dated)
    return render(
        "glucose_patient.html",
        report=report,
        units=units,
        night=night.replace("-", "–"),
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
        reasons=_reasons(report.summary["empty_because"]),
    )


def _reasons(empty_because: str) -> dict[str, str]:
    clauses = (clause.partition(": ") for clause in empty_because.split("; "))
    return {column: why for columns, _, why in clauses for column in columns.split(", ")}
