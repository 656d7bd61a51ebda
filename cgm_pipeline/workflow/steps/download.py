"""Fetch the files that the paper's authors published."""

from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.workflow.job import Job


class Settings(BaseSettings):
    paper_url: str


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.datasets.paper import download_paper

    download_paper(job.settings.paper_url, job.output["files"].parent)
