"""Read a patient's raw files."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.output import read_json
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, failed, load, may_fail_the_patient, save

if TYPE_CHECKING:
    from cgm_pipeline.cohort.read import Ingested

INGESTED = "ingested.json"

Settings = Reading


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.cohort.parsed import Files
    from cgm_pipeline.cohort.read import ingest
    from cgm_pipeline.cohort.survey import NoGlucoseError

    remove_earlier_releases(job.folder.parent)
    patient = Patient.from_dict(read_json(job.input["listing"]))
    if patient.problem:
        return failed(patient.problem)
    split = set(job.input.all("tables"))
    tables = {s: path for s in patient.sources if (path := layout.split_table(s)) in split}
    try:
        data = ingest(
            patient, job.settings, job.folder, job.threads, files=Files(tables, layout.PARSED)
        )
    except NoGlucoseError as error:
        return Record("skipped", str(error))
    save(job.folder / INGESTED, data)
    return Record(found=["glucose"], warnings=data.warnings)


def load_ingested(folder: Path) -> "Ingested":
    from cgm_pipeline.cohort.read import Ingested

    return replace(load(Ingested, folder / INGESTED), folder=folder)


def clock_name(data: "Ingested") -> str:
    from cgm_pipeline.data.clock import UNDATED_CLOCK

    if not data.dates_known:
        return UNDATED_CLOCK
    return data.zone or ("UTC" if data.utc else "the device's clock")


def remove_earlier_releases(interim: Path) -> None:
    """They kept working files outside the steps' folders. Recordings can run to gigabytes."""
    for name in ("raw", "wearables", "records", "glucose"):
        shutil.rmtree(interim / name, ignore_errors=True)
    for path in interim.glob("*"):
        if path.is_file() and not path.name.startswith(("after_", ".", "outcome")):
            path.unlink(missing_ok=True)
