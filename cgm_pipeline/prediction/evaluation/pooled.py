"""What the patients' results add up to."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from cgm_pipeline.comparison.verdict import count_patients
from cgm_pipeline.prediction.evaluation.skill import FALSE_ALARM_LEVEL, MIN_STRETCHES
from cgm_pipeline.prediction.evaluation.verdict import NO_CHANGE, lows_verdict, percent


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
                "beats": int((own["skill_low"] > 0).groupby(own["patient"]).all().sum()),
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


def more_than_chance(found: int, judged: int) -> bool:
    """Each patient's verdict can be a false alarm, so a large cohort is bound to have some."""
    return bool(found and bdtrc(found - 1, judged, FALSE_ALARM_LEVEL) <= FALSE_ALARM_LEVEL)


def cohort_prediction_verdict(
    prediction: pd.DataFrame, lows: pd.DataFrame | None = None
) -> list[str]:
    """A line for each task, from the rows of prediction.csv and the patients' `lows` tables."""
    if prediction.empty:
        return []
    lines = []
    for horizon, rows in prediction[prediction["model"] == "default"].groupby("horizon_min"):
        if horizon:
            lines.append(_tally(f"The {horizon}-minute forecast beat {NO_CHANGE}", rows, ""))
        else:
            lines.append(
                _tally(
                    "The wearable helped to estimate glucose beyond the time of day",
                    rows,
                    "_over_clock",
                )
            )
    if lows is not None and len(lows):
        lines.append(lows_verdict(pooled_lows(lows)))
    return lines


def _tally(claim: str, rows: pd.DataFrame, over: str) -> str:
    judged = rows[rows[f"stretches{over}"] >= MIN_STRETCHES]
    if judged.empty:
        return f"We cannot tell whether t{claim[1:]}: every test period is too short."
    found = int((judged[f"skill{over}_low"] > 0).sum())
    text = f"{claim} in {found} of {count_patients(len(judged))}"
    if found and not more_than_chance(found, len(judged)):
        text += ", which chance could explain"
    mean = judged[f"skill{over}"].mean()
    text += f". On average, error {'fell' if mean >= 0 else 'rose'} by {percent(abs(mean))}."
    if len(judged) < len(rows):
        text += f" For {len(rows) - len(judged)} more, the test period is too short to tell."
    return text
