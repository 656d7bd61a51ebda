import shutil

from cgm_pipeline.output import atomic
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    """Copy each input to the output of the same name."""
    for name in job.output.named:
        with atomic(job.output[name]) as partial:
            shutil.copyfile(job.input[name], partial)
