"""Predict each patient from the others."""

from dataclasses import replace

from cgm_pipeline.output import write_parquet
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Masking
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.plan import load_plans, load_shared_runs
from cgm_pipeline.workflow.steps.predict import signals_of
from cgm_pipeline.workflow.steps.table import InUnits, as_published, publish
from cgm_pipeline.workflow.steps.window import SLOTS


class Settings(Prediction, InUnits):
    masking: dict[str, Masking]  # by the patient's folder


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.prediction.evaluation.leave_one_out import leave_one_out

    plans, slots = load_plans(job.input["survey"]), job.each("window", SLOTS)
    cohort = {}
    for person, folder in job.each("ingest").items():
        data, plan = patient_in(folder), plans[person.folder]
        features = [c.column for c in plan.selection.features] if person in slots else []
        recipe = plan.recipe(job.settings.masking[person.folder])
        signals = replace(signals_of(data, slots.get(person), plan), measures=data.measures)
        cohort[person.id] = signals, recipe, features
    shared = load_shared_runs(job.input["survey"])
    rows = pd.DataFrame(leave_one_out(cohort, job.settings.part(Prediction), shared))
    table = as_published(rows, [*PREDICTION, "skipped"])
    table["data_label"] = table["patient"].map({person.id: person.label for person in job.cohort})
    write_parquet(job.folder / "scores.parquet", table)
    publish(job, "table", table)
