"""What to call models in prose and figures."""

from cgm_pipeline.comparison.names import METHOD_NAMES

MODEL_NAMES = METHOD_NAMES | {
    "default": "Default",
    "with_wearable": "Forecast with wearable",
    "without_wearable": "Forecast without wearable",
    "with_logs": "Forecast with logs",
    "without_logs": "Forecast without logs",
    "pretrained": "Pretrained, untouched",
    "cohort": "Cohort model",
    "time_of_day": "Time of day",
    "time_of_day_and_wearable": "Time of day and wearable",
    "impute_ridge": "Mean imputation, ridge",
    "boosting": "Gradient boosting",
    "persistence": "Persistence",
    "mean": "Training mean",
}

WARNING_NAMES = {
    "default": "Default forecast",
    "trend": "15-minute trend",
    "current": "Current value",
}
