from pathlib import Path

from cgm_pipeline.datasets.paper import read_paper
from cgm_pipeline.windows.build import paper_system
from cgm_pipeline.windows.system import save_system
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    save_system(paper_system(read_paper(Path(job.settings["folder"]))), job.output["system"])
