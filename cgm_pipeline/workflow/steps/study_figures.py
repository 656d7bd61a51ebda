"""Draw the study's CGM figure, and its figure of the error against the share hidden."""

from cgm_pipeline.comparison.columns import BY_SHARE, COMPARISON
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.plan import load_shared_runs
from cgm_pipeline.workflow.steps.table import gather

CURVES = ["missingness", "method", "step", "solution_error"]


def run(job: Job) -> None:
    from cgm_pipeline.findings.questions import persons
    from cgm_pipeline.findings.study_curves import study_by_share, study_curves
    from cgm_pipeline.report.gallery import save_figure
    from cgm_pipeline.report.pages import cohort_label
    from cgm_pipeline.report.study_figures import by_share_figure, study_cgm_figure
    from cgm_pipeline.report.style import titled

    if not (fitted := job.each("fit")):
        cause = "no patient has a wearable that makes a system"
        raise InputError(job.output["cgm_figure"], cause, "See reports/status.csv for why")
    label = cohort_label({person.label for person in fitted})
    title = titled("All patients", label) if label else ""
    same = persons(load_shared_runs(job.input["survey"]))
    study = study_curves(
        gather(job.each("fit", "curves.parquet"), CURVES),
        gather(job.each("fit", "with_experiment.parquet"), COMPARISON),
        same,
    )
    save_figure(study_cgm_figure(study, title), job.output.all("cgm_figure"))
    write_csv(job.output["curves"], study.curves.assign(data_label=label))
    by_share = gather(job.each("fit", "by_share.parquet"), BY_SHARE)
    in_mgdl = bool(by_share["error_mgdl"].notna().any())
    shares = study_by_share(by_share, same, "error_mgdl" if in_mgdl else "error_sd")
    write_csv(job.output["shares"], shares.assign(data_label=label))
    save_figure(by_share_figure(shares, in_mgdl, title), job.output.all("by_share"))
