from dataclasses import asdict

from cgm_pipeline.cohort.sample_sheet import read_characteristics
from cgm_pipeline.workflow.steps.cohort import Corrections


rule participants:
    """Say who took part, from the sample sheet and each patient's wear."""
    input:
        page=each_with(ANYONE, rules.page.output.folder),
        survey=SURVEY,
    output:
        table="reports/participants.csv",
        summary="reports/participants_summary.csv",
        folder=directory("data/interim/_cohort/participants"),
    params:
        **step(
            "participants",
            groups={folder: member.config.group for folder, member in STUDY.members.items()},
            sheet=asdict(read_characteristics(STUDY.config.samples if STUDY.origin == "files" else None)),
        ),
    log:
        "logs/participants/cohort.log",
    message:
        "Writing participants.csv"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule status_table:
    """How each patient fared, with their warnings."""
    input:
        page=each_with(ANYONE, rules.page.output.folder),
        survey=SURVEY,
    output:
        table=report("reports/status.csv", caption="../captions/status.rst", category="Cohort"),
    params:
        **step("status_table"),
    log:
        "logs/status_table/cohort.log",
    message:
        "Writing status.csv"
    localrule: True
    shell:
        RUN_STEP


rule findings:
    """Answer each question for the whole study, with the patient as the unit."""
    input:
        predict=each_with("glucose", rules.predict.output.folder),
        fit=each_with("system", rules.fit.output.folder),
        responses=each_with("glucose", rules.responses.output.folder),
        survey=SURVEY,
    output:
        table=report("reports/findings.csv", caption="../captions/findings.rst", category="Cohort"),
        folder=directory("data/interim/_cohort/findings"),
    params:
        **step("findings"),
    log:
        "logs/findings/cohort.log",
    message:
        "Writing findings.csv"
    resources:
        **costs(minutes=2 + 0.002 * len(STUDY.members)),
    shell:
        RUN_STEP


rule study_figures:
    """Draw the study's CGM figure, and the error against the share hidden."""
    input:
        fit=each_with("system", rules.fit.output.folder),
        survey=SURVEY,
    output:
        cgm_figure=multiext("reports/cgm_figure", ".png", ".pdf", ".svg"),
        by_share=multiext("reports/comparison_by_share", ".png", ".pdf", ".svg"),
        curves="reports/cgm_figure.csv",
        shares="data/interim/_cohort/comparison_by_share.csv",
    params:
        **step("study_figures"),
    log:
        "logs/study_figures/cohort.log",
    message:
        "Drawing the study's CGM figure"
    resources:
        **costs(minutes=2 + 0.002 * len(STUDY.members), megabytes=len(STUDY.members)),
    shell:
        RUN_STEP


# The cohort's tables, and those that a setting turns on.
TABLES = [
    rules.findings.output.table,
    *rules.comparison_table.output,
    *rules.by_share_table.output,
    *(file for file in rules.cgm_tables.output if file.endswith(".csv")),
    *rules.prediction_table.output,
    *(rules.prediction_folds_table.output if STUDY.config.rolling_folds else []),
    *([rules.leave_one_out.output.table] if STUDY.config.leave_one_out else []),
    *rules.nights_table.output,
    rules.participants.output.table,
    rules.participants.output.summary,
    *rules.status_table.output,
]
# Removed by a run that does not make them.
OPTIONAL = [
    *rules.prediction_folds_table.output,
    rules.leave_one_out.output.table,
    *rules.cohort_model_file.output,
    *rules.study_figures.output,
]


rule cohort:
    """Write the cohort page, and its figures for a manuscript."""
    input:
        page=each_with(ANYONE, rules.page.output.folder),
        survey=SURVEY,
        participants=rules.participants.output.folder,
        findings=rules.findings.output.folder,
        ingest=each_with("glucose", rules.ingest.output.folder),
        summarise=each_with("glucose", rules.summarise.output.folder),
        responses=each_with("glucose", rules.responses.output.folder),
        mask=each_with("wearable", rules.mask.output.folder),
        system=each_with("system", rules.system.output.system),
        fit=each_with("system", rules.fit.output.folder),
        predict=each_with("glucose", rules.predict.output.folder),
        cgm_tables=rules.cgm_tables.output.folder,
        leave_one_out=rules.leave_one_out.output.folder if STUDY.config.leave_one_out else [],
        tables=TABLES,
        figures=lambda _: list(rules.study_figures.output) if patients_with("system") else [],
        model=cohort_model_if_any,
    output:
        page=report("reports/index.html", caption="../captions/cohort.rst", category="Cohort"),
        gallery=directory("reports/figures"),
    params:
        **step(
            "cohort",
            config=STUDY.config.model_dump(),
            corrections=STUDY.of_each(Corrections),
            other_reports=STUDY.other_reports(),
            unplaced=STUDY.unplaced,
            optional=OPTIONAL,
        ),
    log:
        "logs/cohort/cohort.log",
    message:
        "Writing the cohort page"
    resources:
        **costs(minutes=2 + 0.01 * len(STUDY.members), megabytes=len(STUDY.members)),
    shell:
        RUN_STEP


rule check:
    """Say how the run went. It fails if no patient succeeded, so it is apart from the page."""
    input:
        page=rules.cohort.output.page,
        status=rules.status_table.output.table,
        models=each_with("model", rules.model.output.model),
    output:
        outcome="data/interim/_cohort/outcome.txt",
    params:
        **step("check"),
    log:
        "logs/check/cohort.log",
    message:
        "Checking the statuses"
    localrule: True
    shell:
        RUN_STEP
