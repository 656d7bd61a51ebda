from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.windows.recipe import Recipe


rule cohort_model:
    """Train one forecast on every patient's past."""
    input:
        glucose=FLOW.each("glucose", "data/interim/{patient}/glucose.parquet"),
        ingested=FLOW.each("glucose", rules.ingest.output.ingested),
        shared="data/interim/_cohort/shared_readings.json",
    output:
        model="data/processed/_cohort/model.json",
        fit="data/interim/_cohort/cohort_model.json",
        record="data/interim/_cohort/records/cohort_model.json",
    params:
        settings=STUDY.cohort_settings(Reading, Prediction),
        code=code_version("cohort_model"),
        files=named_files,
    log:
        "logs/cohort_model/cohort.log",
    message:
        "Training the cohort model"
    resources:
        **resources_of("cohort_model", STUDY),
    shell:
        job_command("cohort_model")


# The paper's system has no readings to train on.
WITH_COHORT = STUDY.config.cohort_model and STUDY.origin != "paper"
if WITH_COHORT:
    FLOW.involve_everyone()


rule predict:
    """Train on a patient's past, and score on their future."""
    input:
        FLOW.needs("predict", "glucose", uses="system"),
        glucose="data/interim/{patient}/glucose.parquet",
        ingested=rules.ingest.output.ingested,
        events=rules.ingest.output.events if STUDY.origin != "paper" else [],
        slots=FLOW.given("system", "data/interim/{patient}/slots.parquet"),
        cohort=rules.cohort_model.output.fit if WITH_COHORT else [],
        cohort_model=rules.cohort_model.output.model if WITH_COHORT else [],
    output:
        scores="data/interim/{patient}/scores.parquet",
        folds="data/interim/{patient}/folds.parquet",
        evaluation="data/interim/{patient}/evaluation.zip",
        model="data/interim/{patient}/model.json",
        held_out="data/interim/{patient}/held_out.csv",
        record="data/interim/{patient}/records/predict.json",
    params:
        settings=STUDY.settings(Reading, Recipe, Prediction, label=STUDY.label),
        code=code_version("predict"),
        files=named_files,
    log:
        "logs/predict/{patient}.log",
    message:
        "Predicting {wildcards.patient}"
    resources:
        **resources_of("predict", STUDY),
    shell:
        job_command("predict")


FLOW.finds("predict", "model")


rule model:
    """Publish the model and its held-out predictions, if there was enough to train on."""
    input:
        FLOW.needs("model", "model"),
        model=rules.predict.output.model,
        held_out=rules.predict.output.held_out,
    output:
        model="data/processed/{patient}/model.json",
        held_out="reports/{patient}/held_out.csv",
    params:
        settings=STUDY.settings(),
        code=code_version("publish"),
        files=named_files,
    log:
        "logs/model/{patient}.log",
    message:
        "Saving the model of {wildcards.patient}"
    localrule: True
    shell:
        job_command("publish")


rule prediction_table:
    """Every patient's held-out scores."""
    input:
        rows=FLOW.gathered("predict", "scores"),
    output:
        table=report(
            "reports/prediction.csv",
            caption="../captions/prediction.rst",
            category="Cohort",
        ),
    params:
        settings=STUDY.cohort_settings(columns=PREDICTION),
        code=code_version("table"),
        files=named_files,
    log:
        "logs/prediction_table/cohort.log",
    message:
        "Writing prediction.csv"
    resources:
        **resources_of("prediction_table", STUDY),
    shell:
        job_command("table")


rule prediction_folds_table:
    """The scores of each rolling-origin fold."""
    input:
        rows=FLOW.gathered("predict", "folds"),
    output:
        table="reports/prediction_folds.csv",
    params:
        settings=STUDY.cohort_settings(columns=["fold", *PREDICTION, "skipped"]),
        code=code_version("table"),
        files=named_files,
    log:
        "logs/prediction_folds_table/cohort.log",
    message:
        "Writing prediction_folds.csv"
    resources:
        **resources_of("prediction_folds_table", STUDY),
    shell:
        job_command("table")


rule leave_one_out:
    """Predict each patient from the others."""
    input:
        glucose=FLOW.each("glucose", "data/interim/{patient}/glucose.parquet"),
        ingested=FLOW.each("glucose", rules.ingest.output.ingested),
        slots=FLOW.each("system", "data/interim/{patient}/slots.parquet"),
    output:
        scores="data/interim/_cohort/left_out.parquet",
        table="reports/prediction_lopo.csv",
    params:
        settings=STUDY.cohort_settings(Prediction, each=Recipe),
        code=code_version("leave_one_out"),
        files=named_files,
    log:
        "logs/leave_one_out/cohort.log",
    message:
        "Leaving each patient out"
    resources:
        **resources_of("leave_one_out", STUDY),
    shell:
        job_command("leave_one_out")


FLOW.optional("prediction_folds_table", wanted=STUDY.config.rolling_folds > 0)
FLOW.optional("leave_one_out", wanted=STUDY.config.leave_one_out)
