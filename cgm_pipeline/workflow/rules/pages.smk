rule page:
    """Write a patient's page, from the outputs of every rule that applies to them."""
    input:
        unpack(FLOW.results),
    output:
        page=report(
            "reports/{patient}/index.html",
            caption="../captions/patient.rst",
            category="Patients",
            labels={"patient": "{patient}"},
        ),
        record="data/interim/{patient}/records/page.json",
    params:
        settings=STUDY.settings(
            config=STUDY.shown_config,
            label=STUDY.label,
            title=STUDY.title,
            warnings=FLOW.shared_warnings,
            obsolete=FLOW.obsolete,
        ),
        code=code_version("page"),
        files=named_files,
    log:
        "logs/page/{patient}.log",
    message:
        "Writing the page of {wildcards.patient}"
    resources:
        **resources_of("page", STUDY),
    shell:
        job_command("page")


rule status_table:
    """How each patient fared, with their warnings."""
    input:
        records=FLOW.gathered("page", "record"),
    output:
        table=report(
            "reports/status.csv",
            caption="../captions/status.rst",
            category="Cohort",
        ),
    params:
        settings=STUDY.cohort_settings(),
        code=code_version("status_table"),
        files=named_files,
    log:
        "logs/status_table/cohort.log",
    message:
        "Writing status.csv"
    localrule: True
    shell:
        job_command("status_table")


rule cohort:
    """Write the cohort page."""
    input:
        records=FLOW.gathered("page", "record"),
        glucose=rules.cgm_tables.output.for_page,
        hourly=FLOW.gathered("summarise", "hourly"),
        comparison=FLOW.gathered("fit", "comparison"),
        findings=FLOW.gathered("fit", "findings"),
        scores=FLOW.gathered("predict", "scores"),
        evaluations=FLOW.gathered("predict", "evaluation"),
        folds=FLOW.gathered("predict", "folds"),
        left_out=rules.leave_one_out.output.scores if STUDY.config.leave_one_out else [],
        tables=FLOW.tables(),
    output:
        page=report(
            "reports/index.html",
            caption="../captions/cohort.rst",
            category="Cohort",
        ),
    params:
        settings=STUDY.cohort_settings(
            config=STUDY.config.model_dump(),
            other_reports=STUDY.other_reports(),
            obsolete=FLOW.unwanted(),
        ),
        code=code_version("cohort"),
        files=named_files,
    log:
        "logs/cohort/cohort.log",
    message:
        "Writing the cohort page"
    resources:
        **resources_of("cohort", STUDY),
    shell:
        job_command("cohort")


rule check:
    """Say how the run went. It fails if no patient succeeded, so it is apart from the page."""
    input:
        page=rules.cohort.output.page,
        status=rules.status_table.output.table,
    output:
        touch("data/interim/_cohort/checked"),
    params:
        settings=STUDY.cohort_settings(),
        code=code_version("check"),
        files=named_files,
    log:
        "logs/check/cohort.log",
    message:
        "Checking the statuses"
    localrule: True
    shell:
        job_command("check")
