from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.windows.plan import Masking

# The paper's system has no readings to train on.
WITH_COHORT = STUDY.config.cohort_model and not PAPER
SURVEY = "data/interim/_cohort/after_ingest.json"


rule cohort_model:
    """Train one forecast on every patient's past."""
    input:
        ingest=each_with("glucose", rules.ingest.output.folder),
        survey=SURVEY,
    output:
        folder=directory("data/interim/_cohort/cohort_model"),
    params:
        **step("cohort_model"),
    log:
        "logs/cohort_model/cohort.log",
    message:
        "Training the cohort model"
    resources:
        **costs(minutes=5 + 0.02 * len(STUDY.members)),
    shell:
        RUN_STEP


rule predict:
    """Train on a patient's past, and score on their future."""
    input:
        needs("glucose"),
        ingest=rules.ingest.output.folder,
        window=if_has("system", rules.window.output.folder),
        cohort_model=rules.cohort_model.output.folder if WITH_COHORT else [],
    output:
        folder=directory("data/interim/{patient}/predict"),
    params:
        **step("predict", plan=FLOW.plan),
    log:
        "logs/predict/{patient}.log",
    message:
        "Predicting {wildcards.patient}"
    group:
        "compare"
    resources:
        **costs(minutes=5, megabytes=wiring.MORE_FOR_PREDICT_MB),
    shell:
        RUN_STEP


checkpoint after_predict:
    """Decide who had enough readings for a model."""
    input:
        FLOW.request("after_predict"),
        predict=each_with("glucose", rules.predict.output.folder),
        cohort_model=rules.cohort_model.output.folder if WITH_COHORT else [],
    output:
        decisions="data/interim/{scope}/after_predict.json",
    params:
        **step("decide"),
    log:
        "logs/after_predict/{scope}.log",
    message:
        "Seeing who has a model"
    localrule: True
    shell:
        RUN_STEP


rule model:
    """Publish the model and its held-out predictions."""
    input:
        needs("model"),
        folder=rules.predict.output.folder,
    output:
        model="data/processed/{patient}/model.json",
        held_out="reports/{patient}/held_out.csv",
    params:
        **step("publish"),
    log:
        "logs/model/{patient}.log",
    message:
        "Saving the model of {wildcards.patient}"
    localrule: True
    shell:
        RUN_STEP


rule cohort_model_file:
    """Publish the cohort's model."""
    input:
        folder=rules.cohort_model.output.folder,
    output:
        model="data/processed/_cohort/model.json",
    params:
        **step("publish"),
    log:
        "logs/cohort_model_file/cohort.log",
    message:
        "Saving the cohort model"
    localrule: True
    shell:
        RUN_STEP


cohort_model_if_any = lambda wildcards: (
    rules.cohort_model_file.output if WITH_COHORT and FLOW.has(COHORT, "model") else []
)


rule prediction_table:
    """Every patient's held-out scores and low warnings."""
    input:
        predict=each_with("glucose", rules.predict.output.folder),
        cohort_model=cohort_model_if_any,  # published with its scores
    output:
        scores=report(
            "reports/prediction.csv",
            caption="../captions/prediction.rst",
            category="Cohort",
        ),
        lows=report(
            "reports/low_warnings.csv",
            caption="../captions/low_warnings.rst",
            category="Cohort",
        ),
    params:
        **step("prediction_table"),
    log:
        "logs/prediction_table/cohort.log",
    message:
        "Writing prediction.csv"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule prediction_folds_table:
    """The scores of each rolling-origin fold."""
    input:
        rows=each_with("glucose", rules.predict.output.folder),
    output:
        table="reports/prediction_folds.csv",
    params:
        **step("table", file="folds.parquet", columns=["fold", *PREDICTION, "skipped"]),
    log:
        "logs/prediction_folds_table/cohort.log",
    message:
        "Writing prediction_folds.csv"
    resources:
        **costs(),
    shell:
        RUN_STEP


rule leave_one_out:
    """Predict each patient from the others."""
    input:
        ingest=each_with("glucose", rules.ingest.output.folder),
        window=[] if PAPER else each_with("system", rules.window.output.folder),
        survey=SURVEY,
    output:
        table="reports/prediction_lopo.csv",
        folder=directory("data/interim/_cohort/leave_one_out"),
    params:
        **step("leave_one_out", masking=STUDY.of_each(Masking)),
    log:
        "logs/leave_one_out/cohort.log",
    message:
        "Leaving each patient out"
    resources:
        **costs(minutes=2 + len(STUDY.members), megabytes=3 * len(STUDY.members)),
    shell:
        RUN_STEP
