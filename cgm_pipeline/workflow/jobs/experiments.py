"""The synthetic experiments."""

from importlib import import_module

from cgm_pipeline.experiments.claims import Study
from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job, Record

FOLDER = layout.REPORTS / "experiments"


def experiment(job: Job) -> Record:
    from dataclasses import asdict

    settings = Experiments(**job.spec["experiments"])
    run = import_module(f"cgm_pipeline.experiments.{job.name}").run
    study: Study = run(settings.experiment_repeats, settings.seed, job.threads)
    write_csv(FOLDER / f"{job.name}.csv", study.table.assign(data_label="simulated"))
    return {"title": study.title, "setup": study.setup, "claims": [asdict(c) for c in study.claims]}


def experiments_page(job: Job) -> Record:
    from cgm_pipeline.report.experiments_page import write_experiments_report

    studies = {name: job.earlier("experiment", name) for name in job.spec["names"]}
    write_experiments_report(studies, job.spec["experiments"], FOLDER)
    return {}
