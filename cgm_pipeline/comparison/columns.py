"""The columns of the published tables. Later releases may add to them, but not remove or rename."""

COMPARISON = [
    "missingness",
    "method",
    "solution_error",
    "residual",
    "masked_residual",
    "limit_solution_error",
    "diverged",
    "solution_error_min",
    "solution_error_max",
    "limit_stable",
    "note",
    "step_size",
    "p",
    "settled",
    "error_mgdl",
    "limit_error_mgdl",
    "by_construction",
    "best",
    "decides",
    "gaps_matter",
]
BY_SHARE = ["gaps", "hidden_share", "method", "stable", "error_mgdl", "error_sd", "note"]
