"""The questions that a study can answer, and each patient's gain under them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.twins import SharedRun
from cgm_pipeline.prediction.columns import NOT_HELD_OUT

# A gain is in per cent. `low` and `high` are the patient's own 95% interval, where there is one.
GAINS = ["question", "horizon_min", "patient", "gain", "low", "high", "remark"]
SEEN, SHORT = "The pretrained model learnt from the readings of", "The data was too short in"
FAILED, BOTH_FAILED = "One of the two methods failed in", "Both methods failed in"
DECIMALS = 6  # a method must not win by rounding


@dataclass(frozen=True)
class Question:
    """Its sentence is "`subject` `verb` `rest`". The horizon takes the place of {}."""

    name: str
    subject: str
    verb: str
    rest: str
    worthwhile: float = 1.0  # per cent; a "no" rules out a gain of this size
    rival: str = ""  # the method that ℓ-tuple mSGD is compared with


WEARABLE = Question("wearable_helps_forecast", "the wearable", "help", "the {}-minute forecast")
FORECAST = Question(
    "forecast_beats_persistence",
    "the {}-minute forecast",
    "beat",
    "the guess that glucose stays the same",
)
CLOCK = Question(
    "wearable_beyond_clock", "the wearable", "help", "to estimate glucose beyond the time of day"
)
LOGS = Question("logs_help_forecast", "the meal and dose logs", "help", "the {}-minute forecast")
METHODS = (
    Question("tuple_msgd_beats_sgd", "ℓ-tuple mSGD", "beat", "SGD", 5.0, "sgd"),
    Question("tuple_msgd_beats_msgd", "ℓ-tuple mSGD", "beat", "mSGD", 5.0, "msgd"),
)
# The first that a study can ask is its primary question, so no result has a say in that.
QUESTIONS = {question.name: question for question in (WEARABLE, FORECAST, CLOCK, LOGS, *METHODS)}


def patient_gains(
    scores: pd.DataFrame, pairs: pd.DataFrame, comparison: pd.DataFrame
) -> pd.DataFrame:
    """From the rows of prediction.csv, the patients' `Evaluation.gains`, and comparison.csv.

    A patient who could not be scored has a row with no gain, and a remark that says why.
    """
    rows = [*_over_persistence(scores), *_with_against_without(pairs), *_over_rivals(comparison)]
    table = pd.DataFrame(rows, columns=GAINS).astype({"horizon_min": "Int64", "gain": float})
    return table.assign(gain=table["gain"].round(DECIMALS))


def _over_persistence(scores: pd.DataFrame) -> list[tuple]:
    rows = []
    for row in scores[(scores["model"] == "default") & (scores["horizon_min"] > 0)].to_dict(
        "records"
    ):
        seen = NOT_HELD_OUT in str(row["note"])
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
    rows, own_gaps = [], comparison[comparison["missingness"] != "bernoulli"]
    for patient, runs in own_gaps.groupby("patient", sort=False):
        failed = runs["diverged"].astype(bool) | runs["solution_error"].isna()
        errors = dict(zip(runs["method"], runs["solution_error"].mask(failed, np.inf), strict=True))
        for question in METHODS:
            pair = errors["tuple_msgd"], errors[question.rival]
            remark = ("", FAILED, BOTH_FAILED)[np.isinf(pair).sum()]
            rows.append((question.name, None, patient, lead(*pair), np.nan, np.nan, remark))
    return rows


def lead(error: float, rival_error: float) -> float:
    """By what per cent the smaller error is below the larger; negative if it is the rival's.

    It treats both methods alike, and stays within ±100 where a run diverged to an infinite error.
    """
    if error == rival_error:
        return 0.0
    smaller, larger = sorted((error, rival_error))
    return float(np.copysign(100 * (1 - smaller / larger), rival_error - error))


def counted_once(gains: pd.DataFrame, shared: Sequence[SharedRun]) -> pd.DataFrame:
    """Patients who share readings, directly or through others, become one with their mean gain."""
    groups: dict[str, frozenset[str]] = {}
    for run in shared:
        joined = frozenset().union(*(groups.get(name, {name}) for name in (run.first, run.second)))
        groups |= dict.fromkeys(joined, joined)
    person = gains["patient"].map(lambda name: min(groups.get(name, {name}))).rename("person")
    # So that a remark on a patient who was left out does not stand for one who was scored.
    ordered = gains.sort_values("gain", key=pd.isna, kind="stable")
    merged = ordered.groupby(["question", "horizon_min", person], dropna=False, sort=False).agg(
        patient=("patient", " + ".join),
        gain=("gain", "mean"),
        low=("low", "mean"),
        high=("high", "mean"),
        remark=("remark", "first"),
        records=("patient", "size"),
    )
    return merged.reset_index()[[*GAINS, "records"]]
