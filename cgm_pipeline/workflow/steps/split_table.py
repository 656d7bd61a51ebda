"""Parse a file of many patients once."""

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.output import read_json
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    from cgm_pipeline.cohort.tables import store_table

    listing = Patient.from_dict(read_json(job.input["listing"]))
    readings = [Reading(**values) for values in listing.settings["readings"]]
    store_table(listing.sources[0], readings, job.output["table"], layout.PARSED)
