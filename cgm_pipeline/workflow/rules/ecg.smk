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
            table="data/processed/{patient}/beats.parquet",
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
            JOB
