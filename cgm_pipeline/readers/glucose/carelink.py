"""Medtronic CareLink: a section per device, each with its own header, newest rows first."""

import pandas as pd

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, matching, rows_with
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.readers.glucose.export import UNIT, Export, unit_in

SENSOR_RANGE = (40.0, 400.0)


def find(document: Document) -> Export | None:
    return document.in_one_sheet(_in_sheet)


def _in_sheet(sheet: Sheet) -> Export | None:
    if rows_with(sheet.head, r"\bISIG\b").empty:
        return None
    grid = sheet.grid
    starts = [row for row in rows_with(grid, r"\bISIG\b")[:1000] if _sensor_column(grid.loc[row])]
    if not starts:
        return None
    times, values, units, other_rows = [], [], set(), 0
    for start, stop in zip(starts, [*starts[1:], grid.index[-1] + 1], strict=True):
        names, sensor = headers(grid.loc[start]), _sensor_column(grid.loc[start])
        date = next(iter(matching(names, "^(?:date|datum|data|fecha|dato)$")), 1)
        clock = next(iter(matching(names, "^time$")), date + 1)
        section = grid.loc[start + 1 : stop - 1]
        section = section[section[date].str.contains(r"^\d")]
        readings = section[section[sensor] != ""]
        times.append(joined(readings[date], readings[clock]))
        values.append(readings[sensor])
        units.add(unit_in(names[sensor]))
        # The first column with a unit holds the meter's readings.
        if (meter := matching(names, UNIT)[0]) != sensor:
            other_rows += int((section[meter] != "").sum())
    unit = units.pop() if len(units) == 1 else None
    cells = pd.concat(times), pd.concat(values)
    return Export("carelink", *cells, unit, other_rows, clipped=SENSOR_RANGE)


def _sensor_column(header: pd.Series) -> int:
    """The column before the sensor's raw current, which is "ISIG" in every language; else 0."""
    names = headers(header)
    named = matching(names, r"^sensor glucose \(")
    before = [column - 1 for column in matching(names, r"\bisig\b")]
    return next((c for c in named + before if c > 2 and unit_in(names[c])), 0)
