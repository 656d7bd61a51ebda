from cgm_pipeline.workflow.layout import EXPERIMENT_PAGES, EXPERIMENTS, PAPER_EXPERIMENTS
from cgm_pipeline.workflow.versions import code_version


rule experiment:
    """Run one synthetic experiment, and draw it."""
    output:
        table="reports/experiments/{name}.csv",
        figures=multiext("reports/experiments/{name}", ".png", ".pdf", ".svg"),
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
    """Set each of the paper's claims beside what was measured, and add our own experiments."""
    input:
        claims=expand(rules.experiment.output.claims, name=EXPERIMENTS),
        tables=expand(rules.experiment.output.table, name=EXPERIMENTS),
        figures=expand(rules.experiment.output.figures, name=EXPERIMENTS),
    output:
        page=report(
            EXPERIMENT_PAGES["experiments"],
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


rule paper_experiments:
    """Write the same page for the paper's seven experiments, without waiting for our own."""
    input:
        claims=expand(rules.experiment.output.claims, name=PAPER_EXPERIMENTS),
        tables=expand(rules.experiment.output.table, name=PAPER_EXPERIMENTS),
        figures=expand(rules.experiment.output.figures, name=PAPER_EXPERIMENTS),
    output:
        page=report(
            EXPERIMENT_PAGES["paper_experiments"],
            caption="../captions/experiments.rst",
            category="Experiments",
        ),
    params:
        **step("experiments"),
    log:
        "logs/paper_experiments/cohort.log",
    message:
        "Writing the page of the paper's experiments"
    resources:
        **costs(),
    shell:
        RUN_STEP
