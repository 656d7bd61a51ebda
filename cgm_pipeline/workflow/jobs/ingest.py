import shutil
from pathlib import Path

from cgm_pipeline.cohort.ingest import ingest
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.survey import NoGlucoseError
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.output import read_json
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, failed, save

FIRST_RELEASE_RECORDS = ("simulate", "ingest", "window", "fit", "predict", "page")


def run(job: Job) -> Record:
    folder = job.output["glucose"].parent
    _remove_first_release(folder)
    patient = Patient.from_dict(read_json(Path(job.settings["sources"])))
    if patient.problem:
        return failed(patient.problem)
    split = set(job.input.written("tables"))
    tables = {s: path for s in patient.sources if (path := layout.split_table(s)) in split}
    try:
        data = ingest(patient, job.part(Reading), folder, job.threads, tables=tables)
    except NoGlucoseError as error:
        return Record("skipped", str(error))
    save(job.output["ingested"], data)
    if data.wearable_problem:
        return Record("failed", data.wearable_problem, ["glucose"], data.warnings)
    if not data.selection.features:
        reason = "Glucose alone: no wearable file was found, so methods are not compared."
        return Record("ok", reason, ["glucose"], data.warnings)
    return Record("ok", "", ["glucose", "wearable"], data.warnings)


def _remove_first_release(folder: Path) -> None:
    """Its copy of the recordings can run to gigabytes, and no rule claims it."""
    shutil.rmtree(folder / "raw", ignore_errors=True)
    for name in ("slots.npz", "held_out.parquet", *(f"{s}.json" for s in FIRST_RELEASE_RECORDS)):
        (folder / name).unlink(missing_ok=True)
