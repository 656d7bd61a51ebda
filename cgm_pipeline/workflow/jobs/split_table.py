from pathlib import Path

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.tables import store_table
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.output import read_json
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    (source,) = Patient.from_dict(read_json(Path(job.settings["sources"]))).sources
    readings = [Reading(**values) for values in job.settings["readings"]]
    store_table(source, readings, job.output["table"])
