"""Predict each patient from the others."""

from dataclasses import replace

from cgm_pipeline.output import read_json, write_csv, write_parquet
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.recipe import Masking
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.predict import signals_of
from cgm_pipeline.workflow.steps.survey import load_planned, load_shared_runs
from cgm_pipeline.workflow.steps.table import as_published
from cgm_pipeline.workflow.steps.window import SLOTS


class Settings(Prediction):
    masking: dict[str, Masking]  # by the patient's folder


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.prediction.evaluation.leave_one_out import leave_one_out

    surveyed, slots = read_json(job.input["survey"])["patients"], job.each("window", SLOTS)
    cohort = {}
    for person, folder in job.each("ingest").items():
        data, plan = load_planned(folder, surveyed[person.folder]["plan"])
        features = [c.column for c in plan.selection.features] if person in slots else []
        recipe = plan.recipe(job.settings.masking[person.folder])
        signals = replace(signals_of(data, slots.get(person), recipe), measures=data.measures())
        cohort[person.id] = signals, recipe, features
    shared = load_shared_runs(job.input["survey"])
    rows = pd.DataFrame(leave_one_out(cohort, job.settings.part(Prediction), shared))
    table = as_published(rows, [*PREDICTION, "skipped"])
    table["data_label"] = table["patient"].map({person.id: person.label for person in job.cohort})
    write_parquet(job.folder / "scores.parquet", table)
    write_csv(job.output["table"], table)
