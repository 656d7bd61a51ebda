"""The columns of the published tables. Later releases may add to them, but not remove or rename."""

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
]
