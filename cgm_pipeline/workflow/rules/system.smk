from cgm_pipeline.windows.recipe import Masking, Windowing


rule window:
    """Cut the wearable's streams into the slots before each glucose reading."""
    input:
        FLOW.needs("window", "wearable"),
        glucose=rules.ingest.output.glucose,
        wearables=rules.ingest.output.wearables,
        beats=rules.beats.output.table if MEASURES_BEATS else [],
        ingested=rules.ingest.output.ingested,
    output:
        slots="data/interim/{patient}/slots.parquet",
        record="data/interim/{patient}/records/window.json",
    params:
        settings=STUDY.settings(Windowing),
        code=code_version("window"),
        files=named_files,
    log:
        "logs/window/{patient}.log",
    message:
        "Windowing {wildcards.patient}"
    resources:
        **resources_of("window", STUDY),
    shell:
        job_command("window")


FLOW.finds("window", "slots")


rule mask:
    """Choose the rows, hide the noisy tuples, and see whether a system is left."""
    input:
        FLOW.needs("mask", "slots"),
        slots=rules.window.output.slots,
        glucose=rules.ingest.output.glucose,
        ingested=rules.ingest.output.ingested,
    output:
        rows="data/interim/{patient}/rows.parquet",
        quality="data/interim/{patient}/quality.json",
        record="data/interim/{patient}/records/mask.json",
    params:
        settings=STUDY.settings(Masking),
        code=code_version("mask"),
        files=named_files,
    log:
        "logs/mask/{patient}.log",
    message:
        "Masking {wildcards.patient}"
    resources:
        **resources_of("mask", STUDY),
    shell:
        job_command("mask")


FLOW.finds("mask", "system")


rule system:
    """Standardise C and g, and form ĝ = CC†g."""
    input:
        FLOW.needs("system", "system"),
        rows=rules.mask.output.rows,
        slots=rules.window.output.slots,
        glucose=rules.ingest.output.glucose,
        ingested=rules.ingest.output.ingested,
    output:
        system="data/processed/{patient}/system.parquet",
    params:
        settings=STUDY.settings(label=STUDY.label),
        code=code_version("system"),
        files=named_files,
    log:
        "logs/system/{patient}.log",
    message:
        "Forming the system of {wildcards.patient}"
    resources:
        **resources_of("system", STUDY),
    shell:
        job_command("system")
