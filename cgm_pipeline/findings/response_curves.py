"""The study's curves of glucose around bouts and meals, in which each patient counts once."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cgm_pipeline.findings.pooling import FEWEST_PATIENTS, LEVEL
from cgm_pipeline.findings.study import Finding


def mean_curves(curves: pd.DataFrame, finding: Finding, same: Mapping[str, str]) -> pd.DataFrame:
    """Pool the patients' `PatientResponses.curves` of one finding, with Student's 95% interval.

    `same` gives one name to patients who share readings.
    """
    own = curves[
        (curves["question"] == finding.question.name) & (curves["measure"] == finding.measure)
    ]
    person = own["patient"].replace(dict(same))
    each = own.groupby(["line", "minute", person], sort=False)["change_mgdl"].mean().dropna()
    pooled = each.groupby(["line", "minute"]).agg(["count", "mean", "sem"])
    enough = pooled["count"] >= FEWEST_PATIENTS
    reach = np.where(enough, stdtrit(pooled["count"] - 1, 1 - LEVEL) * pooled["sem"], np.nan)
    columns = {
        "patients": pooled["count"],
        "change_mgdl": pooled["mean"],
        "low_mgdl": pooled["mean"] - reach,
        "high_mgdl": pooled["mean"] + reach,
    }
    return pd.DataFrame(columns).reset_index()
