"""A Libre reader dumped by glucometerutils. No header: time, value, meal, method, comment."""

import pandas as pd

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import TOP_ROWS
from cgm_pipeline.formats import libre
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import Export, NoReadings

_MARK = r"\((?:sensor|scan|blood|ketone)\)"
_COMMENT_COLUMNS = (4, 3)  # early versions have no method


def find(document: Document) -> Export | NoReadings | None:
    return document.in_one_sheet(_in_sheet)


def _in_sheet(sheet: Sheet) -> Export | NoReadings | None:
    top = sheet.head.head(TOP_ROWS)
    comment = next((c for c in _COMMENT_COLUMNS if c in top and _mostly_marked(top[c])), None)
    if comment is None:
        return None
    comments = sheet.grid[comment]
    readings = sheet.grid[comments.str.match(r"\(sensor\)", case=False)]
    if readings.empty:
        return NoReadings("glucometerutils", "scans or finger sticks")
    other_rows = int(comments.str.match(_MARK, case=False).sum()) - len(readings)
    times, values = readings[0], readings[1]
    return Export("glucometerutils", times, values, None, other_rows, clipped=libre.SENSOR_RANGE)


def _mostly_marked(cells: pd.Series) -> bool:
    return bool(cells.str.match(_MARK, case=False).mean() > 0.5)


FORMAT = Format(
    "glucometerutils",
    "glucometerutils",
    "A Libre reader's dump, of which the rows marked (Sensor) count. Glucose is censored at 40 "
    "and 500 mg/dL.",
    glucose=find,
)
