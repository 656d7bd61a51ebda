"""The study's findings: every question that it can ask, pooled over its patients."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cgm_pipeline.data.twins import SharedRun
from cgm_pipeline.data.units import MGDL_PER_MMOL
from cgm_pipeline.findings.catalogue import PER_MOVEMENT, QUESTIONS, Association, Question
from cgm_pipeline.findings.options import Asking
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS, LEVEL, Pooled, holm, pool
from cgm_pipeline.findings.questions import counted_once

HEADLINE_HORIZON_MIN = 30
ERRORS_IN_INTERVAL = 2 * 1.96


@dataclass(frozen=True)
class Finding:
    question: Question
    horizon_min: int | None  # None for the methods
    pooled: Pooled
    gains: pd.DataFrame  # `patient`, `gain`, `low`, `high` and `moved` of those who count
    remarks: dict[str, int]  # with the number of patients that each concerns
    copies: int  # patients who were merged into another, with whom they share readings
    few_gaps: int = 0  # patients whose gaps are too few to matter to the methods
    worst_mgdl: float = np.nan  # the largest error of a method among those patients
    primary: bool = False
    named: bool = False  # whether the study named its primary question
    p_adjusted: float = np.nan  # for the number of exploratory questions
    withheld: Literal["", "moved", "corrected"] = ""  # why an interval clear of zero is no "yes"
    moved: Pooled | None = None  # with the wearable moved by whole days
    measure: str = ""  # of movement
    events: int = 0  # the bouts, meals or nights behind it
    display_units: str = "mg/dL"

    @property
    def per(self) -> str:
        """What an association's estimate refers to, such as "per 10 g"."""
        return PER_MOVEMENT.get(self.measure) or getattr(self.question, "per", "")

    @property
    def is_glucose(self) -> bool:
        return isinstance(self.question, Association) and not self.question.in_points

    def unit(self, glucose: str = "mg/dL") -> str:
        if not isinstance(self.question, Association):
            return "%"
        return f"{glucose if self.is_glucose else 'percentage points'} {self.per}".strip()

    @property
    def scale(self) -> float:
        """The factor from the estimate to the unit in which it is shown."""
        return 1 / MGDL_PER_MMOL if self.is_glucose and self.display_units == "mmol/L" else 1.0


def find(
    gains: pd.DataFrame, shared: Sequence[SharedRun] = (), asking: Asking | None = None
) -> list[Finding]:
    """From `patient_gains`. The primary question comes first."""
    asking, findings = asking or Asking(), []
    merged, named = counted_once(gains, shared), asking.primary_question
    for name, question in QUESTIONS.items():
        rows = merged[merged["question"] == name]
        asked = [_finding(question, own) for _, own in rows.groupby("horizon_min", dropna=False)]
        if name == named:  # it keeps its place even if nobody can answer it
            asked = asked or [_finding(question, rows)]
        elif isinstance(question, Association):
            # Where nobody ever had a low or left the range, there is nothing to explain.
            asked = [each for each in asked if each.gains["gain"].any()]
        findings += sorted(asked, key=_from_headline)
    findings = [replace(f, named=bool(named), display_units=asking.display_units) for f in findings]
    for index, finding in enumerate(findings):
        if finding.question.name == named if named else finding.pooled.patients:
            others = [*findings[:index], *findings[index + 1 :]]
            return [replace(finding, primary=True), *_corrected(others)]
    return findings


def _corrected(exploratory: list[Finding]) -> list[Finding]:
    """Only a study that named its primary question loses a "yes" to the correction."""
    tested = [n for n, each in enumerate(exploratory) if each.pooled.patients >= FEWEST_PATIENTS]
    findings, p_values = list(exploratory), [exploratory[n].pooled.p_value for n in tested]
    for index, p_adjusted in zip(tested, holm(p_values), strict=True):
        finding = replace(findings[index], p_adjusted=float(p_adjusted))
        if finding.named and finding.pooled.verdict == "yes" and p_adjusted >= 2 * LEVEL:
            finding = _withheld(finding, "corrected")
        findings[index] = finding
    return findings


def _finding(question: Question, rows: pd.DataFrame) -> Finding:
    scored, horizon = rows.dropna(subset="gain"), rows["horizon_min"].max()
    own_error = np.nan_to_num((scored["high"] - scored["low"]).mean() / ERRORS_IN_INTERVAL)
    two_sided = isinstance(question, Association)
    finding = Finding(
        question,
        None if pd.isna(horizon) else int(horizon),
        pool(scored["gain"], question.worthwhile, float(own_error), two_sided),
        scored[["patient", "gain", "low", "high", "moved"]],
        Counter(filter(None, rows["remark"])),
        int((scored["records"] - 1).sum()),
        int(scored["few_gaps"].sum()),
        float(scored["worst_mgdl"][scored["few_gaps"]].max()),
        measure=next(iter(rows["measure"].dropna()), ""),
        events=int(scored["events"].sum()),
    )
    if (both := scored.dropna(subset="moved")).empty:
        return finding
    finding = replace(finding, moved=pool(both["moved"], question.worthwhile, two_sided=True))
    if finding.pooled.verdict == "yes" and shows_the_same(both["gain"], both["moved"]):
        return _withheld(finding, "moved")
    return finding


def shows_the_same(real: ArrayLike, moved: ArrayLike) -> bool:
    """Say whether a wearable that was moved by whole days gives what the real one gave.

    It does if it gives half as much, or if it points the same way beyond chance and the real one
    does not exceed it beyond chance.
    """
    real, moved = np.asarray(real, float), np.asarray(moved, float)
    real, moved = np.sign(real.mean()) * np.array([real, moved])
    if moved.mean() >= real.mean() / 2:
        return True
    return pool(moved, 1).low > 0 and not pool(real - moved, 1).low > 0


def _withheld(finding: Finding, why: Literal["moved", "corrected"]) -> Finding:
    return replace(finding, pooled=replace(finding.pooled, verdict="cannot tell"), withheld=why)


def _from_headline(finding: Finding) -> int:
    return abs((finding.horizon_min or 0) - HEADLINE_HORIZON_MIN)
