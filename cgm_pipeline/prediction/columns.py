"""The columns of the published tables. Later releases may add to them, but not remove or rename."""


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
