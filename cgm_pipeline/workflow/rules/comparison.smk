from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.comparison.options import Fit


rule fit:
    """Compare the methods under Bernoulli missingness and under the stored mask."""
    input:
        FLOW.needs("fit", "system"),
        system=rules.system.output.system,
        slots=FLOW.given("slots", "data/interim/{patient}/slots.parquet"),
        rows=FLOW.given("slots", "data/interim/{patient}/rows.parquet"),
    output:
        comparison="data/interim/{patient}/comparison.parquet",
        curves="data/interim/{patient}/curves.parquet",
        limits="data/interim/{patient}/limits.parquet",
        findings="data/interim/{patient}/findings.json",
        record="data/interim/{patient}/records/fit.json",
    params:
        settings=STUDY.settings(Fit),
        code=code_version("fit"),
        files=named_files,
    log:
        "logs/fit/{patient}.log",
    message:
        "Comparing methods on {wildcards.patient}"
    threads: STUDY.threads(workflow, most=10, leave=1)  # one for predict, beside it
    resources:
        **resources_of("fit", STUDY),
    shell:
        job_command("fit")


FLOW.finds("fit", "comparison")


rule figure:
    """Draw the CGM figure, and the distance from the solution with its limits."""
    input:
        FLOW.needs("figure", "comparison"),
        comparison=rules.fit.output.comparison,
        curves=rules.fit.output.curves,
        findings=rules.fit.output.findings,
    output:
        cgm_figure=multiext("reports/{patient}/cgm_figure", ".png", ".pdf", ".svg"),
        solution_error=multiext("reports/{patient}/solution_error", ".png", ".pdf", ".svg"),
        curves="reports/{patient}/curves.csv",
        record="data/interim/{patient}/records/figure.json",
    params:
        settings=STUDY.settings(label=STUDY.label, title=STUDY.title),
        code=code_version("figure"),
        files=named_files,
    log:
        "logs/figure/{patient}.log",
    message:
        "Drawing the CGM figure of {wildcards.patient}"
    resources:
        **resources_of("figure", STUDY),
    shell:
        job_command("figure")


rule comparison_table:
    """Every patient's comparison."""
    input:
        rows=FLOW.gathered("fit", "comparison"),
    output:
        table=report(
            "reports/comparison.csv",
            caption="../captions/comparison.rst",
            category="Cohort",
        ),
    params:
        settings=STUDY.cohort_settings(columns=COMPARISON),
        code=code_version("table"),
        files=named_files,
    log:
        "logs/comparison_table/cohort.log",
    message:
        "Writing comparison.csv"
    resources:
        **resources_of("comparison_table", STUDY),
    shell:
        job_command("table")
