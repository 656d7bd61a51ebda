"""What the patients' results add up to."""

from collections import Counter
from typing import Any

import pandas as pd

from cgm_pipeline.comparison.names import METHOD_NAMES, MISSINGNESS_NAMES


def mean_scores(prediction: pd.DataFrame) -> list[dict[str, Any]]:
    """By horizon and model: means over patients, and coverage pooled over their rows."""
    rows = []
    scored = prediction.dropna(subset="rmse_mgdl")
    for (horizon, model), own in scored.groupby(["horizon_min", "model"], sort=False):
        rows.append(
            {
                "horizon_min": horizon,
                "model": model,
                "patients": own["patient"].nunique(),
                "beats": int((own.groupby("patient")["skill_low"].min() > 0).sum()),
                **own[["rmse_mgdl", "mard_percent", "skill"]].mean().to_dict(),
                "coverage_percent": own["coverage_percent"].to_numpy(float)
                @ own["n"].to_numpy(float)
                / own["n"].sum(),
            }
        )
    return sorted(rows, key=lambda row: row["horizon_min"])


def cohort_verdict(patients: list[dict[str, Any]], prediction: pd.DataFrame) -> list[str]:
    lines = []
    for kind, name in MISSINGNESS_NAMES.items():
        bests = [patient["best"][kind] for patient in patients if kind in patient["best"]]
        wins = Counter(best[0] for best in bests if len(best) == 1)
        parts = [
            f"{METHOD_NAMES[method]} ends nearest x* in {n}" for method, n in wins.most_common()
        ]
        if tied := sum(len(best) > 1 for best in bests):
            parts.append(f"the best methods tie in {tied}")
        if lost := bests.count([]):
            parts.append(f"all diverge in {lost}")
        if bests:
            lines.append(f"{name}, {_patients(len(bests))}: {'; '.join(parts)}.")
    for row in mean_scores(prediction):
        if row["model"] == "default":
            horizon = row["horizon_min"]
            claim = (
                f"The {horizon}-minute forecast beats persistence"
                if horizon
                else "The wearable alone beats the training mean"
            )
            count = f"{row['beats']} of {_patients(row['patients'])}"
            lines.append(f"{claim} in {count}; its mean skill is {row['skill']:z.0%}.")
    return lines


def _patients(count: int) -> str:
    return f"{count} patient{'s' * (count != 1)}"
