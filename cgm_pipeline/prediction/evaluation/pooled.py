"""What the patients' results add up to."""

import numpy as np
import pandas as pd

from cgm_pipeline.prediction.evaluation.skill import verdicts


def pooled_scores(prediction: pd.DataFrame) -> pd.DataFrame:
    """By horizon and model: means over patients, and coverage pooled over their rows.

    With folds, a patient counts under `beats` only if every fold does.
    """
    if "rmse_mgdl" not in prediction:
        return pd.DataFrame()
    scored = prediction.dropna(subset="rmse_mgdl")
    rows = []
    for (horizon, model), own in scored.groupby(["horizon_min", "model"], sort=False):
        rows.append(
            {
                "horizon_min": horizon,
                "model": model,
                "patients": own["patient"].nunique(),
                "beats": int(verdicts(own).eq("yes").groupby(own["patient"]).all().sum()),
                **own[["rmse_mgdl", "mard_percent", "skill"]].mean().to_dict(),
                "coverage_percent": np.average(
                    own["coverage_percent"].to_numpy(float), weights=own["n"].to_numpy(float)
                ),
            }
        )
    return pd.DataFrame(sorted(rows, key=lambda row: row["horizon_min"]))


def pooled_lows(lows: pd.DataFrame) -> pd.DataFrame:
    """Counts summed over patients, each with their own threshold, by method and aimed rate."""
    counts = ["events", "caught", "caught_15_min", "false_alarms", "days"]
    groups = lows.groupby(["method", "aimed_per_day", "chosen"], sort=False, as_index=False)
    return groups[counts].sum()
