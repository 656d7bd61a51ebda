"""How often the intervals of cgm_differences.csv hold the truth, on simulated noise."""

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia.groups import differences
from cgm_pipeline.glycemia.metrics.catalogue import COMPARED

COHORTS = 1000


def _noise(patients: int, rng: np.random.Generator) -> pd.DataFrame:
    """Two groups in two periods. Each metric is drawn on its own, and so stands for a cohort."""
    labels = [
        (f"{group}{number}", group, period, "whole", 1)
        for group in "ab"
        for number in range(patients)
        for period in ("before", "after")
    ]
    table = pd.DataFrame(labels, columns=["patient", "group", "period", "part", "readings"])
    return table.join(pd.DataFrame(rng.normal(size=(len(table), len(COMPARED))), columns=COMPARED))


def report() -> list[dict[str, str]]:
    rng, rows = np.random.default_rng(0), []
    for patients in (3, 5, 10, 20, 50):
        draws = range(-(-COHORTS // len(COMPARED)))
        found = pd.concat(differences(_noise(patients, rng)) for _ in draws).dropna(subset="low")
        held, row = (found["low"] <= 0) & (found["high"] >= 0), {"In each group": str(patients)}
        kinds = {"Between groups": found["versus_period"] == "", "A change": found["group"] == "a"}
        for name, own in kinds.items():
            row[name] = f"{held[own].mean():.0%}" if own.any() else "no interval"
        rows.append(row)
    return rows
