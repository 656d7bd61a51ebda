import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.output import write_csv, write_parquet
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.evaluation.leave_one_out import leave_one_out
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.jobs.predict import signals_of
from cgm_pipeline.workflow.jobs.table import as_published
from cgm_pipeline.workflow.records import load


def run(job: Job) -> None:
    patients, slots, cohort = job.settings["patients"], job.input.by_patient("slots"), {}
    for patient, file in job.input.by_patient("ingested").items():
        data = load(Ingested, file)
        features = [c.column for c in data.selection.features] if patient in slots else []
        signals = signals_of(data, slots.get(patient))
        cohort[patients[patient]["id"]] = signals, job.part(Recipe, patient), features
    rows = pd.DataFrame(leave_one_out(cohort, job.part(Prediction)))
    table = as_published(rows, [*PREDICTION, "skipped"])
    labels = {about["id"]: about["label"] for about in patients.values()}
    table["data_label"] = table["patient"].map(labels)
    write_parquet(job.output["scores"], table)
    write_csv(job.output["table"], table)
