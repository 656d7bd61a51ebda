"""The columns of the tables of predictions, and what their models are called on a page."""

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


def skill_columns(over: str = "") -> list[str]:
    return [f"skill{over}", f"skill{over}_low", f"skill{over}_high", f"stretches{over}"]


PREDICTION = [
    "horizon_min",
    "model",
    "n",
    "rmse_mgdl",
    "mae_mgdl",
    "mard_percent",
    "skill",
    "skill_low",
    "skill_high",
    "coverage_percent",
    "interval_width_mgdl",
    *(f"{grid}_{zone}_percent" for grid in ("clarke", "parkes") for zone in "abcde"),
    *(f"{event}_{what}" for event in ("low", "high") for what in ("n", "sensitivity", "precision")),
    "stretches",
    *skill_columns("_over_clock"),
    "note",
    "seen_in_pretraining",
]
# What `note` can say. It is for people to read, and no code depends on it.
BORROWED = "Too few readings for a model of the patient's own: this is the {model} forecast."
NOT_HELD_OUT = "Not held out: the pretrained model learnt from this patient's readings."

LOW_WARNINGS = [
    "method",
    "events",
    "caught",
    "caught_15_min",
    "false_alarms",
    "days",
    "median_lead_min",
    "threshold_mgdl",
    "aimed_per_day",
]
