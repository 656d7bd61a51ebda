"""Copy files that a step may or may not make, from its folder to where users look."""

import shutil

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import atomic
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import read_record


def run(job: Job) -> None:
    for (path,) in job.output.named.values():
        if not (made := job.input.find("folder", path.name)):
            why = read_record(job.input["folder"]).reason.rstrip(".")
            raise InputError(path, f"it cannot be made. {why}", "Add data")
        with atomic(path) as partial:
            shutil.copyfile(made, partial)
