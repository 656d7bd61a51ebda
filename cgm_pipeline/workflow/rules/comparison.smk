from cgm_pipeline.comparison.columns import BY_SHARE, COMPARISON


rule fit:
    """Compare the methods under Bernoulli missingness and under the stored mask."""
    input:
        needs("system"),
        system=rules.system.output.system,
        window=if_has("wearable", rules.window.output.folder),
        mask=if_has("wearable", rules.mask.output.folder),
    output:
        folder=directory("data/interim/{patient}/fit"),
    params:
        **step("fit"),
    log:
        "logs/fit/{patient}.log",
    message:
        "Comparing methods on {wildcards.patient}"
    group:
        "compare"
    threads: max(1, min(SPARE_CORES - 1, 10))  # one is for predict, beside it
    resources:
        **costs(minutes=5),
    shell:
        RUN_STEP


rule figure:
    """Draw the CGM figure, and the distance from the solution with its limits."""
    input:
        needs("system"),
        fit=rules.fit.output.folder,
    output:
        cgm_figure=multiext("reports/{patient}/cgm_figure", ".png", ".pdf", ".svg"),
        solution_error=multiext("reports/{patient}/solution_error", ".png", ".pdf", ".svg"),
        curves="reports/{patient}/curves.csv",
    params:
        **step("figure"),
    log:
        "logs/figure/{patient}.log",
    message:
        "Drawing the CGM figure of {wildcards.patient}"
    group:
        "compare"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule comparison_table:
    """Every patient's comparison."""
    input:
        rows=each_with("system", rules.fit.output.folder),
    output:
        table=report(
            "reports/comparison.csv",
            caption="../captions/comparison.rst",
            category="Cohort",
        ),
    params:
        **step("table", file="comparison.parquet", columns=COMPARISON),
    log:
        "logs/comparison_table/cohort.log",
    message:
        "Writing comparison.csv"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule by_share_table:
    """Every patient's errors as more and more is hidden."""
    input:
        rows=each_with("system", rules.fit.output.folder),
    output:
        table=report(
            "reports/comparison_by_share.csv",
            caption="../captions/comparison_by_share.rst",
            category="Cohort",
        ),
    params:
        **step("table", file="by_share.parquet", columns=BY_SHARE),
    log:
        "logs/by_share_table/cohort.log",
    message:
        "Writing comparison_by_share.csv"
    resources:
        **costs(),
    shell:
        RUN_STEP
