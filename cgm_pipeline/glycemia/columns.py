"""The columns of the published tables. Later releases may add to them, but not remove or rename."""

EPISODE_KINDS = ["low", "very_low", "extended_low", "high", "very_high", "extended_high"]
EPISODE_COUNTS = [f"{kind}_episodes" for kind in EPISODE_KINDS]
EPISODE_RATES = [f"{kind}_episodes_per_week" for kind in EPISODE_KINDS]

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
# These keep their places. A new metric is not listed here: its column follows them.
RELEASED_ORDER = [
    *CGM_SUMMARY,
    "sd_mgdl",
    "tight_range_percent",
    "below_range_percent",
    "above_range_percent",
    "target_low_mgdl",
    "target_high_mgdl",
    "below_target_percent",
    "in_target_percent",
    "above_target_percent",
    *EPISODE_COUNTS,
    *EPISODE_RATES,
    "median_mgdl",
    "iqr_mgdl",
    "gri",
    "lbgi",
    "hbgi",
    "adrr",
    "grade",
    "cogi",
    "j_index",
    "m_value",
    "igc",
    "mage_mgdl",
    "modd_mgdl",
    "conga24_mgdl",
    "gvp_percent",
    "sd_within_days_mgdl",
    "sd_between_days_mgdl",
    "sd_rate_mgdl_per_min",
    "sufficient",
    "flags",
    "empty_because",
]
SLICE = ["period", "part", "first_day", "last_day"]
EPISODES = ["kind", "start", "end", "duration_min", "extreme_mgdl", "ended_by"]

QUARTILES = ["group", "period", "part", "metric", "patients", "median", "q1", "q3"]
DIFFERENCES = [
    *("group", "versus_group", "period", "versus_period", "part", "metric"),
    *("patients", "versus_patients", "difference", "low", "high", "note"),
]
NIGHTS = [
    *("start", "end", "night", "asleep_min", "light_min", "deep_min", "rem_min", "awake_min"),
    *("wear_percent", "mean_mgdl", "min_mgdl", "below_range_percent", "below_range_min", "lows"),
    "rise_before_waking_mgdl",
]
