from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.prediction.evaluation.verdict import prediction_verdict
from cgm_pipeline.prediction.storage.results import load_evaluation
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.report.prediction_section import patient_prediction
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.sections.look import Look


def sections(job: Job, data: Ingested, look: Look) -> list[Section]:
    if not job.input.get("predict_scores"):
        return []
    evaluation = load_evaluation(job.input["predict_evaluation"])
    share = job.settings["config"]["train_share"]
    html = patient_prediction(evaluation, zone=data.zone, train_share=share, **vars(look))
    features = [channel.column for channel in data.selection.features]
    return [Section("Prediction", "prediction", html, prediction_verdict(evaluation, features))]
