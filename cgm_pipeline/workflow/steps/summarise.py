"""Compute a patient's CGM metrics, episodes, days, meals and agreement of sensors."""

from typing import TYPE_CHECKING

from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record
from cgm_pipeline.workflow.steps.ingest import patient_in

if TYPE_CHECKING:
    import pandas as pd

    from cgm_pipeline.data.patient import PatientData
    from cgm_pipeline.glycemia.trace import Trace

Settings = Glycemia


def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.glycemia.breakdown import breakdown
    from cgm_pipeline.glycemia.days import day_table
    from cgm_pipeline.glycemia.episodes import episodes_of
    from cgm_pipeline.glycemia.meals import without_fills
    from cgm_pipeline.glycemia.profiles import hourly_medians
    from cgm_pipeline.glycemia.trace import Trace, measured

    data, settings = patient_in(job.input["ingest"]), job.settings
    glucose, events, dated = data.readings, data.entries, data.clock.dated
    trace = Trace.stored(glucose, data.clock.zone)
    episodes = episodes_of(trace, settings.episode_grid)
    metrics = breakdown(trace, episodes, settings, dated).assign(group=settings.group)
    for edge in ("start", "end"):
        episodes[edge] = data.clock.column(episodes[edge].astype("int64").to_numpy())
    tables = {
        "metrics": metrics,
        "episodes": episodes,
        "hourly": hourly_medians(trace).reset_index(),
        "days": day_table(trace, metrics, data.measures, events, settings, dated),
        **_meals(without_fills(trace, glucose), events, data),
        **_sensors(Trace.stored(measured(glucose)), data),
    }
    for name, table in tables.items():
        write_parquet(job.folder / f"{name}.parquet", table)
    return Record(warnings=_empty_periods(metrics))


def _meals(
    trace: "Trace", events: "pd.DataFrame", data: "PatientData"
) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    from cgm_pipeline.glycemia.meals import CURVE_MINUTES, logged_meals, meal_curves, typical_meals

    meals = logged_meals(trace, events, data.named_meals)
    if meals.empty:
        return {}
    curves = pd.DataFrame(meal_curves(trace, typical_meals(meals)), None, CURVE_MINUTES.astype(str))
    meals["time"] = data.clock.column(meals["time"].to_numpy())
    return {"meals": meals, "meal_curves": curves}


def _sensors(trace: "Trace", data: "PatientData") -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    from cgm_pipeline.glycemia.agreement import agreement, lags_by_sensor, pairs_by_sensor

    if not (pairs := pairs_by_sensor(trace, data.other_sensors)):
        return {}
    return {
        "agreement": agreement(pairs, lags_by_sensor(trace, data.other_sensors)),
        "pairs": pd.concat(pairs, names=["sensor"]).reset_index(0),
    }


def _empty_periods(metrics: "pd.DataFrame") -> list[str]:
    """Most often a slip in the sample sheet."""
    empty = metrics[(metrics["part"] == "whole") & (metrics["readings"] == 0)]
    return [
        f"The period '{row.period}', {row.first_day} to {row.last_day}, has no readings."
        for row in empty.itertuples()
    ]
