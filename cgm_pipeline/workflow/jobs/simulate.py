from cgm_pipeline.datasets.demo import write_patient
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    write_patient(job.output["folder"], job.settings["id"])
