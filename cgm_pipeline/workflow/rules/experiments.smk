from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.workflow.layout import EXPERIMENTS


rule experiment:
    """Run one synthetic experiment."""
    output:
        table="reports/experiments/{name}.csv",
        claims="data/interim/_experiments/{name}.claims.json",
    wildcard_constraints:
        name="|".join(EXPERIMENTS),
    params:
        settings=STUDY.cohort_settings(Experiments, patients={}),
        code=lambda wildcards: code_version("experiment", EXPERIMENTS[wildcards.name]),
        files=named_files,
    log:
        "logs/experiment/{name}.log",
    message:
        "Running the experiment {wildcards.name}"
    threads: lambda wildcards: 8 if wildcards.name == "solver_map" else 1
    resources:
        **resources_of("experiment", STUDY),
    shell:
        job_command("experiment")


rule experiments:
    """Set each of the paper's claims beside what was measured."""
    input:
        claims=expand(rules.experiment.output.claims, name=EXPERIMENTS),
        tables=expand(rules.experiment.output.table, name=EXPERIMENTS),
    output:
        figures=expand("reports/experiments/{name}.{kind}", name=EXPERIMENTS, kind=["png", "pdf", "svg"]),
        page=report(
            "reports/experiments/index.html",
            caption="../captions/experiments.rst",
            category="Experiments",
        ),
    params:
        settings=STUDY.cohort_settings(Experiments, patients={}),
        code=code_version("experiments"),
        files=named_files,
    log:
        "logs/experiments/cohort.log",
    message:
        "Writing the page of experiments"
    resources:
        **resources_of("experiments", STUDY),
    shell:
        job_command("experiments")
