"""The cohort's tables of held-out scores and of low warnings."""

from typing import TYPE_CHECKING

from cgm_pipeline.prediction.columns import LOW_WARNINGS, PREDICTION
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.predict import EVALUATION
from cgm_pipeline.workflow.steps.table import InUnits, as_published, gather, publish

if TYPE_CHECKING:
    import pandas as pd

Settings = InUnits


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.prediction.models.lows import chosen_rows

    publish(job, "scores", gather(job.each("predict", "scores.parquet"), PREDICTION))
    publish(job, "lows", as_published(chosen_rows(gather_lows(job)), LOW_WARNINGS))


def gather_lows(job: Job) -> "pd.DataFrame":
    """The patients' low warnings as one table, at every rate of false alarms."""
    from cgm_pipeline.prediction.storage.results import load_table, stacked

    return stacked(
        [
            load_table(file, "lows").assign(patient=person.id, data_label=person.label)
            for person, file in job.each("predict", EVALUATION).items()
        ]
    )
