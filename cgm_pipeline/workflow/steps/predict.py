"""Train on a patient's past, and score on their future."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.data.reading import Reading
from cgm_pipeline.output import write_csv, write_parquet
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Masking, Plan
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, may_fail_the_patient
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.plan import Planned
from cgm_pipeline.workflow.steps.window import SLOTS

if TYPE_CHECKING:
    from cgm_pipeline.data.patient import PatientData
    from cgm_pipeline.prediction.inputs.examples import Signals
    from cgm_pipeline.prediction.model import LearntClock
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page

EVALUATION = "evaluation.zip"
NO_COHORT = (
    "There is no cohort model: it takes two patients with enough readings, "
    "none of them shared with this one."
)


class Settings(Prediction, Masking, Planned, Reading):
    label: str


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.prediction.evaluation.evaluate import evaluate, low_warning
    from cgm_pipeline.prediction.evaluation.outcome import HELD_OUT
    from cgm_pipeline.prediction.evaluation.verdict import stated_skips
    from cgm_pipeline.prediction.model import Model
    from cgm_pipeline.prediction.storage.cohort_file import load_cohort
    from cgm_pipeline.prediction.storage.model_file import save_model
    from cgm_pipeline.prediction.storage.results import save_evaluation

    data, plan = patient_in(job.input["ingest"]), job.settings.plan
    settings, recipe = job.settings.part(Prediction), plan.recipe(job.settings)
    signals = signals_of(data, job.input.find("window", SLOTS), plan)
    signals = replace(signals, events=data.entries, measures=data.measures)
    cohort_file = job.input.find("cohort_model", "fit.json")
    cohort = load_cohort(cohort_file).for_patient(job.patient) if cohort_file else {}
    result, horizons = evaluate(signals, settings, recipe, cohort, job.patient)
    save_evaluation(result, job.folder / EVALUATION)
    for name, table in (("scores", result.scores), ("folds", result.folds)):
        if len(table):
            write_parquet(job.folder / f"{name}.parquet", table)
    skips = stated_skips(result, signals.slots is not None)
    if settings.cohort_model and not cohort:
        skips = f"{skips} {NO_COHORT}".lstrip()
    if not horizons:
        return Record(reason=skips)
    label = job.settings.label
    held_out = result.held_out.reindex(columns=HELD_OUT)
    times = data.clock.column(held_out["time"].to_numpy())
    write_csv(job.folder / "held_out.csv", held_out.assign(time=times, data_label=label))
    resolved = plan.selection.as_settings() | {"recordings": None}
    reading = Reading.model_validate(job.settings.part(Reading).model_dump() | resolved)
    warning = low_warning(result.lows, list(horizons), cohort)
    model = Model(reading, recipe, horizons, label, clock_of(data), warning)
    save_model(model, job.folder / "model.json")
    return Record(reason=skips, found=["model"])


def signals_of(data: "PatientData", slots_file: Path | None, plan: Plan | None = None) -> "Signals":
    """`plan` is the one by which the slots were cut."""
    from cgm_pipeline.prediction.inputs.examples import Signals
    from cgm_pipeline.windows.slots import ended_slots, load_slots

    slots = load_slots(slots_file) if slots_file else None
    signals = Signals.of(data.readings, data.clock.zone, slots)
    signals = replace(signals, local_clock=data.clock.is_local)
    if not (slots_file and plan):
        return signals
    ended = ended_slots(data, plan.selection, signals.times, plan.windowing)
    return replace(signals, ended_slots=ended)


def clock_of(data: "PatientData") -> "LearntClock":
    return "local" if data.clock.is_local else "utc"


def sections(page: "Page") -> list["Section"]:
    if not page.input.find("predict", "scores.parquet"):
        return []
    from cgm_pipeline.prediction.evaluation.verdict import (
        forecast_answer,
        prediction_verdict,
        wearable_answer,
    )
    from cgm_pipeline.prediction.storage.results import load_evaluation
    from cgm_pipeline.report.answers import Answer, PageQuestion
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.report.prediction_section import patient_prediction

    evaluation, share = load_evaluation(page.input["predict"] / EVALUATION), page.config.train_share
    features = [channel.column for channel in page.plan.selection.features]
    verdict = prediction_verdict(evaluation, features)
    html = patient_prediction(
        evaluation, verdict, zone=page.data.clock.zone, train_share=share, **page.look
    )
    answers = [
        Answer(PageQuestion.FORECAST, forecast_answer(evaluation), "prediction"),
        Answer(PageQuestion.WEARABLE, wearable_answer(evaluation), "gains"),
    ]
    return [Section("Prediction", "prediction", html, answers=[a for a in answers if a.text])]
