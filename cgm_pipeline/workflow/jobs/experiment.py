from importlib import import_module

from cgm_pipeline.experiments.claims import Study
from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.experiments.outline import Outline
from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.layout import EXPERIMENTS
from cgm_pipeline.workflow.records import save


def run(job: Job) -> None:
    settings = job.part(Experiments)
    module = import_module(f"cgm_pipeline.{EXPERIMENTS[job.wildcards['name']]}")
    study: Study = module.run(settings.experiment_repeats, settings.seed, job.threads)
    write_csv(job.output["table"], study.table.assign(data_label="simulated"))
    save(job.output["claims"], Outline(study.title, study.setup, study.claims))
