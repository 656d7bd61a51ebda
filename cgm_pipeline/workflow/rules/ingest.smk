from cgm_pipeline.formats.options import Reading
from cgm_pipeline.workflow.raw_files import as_inputs


if STUDY.origin == "demo":

    rule simulate:
        """Write a simulated patient as raw files."""
        output:
            folder=directory("data/demo/{patient}"),
        params:
            settings=STUDY.settings(),
            code=code_version("simulate"),
            files=named_files,
        log:
            "logs/simulate/{patient}.log",
        message:
            "Simulating {wildcards.patient}"
        resources:
            **resources_of("simulate", STUDY),
        shell:
            job_command("simulate")


rule split_table:
    """Parse a file of many patients once, so that each can then take their own rows."""
    input:
        lambda wildcards: as_inputs(STUDY.tables[wildcards.table].files),
    output:
        table="data/interim/_tables/{table}.sqlite",
    params:
        settings=lambda wildcards: STUDY.tables[wildcards.table].settings,
        code=code_version("split_table"),
        files=named_files,
    log:
        "logs/split_table/{table}.log",
    message:
        "Reading a file of several patients"
    resources:
        **resources_of("split_table", STUDY),
    shell:
        job_command("split_table")


rule ingest:
    """Read a patient's raw files into Parquet, on one timeline."""
    input:
        STUDY.raw_files,
        tables=STUDY.split_tables,
    output:
        glucose="data/interim/{patient}/glucose.parquet",
        events="data/interim/{patient}/events.parquet",
        wearables=directory("data/interim/{patient}/wearables"),
        ingested="data/interim/{patient}/ingested.json",
        record="data/interim/{patient}/records/ingest.json",
    params:
        settings=STUDY.settings(Reading, sources=STUDY.listing),
        code=code_version("ingest"),
        files=named_files,
    log:
        "logs/ingest/{patient}.log",
    message:
        "Reading {wildcards.patient}"
    threads: STUDY.threads(workflow, most=4)
    resources:
        **resources_of("ingest", STUDY),
    shell:
        job_command("ingest")


FLOW.finds("ingest", "glucose", "wearable")


checkpoint shared_readings:
    """Find patients who share a run of readings. Only a page whose warning changes is rewritten."""
    input:
        glucose=expand(rules.ingest.output.glucose, patient=STUDY.members),
    output:
        pairs="data/interim/_cohort/shared_readings.json",
        warnings="data/interim/_cohort/shared_warnings.json",
    params:
        settings=STUDY.cohort_settings(),
        code=code_version("shared_readings"),
        files=named_files,
    log:
        "logs/shared_readings/cohort.log",
    message:
        "Looking for readings that patients share"
    resources:
        **resources_of("shared_readings", STUDY),
    shell:
        job_command("shared_readings")
