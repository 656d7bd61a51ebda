rule beats:
    """Measure heart rate, variability and QT in the slots before each glucose reading."""
    input:
        needs("ecg"),
        ingest=rules.ingest.output.folder,
    output:
        folder=directory("data/interim/{patient}/beats"),
    params:
        **step("beats", plan=FLOW.plan),
    log:
        "logs/beats/{patient}.log",
    message:
        "Measuring the heart of {wildcards.patient}"
    group:
        "window"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule window:
    """Cut the wearable's streams into the slots before each glucose reading."""
    input:
        needs("wearable"),
        ingest=rules.ingest.output.folder,
        beats=if_has("ecg", rules.beats.output.folder),
    output:
        folder=directory("data/interim/{patient}/window"),
    params:
        **step("window", plan=FLOW.plan),
    log:
        "logs/window/{patient}.log",
    message:
        "Windowing {wildcards.patient}"
    group:
        "window"
    resources:
        **costs(minutes_per_gb=0.05),
    shell:
        RUN_STEP


rule mask:
    """Choose the rows, hide the noisy tuples, and see whether a system is left."""
    input:
        needs("wearable"),
        ingest=rules.ingest.output.folder,
        window=rules.window.output.folder,
    output:
        folder=directory("data/interim/{patient}/mask"),
    params:
        **step("mask", plan=FLOW.plan),
    log:
        "logs/mask/{patient}.log",
    message:
        "Masking {wildcards.patient}"
    group:
        "window"
    resources:
        **costs(),
    shell:
        RUN_STEP


checkpoint after_mask:
    """Decide who has beats and a system."""
    input:
        FLOW.request("after_mask"),
        beats=each_with("ecg", rules.beats.output.folder),
        window=each_with("wearable", rules.window.output.folder),
        mask=each_with("wearable", rules.mask.output.folder),
    output:
        decisions="data/interim/{scope}/after_mask.json",
    params:
        **step("decide"),
    log:
        "logs/after_mask/{scope}.log",
    message:
        "Seeing who has a system"
    localrule: True
    shell:
        RUN_STEP


rule beats_csv:
    """Publish the features of each recorded slot."""
    input:
        needs("beats"),
        beats=rules.beats.output.folder,
    output:
        table="reports/{patient}/beats.csv",
    params:
        **step("beats_csv"),
    log:
        "logs/beats_csv/{patient}.log",
    message:
        "Writing beats.csv of {wildcards.patient}"
    localrule: True
    shell:
        RUN_STEP


rule system:
    """Standardise C and g, and form ĝ = CC†g."""
    input:
        needs("system"),
        ingest=rules.ingest.output.folder,
        window=if_has("wearable", rules.window.output.folder),
        mask=if_has("wearable", rules.mask.output.folder),
    output:
        system="data/processed/{patient}/system.parquet",
    params:
        **(step("paper_system") if PAPER else step("system", plan=FLOW.plan)),
    log:
        "logs/system/{patient}.log",
    message:
        "Forming the system of {wildcards.patient}"
    group:
        "compare"
    resources:
        **costs(),
    shell:
        RUN_STEP
