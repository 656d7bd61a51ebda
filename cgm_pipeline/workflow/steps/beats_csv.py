"""Publish the heart's features of each recorded slot."""

from cgm_pipeline.data.selection import BEAT_COLUMNS
from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.beats import BEATS


class Settings(BaseSettings):
    label: str


def run(job: Job[Settings]) -> None:
    import pandas as pd

    # Windows overlap where readings are closer than window_min, and then share slots.
    slots = pd.read_parquet(job.input["beats"] / BEATS).query("recorded").drop_duplicates("start")
    table = slots.sort_values("start")[["time", *BEAT_COLUMNS]]
    write_csv(job.output["table"], table.assign(data_label=job.settings.label))
