from cgm_pipeline.glycemia.columns import CGM_SUMMARY


rule summarise:
    """Compute the CGM metrics."""
    input:
        FLOW.needs("summarise", "glucose"),
        glucose="data/interim/{patient}/glucose.parquet",
        ingested=rules.ingest.output.ingested,
    output:
        summary="data/interim/{patient}/summary.parquet",
        profile="data/interim/{patient}/profile.parquet",
        record="data/interim/{patient}/records/summarise.json",
    params:
        settings=STUDY.settings(),
        code=code_version("summarise"),
        files=named_files,
    log:
        "logs/summarise/{patient}.log",
    message:
        "Summarising the glucose of {wildcards.patient}"
    resources:
        **resources_of("summarise", STUDY),
    shell:
        JOB


rule cgm_summary_table:
    """Every patient's CGM metrics."""
    input:
        rows=FLOW.gathered("summarise", "summary"),
    output:
        table=report(
            "reports/cgm_summary.csv",
            caption="../captions/cgm_summary.rst",
            category="Cohort",
        ),
    params:
        settings=STUDY.cohort_settings(columns=CGM_SUMMARY),
        code=code_version("table"),
        files=named_files,
    log:
        "logs/cgm_summary_table/cohort.log",
    message:
        "Writing cgm_summary.csv"
    resources:
        **resources_of("cgm_summary_table", STUDY),
    shell:
        job_command("table")
