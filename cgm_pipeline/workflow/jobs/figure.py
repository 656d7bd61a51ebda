import pandas as pd

from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.output import write_csv
from cgm_pipeline.report.comparison_figures import cgm_figure, solution_error_figure
from cgm_pipeline.report.style import save_figure, titled
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load


def run(job: Job) -> None:
    curves, table = (pd.read_parquet(job.input[name]) for name in ("curves", "comparison"))
    masks, label = load(Findings, job.input["findings"]).masks, job.settings["label"]
    title, files = titled(job.settings["title"], label), job.output.named
    save_figure(cgm_figure(curves, table, masks, title), files["cgm_figure"])
    save_figure(solution_error_figure(curves, table, title), files["solution_error"])
    write_csv(job.output["curves"], curves.assign(data_label=label))
