from cgm_pipeline.windows.plan import Wishes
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


rule ingest:
    """Read a patient's raw files into Parquet, on one timeline."""
    input:
        listing=lambda wildcards: STUDY.member(wildcards.patient).listing,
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
        **step("plan", wishes=STUDY.of_each(Wishes)),
    log:
        "logs/after_ingest/{scope}.log",
    message:
        "Surveying the study"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule timeline:
    """Write all of a patient's data as one table, in real units."""
    input:
        needs("glucose"),
        ingest=rules.ingest.output.folder,
    output:
        table="reports/{patient}/timeline.csv",
    params:
        **step("timeline"),
    log:
        "logs/timeline/{patient}.log",
    message:
        "Writing the timeline of {wildcards.patient}"
    localrule: True  # it takes a second, and would be a cluster job of its own
    shell:
        RUN_STEP
