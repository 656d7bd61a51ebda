import pandas as pd

from cgm_pipeline.output import write_csv
from cgm_pipeline.prediction.columns import LOW_WARNINGS
from cgm_pipeline.prediction.models.lows import chosen_rows
from cgm_pipeline.prediction.storage.results import load_table, stacked
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.jobs.table import as_published


def run(job: Job) -> None:
    write_csv(job.output["table"], as_published(chosen_rows(gather_lows(job)), LOW_WARNINGS))


def gather_lows(job: Job) -> pd.DataFrame:
    """The patients' low warnings as one table, at every rate of false alarms."""
    parts = []
    for patient, file in job.input.by_patient("evaluations").items():
        about = job.settings["patients"][patient]
        lows = load_table(file, "lows")
        parts.append(lows.assign(patient=about["id"], data_label=about["label"]))
    return stacked(parts)
