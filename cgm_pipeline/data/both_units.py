"""Tables with mmol/L beside mg/dL."""

from typing import TYPE_CHECKING

from cgm_pipeline.data.units import MGDL_PER_MMOL

if TYPE_CHECKING:
    import pandas as pd

# In a table with a row for each metric, these columns are in the metric's unit.
SIZES = ["median", "q1", "q3", "difference", "low", "high"]


def in_both_units(table: "pd.DataFrame", display_units: str) -> "pd.DataFrame":
    """For mmol/L, add a `_mmol` column for each `_mgdl` one, and likewise each metric's row.

    The new columns come last, because programs may rely on the places of the others.
    """
    import pandas as pd

    if display_units != "mmol/L":
        return table
    columns = dict(table.items())
    for name, column in table.items():
        if "_mgdl" in str(name):
            columns[str(name).replace("_mgdl", "_mmol")] = column.astype(float) / MGDL_PER_MMOL
    table = pd.DataFrame(columns).reset_index(drop=True)
    if "metric" not in table or table.empty:
        return table
    rows = table[table["metric"].str.contains("_mgdl")]
    sizes = {name: rows[name] / MGDL_PER_MMOL for name in SIZES if name in rows}
    rows = rows.assign(metric=rows["metric"].str.replace("_mgdl", "_mmol"), **sizes)
    return pd.concat([table, rows]).sort_index(kind="stable")
