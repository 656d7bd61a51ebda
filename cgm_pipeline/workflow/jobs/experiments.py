import pandas as pd

from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.experiments.outline import Outline
from cgm_pipeline.report.experiment_figures import experiment_figure
from cgm_pipeline.report.pages import write_page
from cgm_pipeline.report.style import data_url, save_figure, titled
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load


def run(job: Job) -> None:
    studies, figures = {}, {}
    for table, claims in zip(job.input.named["tables"], job.input.named["claims"], strict=True):
        name = table.stem
        studies[name] = load(Outline, claims)
        title = titled(studies[name].title, "simulated")
        files = [file for file in job.output.named["figures"] if file.stem == name]
        save_figure(experiment_figure(name, pd.read_csv(table), title), files)
        figures[name] = data_url(files[0].read_bytes())
    content = {"studies": studies, "figures": figures, "settings": job.part(Experiments)}
    write_page(job.output["page"], "experiments.html", label="simulated", **content)
