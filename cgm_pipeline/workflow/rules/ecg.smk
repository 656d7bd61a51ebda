from cgm_pipeline.ecg.options import names_beats
from cgm_pipeline.windows.recipe import Windowing

MEASURES_BEATS = any(
    names_beats(member.config.features, member.config.noise_column)
    for member in STUDY.members.values()
)


if MEASURES_BEATS:

    rule beats:
        """Measure heart rate, variability and QT in the slots before each glucose reading."""
        input:
            FLOW.needs("beats", "wearable"),
            glucose=rules.ingest.output.glucose,
            wearables=rules.ingest.output.wearables,
            ingested=rules.ingest.output.ingested,
        output:
            table="data/interim/{patient}/beats.parquet",
            record="data/interim/{patient}/records/beats.json",
        params:
            settings=STUDY.settings(Windowing),
            code=code_version("beats"),
            files=named_files,
        log:
            "logs/beats/{patient}.log",
        message:
            "Measuring the heart of {wildcards.patient}"
        resources:
            **resources_of("beats", STUDY),
        shell:
            job_command("beats")

    FLOW.finds("beats", "beats")


# Defined in any case, so that the page removes the table of an earlier run that had these features.
rule beats_csv:
    """Publish the features of each recorded slot."""
    input:
        FLOW.needs("beats_csv", "beats"),
        table="data/interim/{patient}/beats.parquet",
    output:
        table="reports/{patient}/beats.csv",
    params:
        settings=STUDY.settings(label=STUDY.label),
        code=code_version("beats_csv"),
        files=named_files,
    log:
        "logs/beats_csv/{patient}.log",
    message:
        "Writing beats.csv of {wildcards.patient}"
    localrule: True
    shell:
        job_command("beats_csv")
