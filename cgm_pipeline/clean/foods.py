"""The names and nutrients that logs give, as one row for each time at which something was eaten."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.patient import NUTRIENTS, empty
from cgm_pipeline.data.reading import CARBS
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.formats.raw.log import MEAL

UNDER_ONE_NAME = 15 * MINUTE


def with_names_carried_down(foods: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Name the foods of one file that follow a named one within minutes.

    A diary often writes a meal's name only beside its first food.
    """
    named = foods[foods["kind"] == MEAL]
    if named.empty:
        return foods
    eaten = np.union1d(foods["time"], events.loc[events["kind"] == CARBS, "time"])
    unnamed = pd.DataFrame({"time": np.setdiff1d(eaten, named["time"])})
    carried = pd.merge_asof(unnamed, named, on="time", tolerance=UNDER_ONE_NAME).dropna()
    return pd.concat([foods, carried]).sort_values("time", kind="stable")


def food_table(foods: pd.DataFrame) -> pd.DataFrame:
    """Make `PatientData.named_meals` of entries with `time`, `kind`, `amount` and `label`."""
    if foods.empty:
        return empty("named_meals")
    is_name = foods["kind"] == MEAL
    names = foods[is_name].drop_duplicates(["time", "label"]).groupby("time")["label"]
    amounts = foods[~is_name].groupby(["time", "kind"])["amount"].sum().unstack()
    table = amounts.reindex(np.unique(foods["time"]), columns=list(NUTRIENTS)).astype(float)
    table.insert(0, "meal", names.agg("; ".join).reindex(table.index).astype("str"))
    return table.rename_axis(index="time", columns=None).reset_index()
