from cgm_pipeline.windows.recipe import Wishes
from cgm_pipeline.workflow.layout import PAPER_FILES

DOWNLOADS = PAPER and not STUDY.config.paper_files


if STUDY.origin == "demo":

    rule simulate:
        """Write a simulated patient as raw files."""
        output:
            files=directory("data/demo/{patient}"),
        params:
            **step("simulate"),
        log:
            "logs/simulate/{patient}.log",
        message:
            "Simulating {wildcards.patient}"
        group:
            "read"
        resources:
            **costs(),
        shell:
            RUN_STEP


if DOWNLOADS:

    rule download:
        """Fetch the authors' three files. Those in place are kept, if their SHA-256 is right."""
        output:
            files=[update(str(file)) for file in PAPER_FILES],
        params:
            **step("download"),
        log:
            "logs/download/cohort.log",
        message:
            "Downloading the authors' files"
        localrule: True
        shell:
            RUN_STEP


rule split_table:
    """Parse a file of many patients once, so that each can then take their own rows."""
    input:
        listing=lambda wildcards: STUDY.tables[wildcards.table],
    output:
        table="data/interim/_tables/{table}.sqlite",
    params:
        **step("split_table"),
    log:
        "logs/split_table/{table}.log",
    message:
        "Reading a file of several patients"
    resources:
        **costs(minutes=15),
    shell:
        RUN_STEP


rule ingest:
    """Read a patient's raw files into Parquet, on one timeline."""
    input:
        listing=lambda wildcards: STUDY.member(wildcards.patient).listing,
        tables=lambda wildcards: STUDY.member(wildcards.patient).tables,
        simulated=rules.simulate.output.files if STUDY.origin == "demo" else [],
        downloaded=rules.download.output.files if DOWNLOADS else [],
    output:
        folder=directory("data/interim/{patient}/ingest"),
    params:
        **step("paper_ingest" if PAPER else "ingest"),
    log:
        "logs/ingest/{patient}.log",
    message:
        "Reading {wildcards.patient}"
    group:
        "read"
    threads: max(1, min(SPARE_CORES, 4))
    resources:
        **costs(minutes_per_gb=0.5),
    shell:
        RUN_STEP


checkpoint after_ingest:
    """Decide who has glucose and a wearable, choose the recipe, and find shared readings."""
    input:
        FLOW.request("after_ingest"),
        ingest=each_with(ANYONE, rules.ingest.output.folder),
    output:
        decisions="data/interim/{scope}/after_ingest.json",
    params:
        **step("survey", wishes=STUDY.of_each(Wishes)),
    log:
        "logs/after_ingest/{scope}.log",
    message:
        "Surveying the study"
    resources:
        **costs(),
    shell:
        RUN_STEP
