from cgm_pipeline.datasets.paper import download_paper
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    download_paper(job.settings["url"], job.output["files"].parent)
