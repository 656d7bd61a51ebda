rule low_warnings_table:
    """Lows caught and false alarms, by patient and method."""
    input:
        evaluations=FLOW.gathered("predict", "evaluation"),
    output:
        table=report(
            "reports/low_warnings.csv",
            caption="../captions/low_warnings.rst",
            category="Cohort",
        ),
    params:
        settings=STUDY.cohort_settings(),
        code=code_version("low_warnings_table"),
        files=named_files,
    log:
        "logs/low_warnings_table/cohort.log",
    message:
        "Writing low_warnings.csv"
    resources:
        **resources_of("low_warnings_table", STUDY),
    shell:
        job_command("low_warnings_table")
