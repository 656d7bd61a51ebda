"""findings.csv. Later releases may add to its columns, but not remove or rename them."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from cgm_pipeline.findings.catalogue import Association
from cgm_pipeline.findings.sentences import details, sentence
from cgm_pipeline.findings.study import Finding

FINDINGS = [
    *("question", "horizon_min", "estimate", "low", "high", "patients", "verdict"),
    *("primary", "questions_asked", "patients_better", "patients_needed", "p_value", "in_words"),
    *("unit", "exploratory", "p_adjusted", "events", "moved_estimate", "moved_low", "moved_high"),
]
SIZES = ["estimate", "low", "high", "moved_estimate", "moved_low", "moved_high"]


def findings_table(findings: list[Finding]) -> pd.DataFrame:
    rows = [
        {
            "question": finding.question.name,
            "horizon_min": finding.horizon_min,
            **asdict(finding.pooled),
            "primary": finding.primary,
            "questions_asked": len(findings),
            "in_words": f"{sentence(finding)} {details(finding)}",
            "unit": finding.unit(),
            "exploratory": not finding.primary,
            "p_adjusted": finding.p_adjusted,
            "events": finding.events or None,
            **{f"moved_{end}": getattr(finding.moved, end, np.nan) for end in SIZES[:3]},
            # A fall in glucose is not always better.
            **({"patients_better": None} if isinstance(finding.question, Association) else {}),
        }
        for finding in findings
    ]
    counts = dict.fromkeys(["horizon_min", "patients_better", "patients_needed", "events"], "Int64")
    table = pd.DataFrame(rows, columns=FINDINGS).astype(counts)
    if any(finding.display_units == "mmol/L" for finding in findings):
        scales = [finding.scale if finding.is_glucose else np.nan for finding in findings]
        table = table.join(table[SIZES].mul(scales, axis=0).add_suffix("_mmol"))
    return table


def plotted_numbers(finding: Finding) -> pd.DataFrame:
    """The rows of a finding's plot: each patient, their mean, and that with a moved wearable."""
    rows = finding.gains.rename(columns={"gain": "estimate"}).to_dict("records")
    rows = [{"row": "patient", **row} for row in rows]
    for name, pooled in (("mean", finding.pooled), ("moved", finding.moved)):
        rows += [{"row": name, **asdict(pooled)}] if pooled else []
    table = pd.DataFrame(rows, columns=["row", "patient", *SIZES[:3]]).assign(unit=finding.unit())
    if finding.scale != 1:
        table = table.join((finding.scale * table[SIZES[:3]]).add_suffix("_mmol"))
    return table
