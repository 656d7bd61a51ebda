"""findings.csv. Later releases may add to its columns, but not remove or rename them."""

from dataclasses import asdict

import pandas as pd

from cgm_pipeline.findings.sentences import details, sentence
from cgm_pipeline.findings.study import Finding

FINDINGS = [
    *("question", "horizon_min", "estimate", "low", "high", "patients", "verdict"),
    *("primary", "questions_asked", "patients_better", "patients_needed", "p_value", "in_words"),
]


def findings_table(findings: list[Finding]) -> pd.DataFrame:
    rows = [
        {
            "question": finding.question.name,
            "horizon_min": finding.horizon_min,
            **asdict(finding.pooled),
            "primary": finding.primary,
            "questions_asked": len(findings),
            "in_words": f"{sentence(finding)} {details(finding)}",
        }
        for finding in findings
    ]
    counts = dict.fromkeys(["horizon_min", "patients_needed"], "Int64")
    return pd.DataFrame(rows, columns=FINDINGS).astype(counts)
