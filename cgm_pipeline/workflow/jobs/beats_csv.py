import pandas as pd

from cgm_pipeline.output import write_csv
from cgm_pipeline.streams.wearables.beat_columns import BEAT_COLUMNS
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    # Windows overlap where readings are closer than window_min, and then share slots.
    slots = pd.read_parquet(job.input["table"]).query("recorded").drop_duplicates("start")
    table = slots.sort_values("start")[["time", *BEAT_COLUMNS]]
    write_csv(job.output["table"], table.assign(data_label=job.settings["label"]))
