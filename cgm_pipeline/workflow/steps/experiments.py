"""The page of the paper's experiments."""

from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load

Settings = Experiments


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.experiments.outline import Outline
    from cgm_pipeline.report.experiment_figures import experiment_figure
    from cgm_pipeline.report.pages import write_page
    from cgm_pipeline.report.style import data_url, save_figure, titled

    studies, figures = {}, {}
    for table, claims in zip(job.input.all("tables"), job.input.all("claims"), strict=True):
        name = table.stem
        studies[name] = load(Outline, claims)
        title = titled(studies[name].title, "simulated")
        files = [file for file in job.output.all("figures") if file.stem == name]
        save_figure(experiment_figure(name, pd.read_csv(table), title), files)
        figures[name] = data_url(files[0].read_bytes())
    content = {"studies": studies, "figures": figures, "settings": job.settings}
    write_page(job.output["page"], "experiments.html", label="simulated", **content)
