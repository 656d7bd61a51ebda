"""Write a patient of a simulated cohort."""

from cgm_pipeline.datasets import beating_layout
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    if job.patient in beating_layout.PATIENTS:
        from cgm_pipeline.datasets.beating import write_patient
    else:
        from cgm_pipeline.datasets.demo import write_patient
    write_patient(job.output["files"], job.patient)
