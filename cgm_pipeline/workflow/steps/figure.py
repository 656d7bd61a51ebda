"""Draw the CGM figure and the solution's error."""

from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load


class Settings(BaseSettings):
    label: str
    title: str


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.comparison.results import Findings
    from cgm_pipeline.report.comparison_figures import cgm_figure, solution_error_figure
    from cgm_pipeline.report.gallery import save_figure
    from cgm_pipeline.report.style import titled

    fit, label = job.input["fit"], job.settings.label
    curves, table = (
        pd.read_parquet(fit / f"{name}.parquet") for name in ("curves", "with_experiment")
    )
    masks, title = load(Findings, fit / "findings.json").masks, titled(job.settings.title, label)
    save_figure(cgm_figure(curves, table, masks, title), job.output.all("cgm_figure"))
    save_figure(solution_error_figure(curves, table, title), job.output.all("solution_error"))
    write_csv(job.output["curves"], curves.assign(data_label=label))
