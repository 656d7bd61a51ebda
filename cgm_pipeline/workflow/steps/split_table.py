"""Parse a file of many patients once."""

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.output import read_json
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    from cgm_pipeline.cohort.parsed import store_table

    listing = Patient.from_dict(read_json(job.input["listing"]))
    readings = [Reading(**values) for values in listing.settings["readings"]]
    store_table(listing.sources[0], readings, job.output["table"], layout.PARSED)
