from cgm_pipeline.glycemia.options import Glycemia


rule summarise:
    """Find the episodes, and compute the CGM metrics for each period, night and day."""
    input:
        FLOW.needs("summarise", "glucose"),
        glucose="data/interim/{patient}/glucose.parquet",
        ingested=rules.ingest.output.ingested,
    output:
        metrics="data/interim/{patient}/metrics.parquet",
        episodes="data/interim/{patient}/episodes.parquet",
        hourly="data/interim/{patient}/hourly.parquet",
        record="data/interim/{patient}/records/summarise.json",
    params:
        settings=STUDY.settings(Glycemia),
        code=code_version("summarise"),
        files=named_files,
    log:
        "logs/summarise/{patient}.log",
    message:
        "Summarising the glucose of {wildcards.patient}"
    resources:
        **resources_of("summarise", STUDY),
    shell:
        job_command("summarise")


rule agp:
    """Draw the ambulatory glucose profile, for print and for the patient's page."""
    input:
        FLOW.needs("agp", "glucose"),
        glucose="data/interim/{patient}/glucose.parquet",
        ingested=rules.ingest.output.ingested,
        metrics=rules.summarise.output.metrics,
        episodes=rules.summarise.output.episodes,
    output:
        pdf=report(
            "reports/{patient}/agp.pdf",
            caption="../captions/agp.rst",
            category="Glucose profiles",
            labels={"patient": "{patient}"},
        ),
        section="data/interim/{patient}/glucose_section.html",
        record="data/interim/{patient}/records/agp.json",
    params:
        settings=STUDY.settings(Glycemia, label=STUDY.label, units=STUDY.config.display_units),
        code=code_version("agp"),
        files=named_files,
    log:
        "logs/agp/{patient}.log",
    message:
        "Drawing the glucose profile of {wildcards.patient}"
    resources:
        **resources_of("agp", STUDY),
    shell:
        job_command("agp")


rule cgm_tables:
    """Every patient's CGM metrics and episodes, and how the groups and periods compare."""
    input:
        metrics=FLOW.gathered("summarise", "metrics"),
        episodes=FLOW.gathered("summarise", "episodes"),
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
        for_page=directory("data/interim/_cohort/glucose"),
    params:
        settings=STUDY.cohort_settings(),
        code=code_version("cgm_tables"),
        files=named_files,
    log:
        "logs/cgm_tables/cohort.log",
    message:
        "Writing the tables of CGM metrics"
    resources:
        **resources_of("cgm_tables", STUDY),
    shell:
        job_command("cgm_tables")
