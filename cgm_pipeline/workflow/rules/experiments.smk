from cgm_pipeline.workflow.layout import EXPERIMENTS
from cgm_pipeline.workflow.versions import code_version


rule experiment:
    """Run one synthetic experiment."""
    input:
        lambda _: wiring.first_run_mark(),
    output:
        table="reports/experiments/{name}.csv",
        claims="data/interim/_experiments/{name}.claims.json",
    wildcard_constraints:
        name="|".join(EXPERIMENTS),
    params:
        library=lambda wildcards: code_version("experiment", EXPERIMENTS[wildcards.name]),
        **step("experiment"),
    log:
        "logs/experiment/{name}.log",
    message:
        "Running the experiment {wildcards.name}"
    threads: lambda wildcards: 8 if wildcards.name == "solver_map" else 1
    resources:
        **costs(minutes=15),
    shell:
        RUN_STEP


rule experiments:
    """Set each of the paper's claims beside what was measured."""
    input:
        claims=expand(rules.experiment.output.claims, name=EXPERIMENTS),
        tables=expand(rules.experiment.output.table, name=EXPERIMENTS),
    output:
        figures=expand(
            "reports/experiments/{name}.{kind}", name=EXPERIMENTS, kind=["png", "pdf", "svg"]
        ),
        page=report(
            "reports/experiments/index.html",
            caption="../captions/experiments.rst",
            category="Experiments",
        ),
    params:
        **step("experiments"),
    log:
        "logs/experiments/cohort.log",
    message:
        "Writing the page of experiments"
    resources:
        **costs(),
    shell:
        RUN_STEP
