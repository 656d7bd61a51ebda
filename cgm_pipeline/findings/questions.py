"""Each patient's gain, or estimate, under each of the study's questions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cgm_pipeline.data.twins import SharedRun
from cgm_pipeline.findings.catalogue import CLOCK, FORECAST, LOGS, METHODS, PER_MOVEMENT, WEARABLE

# A gain is in per cent, or in an association's unit. `low` and `high` are the patient's own 95%
# interval, where there is one.
GAINS = ["question", "horizon_min", "patient", "gain", "low", "high", "remark"]
# Only for methods, where the gaps are too few to matter: that they are, and the largest error.
STAKES = ["few_gaps", "worst_mgdl"]
# Only for associations: the measure of movement, the count of bouts, meals or nights, and the
# estimate with the wearable moved by whole days.
CONTEXT = ["measure", "events", "moved"]
OTHER_MEASURE = "Movement was measured in another way in"
SEEN, SHORT = "The pretrained model learnt from the readings of", "The data was too short in"
FAILED = "One of the two methods had no stable limit in"
BOTH_FAILED = "Neither method had a stable limit in"
DECIMALS = 6  # a method must not win by rounding


def patient_gains(
    scores: pd.DataFrame,
    pairs: pd.DataFrame,
    comparison: pd.DataFrame,
    responses: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """From the rows of prediction.csv, the patients' `Evaluation.gains`, and comparison.csv.

    `responses` holds the patients' `PatientResponses.estimates`.
    A patient who could not be scored has a row with no gain, and a remark that says why.
    """
    rows = [*_over_persistence(scores), *_with_against_without(pairs), *_over_rivals(comparison)]
    records = [dict(zip(GAINS + STAKES, row, strict=False)) for row in rows]
    table = pd.DataFrame(records + ([] if responses is None else _associations(responses)))
    types = {"horizon_min": "Int64", "gain": float, "events": float, "moved": float}
    table = table.reindex(columns=GAINS + STAKES + CONTEXT).astype(types)
    table["few_gaps"] = table["few_gaps"].eq(True)
    return table.assign(gain=table["gain"].round(DECIMALS))


def _associations(responses: pd.DataFrame) -> list[dict]:
    """Slopes per step and per MET cannot be averaged, so the commonest measure stands alone."""
    rows = responses.assign(remark=np.where(responses["gain"].isna(), SHORT, ""))
    moving = rows[rows["measure"].isin(PER_MOVEMENT)]
    scored = moving.groupby("measure")["gain"].count()
    chosen = max(PER_MOVEMENT, key=lambda measure: scored.get(measure, -1))
    kept = moving[moving["measure"] == chosen]
    others = moving[~moving["patient"].isin(kept["patient"])].drop_duplicates("patient")
    left_out = others.assign(gain=np.nan, measure=chosen, remark=OTHER_MEASURE)
    return [
        row for part in (rows.drop(moving.index), kept, left_out) for row in part.to_dict("records")
    ]


def _over_persistence(scores: pd.DataFrame) -> list[tuple]:
    rows = []
    for row in scores[(scores["model"] == "default") & (scores["horizon_min"] > 0)].to_dict(
        "records"
    ):
        seen = row.get("seen_in_pretraining") is True
        gain = (np.nan, np.nan, np.nan, SEEN) if seen else _skill(row)
        rows.append((FORECAST.name, row["horizon_min"], row["patient"], *gain))
    return rows


def _with_against_without(pairs: pd.DataFrame) -> list[tuple]:
    rows = []
    for row in pairs.to_dict("records"):
        question = LOGS if row["input"] == "logs" else WEARABLE if row["horizon_min"] else CLOCK
        rows.append((question.name, row["horizon_min"], row["patient"], *_skill(row)))
    return rows


def _skill(row: dict) -> tuple[float, float, float, str]:
    gain, low, high = (100 * row[name] for name in ("skill", "skill_low", "skill_high"))
    return gain, low, high, SHORT if np.isnan(gain) else ""


def _over_rivals(comparison: pd.DataFrame) -> list[tuple]:
    """By the limits under the deciding mask, so that no step or stopping time has a say."""
    ranked = comparison[comparison["decides"].eq(True) & comparison["limit_stable"].notna()]
    rows = []
    for patient, runs in ranked.groupby("patient", sort=False):
        limits = runs["limit_solution_error"].where(runs["limit_stable"].astype(bool), np.inf)
        errors = dict(zip(runs["method"], limits, strict=True))
        few = not runs["gaps_matter"].all()
        stakes = few, runs["limit_error_mgdl"].max() if few else np.nan
        for question in METHODS:
            pair = errors["tuple_msgd"], errors[question.rival]
            gain = lead(*pair), np.nan, np.nan, ("", FAILED, BOTH_FAILED)[np.isinf(pair).sum()]
            rows.append((question.name, None, patient, *gain, *stakes))
    return rows


def lead(error: float, rival_error: float) -> float:
    """By what per cent the smaller error is below the larger; negative if it is the rival's.

    It treats both methods alike, and stays within ±100 where one has no stable limit.
    """
    if error == rival_error:
        return 0.0
    smaller, larger = sorted((error, rival_error))
    return float(np.copysign(100 * (1 - smaller / larger), rival_error - error))


def persons(shared: Sequence[SharedRun]) -> dict[str, str]:
    """For each patient who shares readings, directly or through others, the first of that group."""
    groups: dict[str, frozenset[str]] = {}
    for run in shared:
        joined = frozenset().union(*(groups.get(name, {name}) for name in (run.first, run.second)))
        groups |= dict.fromkeys(joined, joined)
    return {name: min(group) for name, group in groups.items()}


def counted_once(gains: pd.DataFrame, shared: Sequence[SharedRun]) -> pd.DataFrame:
    """Patients who share readings become one, with their mean gain."""
    person = gains["patient"].replace(persons(shared)).rename("person")
    # So that a remark on a patient who was left out does not stand for one who was scored.
    ordered = gains.sort_values("gain", key=pd.isna, kind="stable")
    merged = ordered.groupby(["question", "horizon_min", person], dropna=False, sort=False).agg(
        patient=("patient", " + ".join),
        gain=("gain", "mean"),
        low=("low", "mean"),
        high=("high", "mean"),
        remark=("remark", "first"),
        few_gaps=("few_gaps", "all"),
        worst_mgdl=("worst_mgdl", "max"),
        measure=("measure", "first"),
        events=("events", "max"),
        moved=("moved", "mean"),
        records=("patient", "size"),
    )
    return merged.reset_index()[[*GAINS, *STAKES, *CONTEXT, "records"]]
