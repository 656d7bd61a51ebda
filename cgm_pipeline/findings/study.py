"""The study's findings: every question that it can ask, pooled over its patients."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.data.twins import SharedRun
from cgm_pipeline.findings.pooling import Pooled, pool
from cgm_pipeline.findings.questions import QUESTIONS, Question, counted_once

HEADLINE_HORIZON_MIN = 30
ERRORS_IN_INTERVAL = 2 * 1.96


@dataclass(frozen=True)
class Finding:
    question: Question
    horizon_min: int | None  # None for the methods
    pooled: Pooled
    gains: pd.DataFrame  # `patient`, `gain`, `low` and `high` of those who count
    remarks: dict[str, int]  # with the number of patients that each concerns
    copies: int  # patients who were merged into another, with whom they share readings
    few_gaps: int = 0  # patients whose gaps are too few to matter to the methods
    worst_mgdl: float = np.nan  # the largest error of a method among those patients
    primary: bool = False


def find(gains: pd.DataFrame, shared: Sequence[SharedRun] = ()) -> list[Finding]:
    """From `patient_gains`. The primary question comes first."""
    findings = []
    merged = counted_once(gains, shared)
    for name, question in QUESTIONS.items():
        asked = merged[merged["question"] == name].groupby("horizon_min", dropna=False)
        findings += sorted((_finding(question, rows) for _, rows in asked), key=_from_headline)
    for index, finding in enumerate(findings):
        if finding.pooled.patients:
            return [replace(finding, primary=True), *findings[:index], *findings[index + 1 :]]
    return findings


def _finding(question: Question, rows: pd.DataFrame) -> Finding:
    scored, horizon = rows.dropna(subset="gain"), rows["horizon_min"].iloc[0]
    own_error = np.nan_to_num((scored["high"] - scored["low"]).mean() / ERRORS_IN_INTERVAL)
    return Finding(
        question,
        None if pd.isna(horizon) else int(horizon),
        pool(scored["gain"], question.worthwhile, float(own_error)),
        scored[["patient", "gain", "low", "high"]],
        Counter(filter(None, rows["remark"])),
        int((scored["records"] - 1).sum()),
        int(scored["few_gaps"].sum()),
        float(scored["worst_mgdl"][scored["few_gaps"]].max()),
    )


def _from_headline(finding: Finding) -> int:
    return abs((finding.horizon_min or 0) - HEADLINE_HORIZON_MIN)
