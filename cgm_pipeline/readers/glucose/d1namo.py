"""D1NAMO's glucose.csv: date, time, glucose (mmol/L, clipped at 2.2 and 22.2), type."""

import pandas as pd

from cgm_pipeline.files.grid import headers, rows_with
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.readers.glucose.export import Export

COLUMNS = ("date", "time", "glucose", "type")
CLIPPED = (39.7, 399.9)


def find(grid: pd.DataFrame) -> Export | None:
    for row in rows_with(grid.head(5000), "^glucose$")[:20]:
        names = headers(grid.loc[row])
        if set(COLUMNS) <= set(names) <= {*COLUMNS, "comments", ""}:
            date, time, glucose, kind = map(names.index, COLUMNS)
            body = grid.loc[row + 1 :]
            body = body[body[glucose] != ""]
            readings = body[body[kind].str.lower().str.rstrip(".") == "cgm"]
            if readings.empty and body[kind].str.contains("sensor|egv|sgv", case=False).any():
                return None  # the same headers, from elsewhere
            times, other_rows = joined(readings[date], readings[time]), len(body) - len(readings)
            return Export("d1namo", times, readings[glucose], None, other_rows, clipped=CLIPPED)
    return None
