"""The numbers behind the study's figures on methods, in which each patient counts once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.names import BERNOULLI, EXPERIMENT

OWN = "own_gaps"  # whichever missingness decides for a patient
PANELS = (BERNOULLI, OWN, EXPERIMENT)
POINTS = np.linspace(0, 1, 101)  # shares of a run, since a sample sheet may vary the steps
QUARTILES = {"low": 0.25, "median": 0.5, "high": 0.75}


@dataclass(frozen=True)
class StudyCurves:
    # By `gaps`, `method` and `share_of_run`: the QUARTILES over patients of the share of the
    # starting error that is left. A run that has blown up counts as infinite.
    curves: pd.DataFrame
    # By `gaps`, `method` and `person`: `p`, `stable`, `settled` and `limit_error_mgdl`.
    ends: pd.DataFrame


def study_curves(
    curves: pd.DataFrame, comparison: pd.DataFrame, persons: Mapping[str, str]
) -> StudyCurves:
    """From the patients' curves and comparisons, stacked. `persons` joins those who are one."""
    runs = comparison.dropna(subset="limit_stable")
    runs = runs.assign(
        gaps=runs["missingness"].mask(runs["decides"].astype(bool), OWN),
        person=runs["patient"].replace(persons),
        stable=runs["limit_stable"].astype(bool),
        settled=runs["settled"].astype(bool),
    )
    runs, keys = runs[runs["gaps"].isin(PANELS)], ["patient", "missingness", "method"]
    by_run = {key: _left(curve) for key, curve in curves.groupby(keys)}
    tables = []
    for (gaps, method), rows in runs.groupby(["gaps", "method"], sort=False):
        left = [
            np.mean([by_run[key] for key in own[keys].itertuples(index=False, name=None)], axis=0)
            for _, own in rows.groupby("person")
        ]
        about = {"gaps": gaps, "method": method, "patients": len(left), "share_of_run": POINTS}
        tables.append(pd.DataFrame(about | _quartiles(np.array(left))))
    ends = runs.groupby(["gaps", "method", "person"], sort=False).agg(
        p=("p", "mean"),
        stable=("stable", "all"),
        settled=("settled", "all"),
        limit_error_mgdl=("limit_error_mgdl", "mean"),
    )
    return StudyCurves(pd.concat(tables, ignore_index=True), ends.reset_index())


def study_by_share(by_share: pd.DataFrame, persons: Mapping[str, str], error: str) -> pd.DataFrame:
    """By `gaps`, `method` and `hidden_share`: the QUARTILES of the column `error` over patients.

    A method without a stable limit counts as infinite, so that its failures cannot flatter it.
    """
    keys = ["gaps", "method", "hidden_share"]
    known = by_share.assign(
        person=by_share["patient"].replace(persons),
        error=by_share[error].where(by_share["stable"].astype(bool), np.inf),
    )
    rows = []
    for key, records in known.groupby(keys, sort=False):
        errors = records.groupby("person")["error"].mean().to_numpy()
        counts = {"patients": len(errors), "unstable": int(np.isinf(errors).sum())}
        rows.append(dict(zip(keys, key, strict=True)) | counts | _quartiles(errors))
    return pd.DataFrame(rows)


def _left(curve: pd.DataFrame) -> np.ndarray:
    steps, errors = curve["step"].to_numpy(float), curve["solution_error"].to_numpy()
    left = np.interp(POINTS, steps / steps[-1], errors / errors[0])
    return np.where(np.isnan(left), np.inf, left)


def _quartiles(values: np.ndarray) -> dict[str, np.ndarray]:
    """Along the first axis. NumPy's own would make NaN of an infinite neighbour."""
    ordered, last = np.sort(values, axis=0), len(values) - 1
    return {
        name: (ordered[int(np.floor(share * last))] + ordered[int(np.ceil(share * last))]) / 2
        for name, share in QUARTILES.items()
    }
