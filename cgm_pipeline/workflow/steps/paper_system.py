"""Form ĝ = CC†g from the authors' C and g."""

from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.paper_ingest import Settings


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.datasets.paper import read_paper
    from cgm_pipeline.windows.build import paper_system
    from cgm_pipeline.windows.system import save_system

    save_system(paper_system(read_paper(job.settings.paper_folder)), job.output["system"])
