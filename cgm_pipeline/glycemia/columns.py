"""The columns of the published tables. Later releases may add to them, but not remove or rename."""

CGM_SUMMARY = [
    "readings",
    "days",
    "cadence_min",
    "wear_percent",
    "mean_mgdl",
    "cv_percent",
    "gmi_percent",
    "very_low_percent",
    "low_percent",
    "in_range_percent",
    "high_percent",
    "very_high_percent",
    "censored",
]
