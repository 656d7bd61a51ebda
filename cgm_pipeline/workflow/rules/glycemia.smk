from cgm_pipeline.glycemia.columns import NIGHTS


rule summarise:
    """Compute the CGM metrics and episodes, and the tables of days, meals and sensors."""
    input:
        needs("glucose"),
        ingest=rules.ingest.output.folder,
    output:
        folder=directory("data/interim/{patient}/summarise"),
    params:
        **step("summarise"),
    log:
        "logs/summarise/{patient}.log",
    message:
        "Summarising the glucose of {wildcards.patient}"
    group:
        "describe"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule responses:
    """Relate glucose to bouts of activity, to meals and to sleep."""
    input:
        needs("glucose"),
        ingest=rules.ingest.output.folder,
    output:
        folder=directory("data/interim/{patient}/responses"),
    params:
        **step("responses"),
    log:
        "logs/responses/{patient}.log",
    message:
        "Seeing what moved the glucose of {wildcards.patient}"
    localrule: True  # it takes a second, and would be a cluster job of its own
    shell:
        RUN_STEP


rule agp:
    """Draw the ambulatory glucose profile, for print and for the patient's page."""
    input:
        needs("glucose"),
        ingest=rules.ingest.output.folder,
        summarise=rules.summarise.output.folder,
    output:
        pdf=report(
            "reports/{patient}/agp.pdf",
            caption="../captions/agp.rst",
            category="Glucose profiles",
            labels={"patient": "{patient}"},
        ),
        folder=directory("data/interim/{patient}/agp"),
    params:
        **step("agp"),
    log:
        "logs/agp/{patient}.log",
    message:
        "Drawing the glucose profile of {wildcards.patient}"
    group:
        "describe"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule nights_table:
    """Every patient's nights, with their glucose."""
    input:
        rows=each_with("glucose", rules.agp.output.folder),
    output:
        table="reports/nights.csv",
    params:
        **step("table", file="nights.parquet", columns=NIGHTS),
    log:
        "logs/nights_table/cohort.log",
    message:
        "Writing nights.csv"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule cgm_tables:
    """Every patient's metrics, episodes, days, meals, bouts and sensors, and how groups compare."""
    input:
        summarise=each_with("glucose", rules.summarise.output.folder),
        responses=each_with("glucose", rules.responses.output.folder),
    output:
        summary=report(
            "reports/cgm_summary.csv",
            caption="../captions/cgm_summary.rst",
            category="Cohort",
        ),
        metrics="reports/cgm_metrics.csv",
        episodes="reports/episodes.csv",
        groups="reports/cgm_groups.csv",
        differences="reports/cgm_differences.csv",
        days="reports/days.csv",
        meals="reports/meals.csv",
        bouts="reports/bouts.csv",
        agreement="reports/sensor_agreement.csv",
        folder=directory("data/interim/_cohort/cgm_tables"),
    params:
        **step("cgm_tables"),
    log:
        "logs/cgm_tables/cohort.log",
    message:
        "Writing the tables of CGM metrics"
    resources:
        **costs(),
    shell:
        RUN_STEP
