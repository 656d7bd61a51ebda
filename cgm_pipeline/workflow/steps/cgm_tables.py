"""The cohort's tables of CGM metrics, days, meals, bouts and agreement of sensors."""

from typing import TYPE_CHECKING

from cgm_pipeline.glycemia.options import WHOLE_RECORD
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.table import InUnits, gather, publish

if TYPE_CHECKING:
    from cgm_pipeline.report.glucose.cohort_section import CohortTables

Settings = InUnits


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.glycemia import days, groups
    from cgm_pipeline.glycemia.agreement import AGREEMENT
    from cgm_pipeline.glycemia.columns import CGM_SUMMARY, EPISODES, SLICE
    from cgm_pipeline.glycemia.meals import MEALS
    from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS
    from cgm_pipeline.report.pages import cohort_label
    from cgm_pipeline.responses.bouts import BOUTS
    from cgm_pipeline.responses.meals import CONTEXT

    metrics = gather(job.each("summarise", "metrics.parquet"), ["group", *SLICE, *COLUMNS])
    periods = metrics[metrics["part"] != "day"]
    summary = periods[(periods["period"] == WHOLE_RECORD) & (periods["part"] == "whole")]
    quartiles, differences = groups.quartiles(periods), groups.differences(periods)
    label = cohort_label(set(summary["data_label"]))
    # The first release's columns keep their places.
    columns = list(dict.fromkeys(["patient", *CGM_SUMMARY, "data_label", "group", *COLUMNS]))
    publish(job, "summary", summary[columns])
    publish(job, "metrics", metrics)
    publish(job, "episodes", gather(job.each("summarise", "episodes.parquet"), EPISODES))
    publish(job, "groups", quartiles.assign(data_label=label))
    publish(job, "differences", differences.assign(data_label=label))
    meals = gather(job.each("responses", "meals.parquet"), [*MEALS, *CONTEXT])
    bouts = gather(job.each("responses", "bouts.parquet"), BOUTS)
    agreement = gather(job.each("summarise", "agreement.parquet"), AGREEMENT)
    publish(job, "meals", meals)
    publish(job, "bouts", bouts)
    publish(job, "agreement", agreement)
    all_days = gather(job.each("summarise", "days.parquet"), days.POSSIBLE_COLUMNS)
    publish(job, "days", days.as_published(all_days))
    for_page = {
        "metrics": periods,
        "quartiles": quartiles,
        "differences": differences,
        "meals": meals.drop(columns="time"),  # patients' clocks may be of different kinds
        "agreement": agreement,
    }
    for name, table in for_page.items():
        write_parquet(job.folder / f"{name}.parquet", table)


def for_cohort_page(job: Job) -> "CohortTables":
    """From the inputs `cgm_tables` and `summarise` of the cohort page's job."""
    import numpy as np
    import pandas as pd

    from cgm_pipeline.glycemia.meals import MealSummary
    from cgm_pipeline.report.glucose.cohort_section import CohortTables

    tables = {
        file.stem: pd.read_parquet(file) for file in job.input["cgm_tables"].glob("*.parquet")
    }
    hourly = gather(job.each("summarise", "hourly.parquet"), ["hour", "median_mgdl"])
    curves = map(pd.read_parquet, job.each("summarise", "meal_curves.parquet").values())
    meals, medians = tables.pop("meals"), np.array([own.median() for own in curves if len(own)])
    return CohortTables(
        **tables,
        hourly=hourly.pivot(index="patient", columns="hour", values="median_mgdl"),
        meals=MealSummary.of(meals, medians) if len(meals) else None,
    )
