"""The page of the paper's experiments."""

from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load

Settings = Experiments


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.experiments.outline import Outline
    from cgm_pipeline.report.pages import write_page
    from cgm_pipeline.report.style import data_url

    names = [table.stem for table in job.input.all("tables")]
    claims = zip(names, job.input.all("claims"), strict=True)
    studies = {name: load(Outline, file) for name, file in claims}
    pictures = [file for file in job.input.all("figures") if file.suffix == ".png"]
    figures = {file.stem: data_url(file.read_bytes()) for file in pictures}
    content = {"studies": studies, "figures": figures, "settings": job.settings}
    write_page(job.output["page"], "experiments.html", label="simulated", **content)
