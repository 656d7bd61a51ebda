"""Compute a patient's CGM metrics and episodes."""

from typing import TYPE_CHECKING

from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record
from cgm_pipeline.workflow.steps.ingest import load_ingested

if TYPE_CHECKING:
    import pandas as pd

Settings = Glycemia


def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.glycemia.breakdown import breakdown
    from cgm_pipeline.glycemia.episodes import episodes_of
    from cgm_pipeline.glycemia.profiles import hourly_medians
    from cgm_pipeline.glycemia.trace import Trace

    data, settings = load_ingested(job.input["ingest"]), job.settings
    trace = Trace.of(data.glucose(), data.zone)
    episodes = episodes_of(trace, settings.episode_grid)
    metrics = breakdown(trace, episodes, settings).assign(group=settings.group)
    write_parquet(job.folder / "metrics.parquet", metrics)
    write_parquet(job.folder / "episodes.parquet", episodes)
    write_parquet(job.folder / "hourly.parquet", hourly_medians(trace).reset_index())
    return Record(warnings=_empty_periods(metrics))


def _empty_periods(metrics: "pd.DataFrame") -> list[str]:
    """Most often a slip in the sample sheet."""
    empty = metrics[(metrics["part"] == "whole") & (metrics["readings"] == 0)]
    return [
        f"The period '{row.period}', {row.first_day} to {row.last_day}, has no readings."
        for row in empty.itertuples()
    ]
