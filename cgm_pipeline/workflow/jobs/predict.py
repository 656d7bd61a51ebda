from pathlib import Path

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.output import write_csv, write_parquet
from cgm_pipeline.prediction.evaluate import evaluate
from cgm_pipeline.prediction.examples import Signals
from cgm_pipeline.prediction.model import Model
from cgm_pipeline.prediction.model_file import save_model
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.results import save_evaluation
from cgm_pipeline.prediction.verdict import stated_skips
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.windows.slot_file import load_slots
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load


def run(job: Job) -> Record:
    data, recipe = load(Ingested, job.input["ingested"]), job.part(Recipe)
    signals = signals_of(data, job.input.get("slots"))
    result, horizons = evaluate(signals, job.part(Prediction), recipe)
    save_evaluation(result, job.output["evaluation"])
    for name, table in (("scores", result.scores), ("folds", result.folds)):
        if len(table):
            write_parquet(job.output[name], table)
    skips = stated_skips(result, signals.slots is not None)
    if not horizons:
        return Record(reason=skips)
    label = job.settings["label"]
    times = as_datetimes(result.held_out["time"].to_numpy(), data.zone)
    write_csv(job.output["held_out"], result.held_out.assign(time=times, data_label=label))
    resolved = data.selection.as_settings() | {"recordings": None}
    reading = Reading.model_validate(job.part(Reading).model_dump() | resolved)
    model = Model(reading, recipe, horizons, label, utc_hours=data.utc and not data.zone)
    save_model(model, job.output["model"])
    return Record(reason=skips, found=["model"])


def signals_of(data: Ingested, slots_file: Path | None) -> Signals:
    glucose, slots = data.glucose(), load_slots(slots_file) if slots_file else None
    return Signals(glucose["time"].to_numpy(), glucose["glucose_mgdl"].to_numpy(), data.zone, slots)
