"""Read a patient's raw files."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.output import read_json
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, failed, may_fail_the_patient
from cgm_pipeline.workflow.versions import code_version

if TYPE_CHECKING:
    from cgm_pipeline.data.patient import PatientData

Settings = Reading


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.cohort.read import read_files
    from cgm_pipeline.cohort.survey import NoGlucoseError
    from cgm_pipeline.cohort.wearables import Keeping
    from cgm_pipeline.data.patient import save_patient

    remove_earlier_releases(job.folder.parent)
    listed = Patient.from_dict(read_json(job.input["listing"]))
    if listed.problem:
        return failed(listed.problem)
    keeping = Keeping(job.folder / "streams", job.threads)
    try:
        patient = read_files(listed, job.settings, parsed_files(), keeping)
    except NoGlucoseError as error:
        return Record("skipped", str(error))
    save_patient(patient, job.folder)
    return Record(found=["glucose"], warnings=patient.notes.warnings)


def parsed_files() -> ParsedFiles:
    """Open what the Snakefile parsed to find the patients, if this same code parsed it."""
    return ParsedFiles(layout.PARSED / code_version("ingest"))


def patient_in(folder: Path) -> "PatientData":
    """Load the patient from the folder that this step wrote."""
    from cgm_pipeline.data.patient import load_patient

    return load_patient(folder)


def remove_earlier_releases(interim: Path) -> None:
    """Earlier releases kept working files, even gigabytes, outside the steps' folders."""
    for name in ("raw", "wearables", "records", "glucose"):
        shutil.rmtree(interim / name, ignore_errors=True)
    for path in interim.glob("*"):
        if path.is_file() and not path.name.startswith(("after_", ".", "outcome")):
            path.unlink(missing_ok=True)
