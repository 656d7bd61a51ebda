"""Readings that stand for the same moment."""

import pandas as pd

from cgm_pipeline.errors import InputError

DISAGREEMENT_MGDL = 10


def merge_repeats(readings: pd.DataFrame) -> pd.DataFrame:
    groups = readings.groupby(["patient", "time"], as_index=False)
    return groups.agg(glucose_mgdl=("glucose_mgdl", "mean"), censored=("censored", "all"))


def refuse_mixed_people(readings: pd.DataFrame, where: object, remedy: str) -> None:
    values = readings.groupby(["patient", "time"])["glucose_mgdl"]
    clashes = int(((values.max() - values.min()) > DISAGREEMENT_MGDL).sum())
    if clashes > max(0.2 * values.ngroups, 12):
        cause = f"{clashes:,} timestamps have two different readings, as if from two people"
        raise InputError(where, cause, remedy)
