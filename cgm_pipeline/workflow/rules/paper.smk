"""The system that the paper's authors published stands in for ingest, window and mask."""

from cgm_pipeline.workflow.layout import PAPER_FILES


if not STUDY.config.paper_files:

    rule download:
        """Fetch the authors' three files. Those in place are kept, if their SHA-256 is right."""
        output:
            files=[update(str(file)) for file in PAPER_FILES],
        params:
            settings=STUDY.cohort_settings(url=STUDY.config.paper_url),
            code=code_version("download"),
            files=named_files,
        log:
            "logs/download/cohort.log",
        message:
            "Downloading the authors' files"
        localrule: True
        shell:
            job_command("download")


rule ingest:
    """Check the authors' files."""
    input:
        STUDY.raw_files,
    output:
        ingested="data/interim/{patient}/ingested.json",
        record="data/interim/{patient}/records/ingest.json",
    params:
        settings=STUDY.settings(folder=STUDY.paper_folder, sources=STUDY.listing),
        code=code_version("paper_ingest"),
        files=named_files,
    log:
        "logs/ingest/{patient}.log",
    message:
        "Reading the authors' files"
    resources:
        **resources_of("ingest", STUDY),
    shell:
        job_command("paper_ingest")


FLOW.finds("ingest", "system")


rule system:
    """Form ĝ = CC†g from the authors' C and g."""
    input:
        FLOW.needs("system", "system"),
    output:
        system="data/processed/{patient}/system.parquet",
    params:
        settings=STUDY.settings(folder=STUDY.paper_folder),
        code=code_version("paper_system"),
        files=named_files,
    log:
        "logs/system/{patient}.log",
    message:
        "Forming the paper's system"
    resources:
        **resources_of("system", STUDY),
    shell:
        job_command("paper_system")
