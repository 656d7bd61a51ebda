import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.glycemia.breakdown import breakdown
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.profiles import hourly_medians
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load


def run(job: Job) -> Record:
    data, settings = load(Ingested, job.input["ingested"]), job.part(Glycemia)
    trace = Trace.of(data.glucose(), data.zone)
    episodes = episodes_of(trace, settings.episode_grid)
    metrics = breakdown(trace, episodes, settings).assign(group=settings.group)
    write_parquet(job.output["metrics"], metrics)
    write_parquet(job.output["episodes"], episodes)
    write_parquet(job.output["hourly"], hourly_medians(trace).reset_index())
    return Record(warnings=_empty_periods(metrics))


def _empty_periods(metrics: pd.DataFrame) -> list[str]:
    """Most often a slip in the sample sheet."""
    empty = metrics[(metrics["part"] == "whole") & (metrics["readings"] == 0)]
    return [
        f"The period '{row.period}', {row.first_day} to {row.last_day}, has no readings."
        for row in empty.itertuples()
    ]
