"""Run one of the paper's synthetic experiments, and draw it."""

from importlib import import_module

from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.layout import EXPERIMENTS
from cgm_pipeline.workflow.records import save

Settings = Experiments


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.experiments.claims import Experiment
    from cgm_pipeline.experiments.outline import Outline
    from cgm_pipeline.report.experiment_figures import experiment_figure
    from cgm_pipeline.report.experiment_style import save_figure
    from cgm_pipeline.report.style import titled

    name = job.wildcards["name"]
    module = import_module(f"cgm_pipeline.{EXPERIMENTS[name]}")
    study: Experiment = module.run(job.settings.experiment_repeats, job.settings.seed, job.threads)
    write_csv(job.output["table"], study.table.assign(data_label="simulated"))
    save(job.output["claims"], Outline(study.title, study.setup, study.claims))
    published, title = pd.read_csv(job.output["table"]), titled(study.title, "simulated")
    save_figure(experiment_figure(name, published, title), job.output.all("figures"))
