from dataclasses import replace
from pathlib import Path

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.output import write_csv, write_parquet
from cgm_pipeline.prediction.evaluation.evaluate import evaluate, low_warning
from cgm_pipeline.prediction.evaluation.outcome import HELD_OUT
from cgm_pipeline.prediction.evaluation.verdict import stated_skips
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.model import Clock, Model
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.cohort_file import load_cohort
from cgm_pipeline.prediction.storage.model_file import save_model
from cgm_pipeline.prediction.storage.results import save_evaluation
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.windows.slot_file import load_slots
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load

NO_COHORT = (
    "There is no cohort model: it takes two patients with enough readings, "
    "none of them shared with this one."
)


def run(job: Job) -> Record:
    data, recipe = load(Ingested, job.input["ingested"]), job.part(Recipe)
    signals = replace(signals_of(data, job.input.get("slots")), events=data.events())
    settings = job.part(Prediction)
    patient, cohort_file = job.settings["id"], job.input.get("cohort")
    cohort = load_cohort(cohort_file).for_patient(patient) if cohort_file else {}
    result, horizons = evaluate(signals, settings, recipe, cohort, patient)
    save_evaluation(result, job.output["evaluation"])
    for name, table in (("scores", result.scores), ("folds", result.folds)):
        if len(table):
            write_parquet(job.output[name], table)
    skips = stated_skips(result, signals.slots is not None)
    if settings.cohort_model and not cohort:
        skips = f"{skips} {NO_COHORT}".lstrip()
    if not horizons:
        return Record(reason=skips)
    label = job.settings["label"]
    held_out = result.held_out.reindex(columns=HELD_OUT)
    times = as_datetimes(held_out["time"].to_numpy(), data.zone)
    write_csv(job.output["held_out"], held_out.assign(time=times, data_label=label))
    resolved = data.selection.as_settings() | {"recordings": None}
    reading = Reading.model_validate(job.part(Reading).model_dump() | resolved)
    warning = low_warning(result.lows, list(horizons), cohort)
    model = Model(reading, recipe, horizons, label, clock_of(data), warning)
    save_model(model, job.output["model"])
    return Record(reason=skips, found=["model"])


def signals_of(data: Ingested, slots_file: Path | None) -> Signals:
    glucose, slots = data.glucose(), load_slots(slots_file) if slots_file else None
    times, mgdl = glucose["time"].to_numpy(), glucose["glucose_mgdl"].to_numpy()
    return Signals(times, mgdl, data.zone, slots)


def clock_of(data: Ingested) -> Clock:
    return "utc" if data.utc and not data.zone else "local"
