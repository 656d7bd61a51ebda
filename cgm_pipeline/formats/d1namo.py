"""D1NAMO's glucose.csv: date, time, glucose (mmol/L, clipped at 2.2 and 22.2), type."""

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, rows_with
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.export import Export

COLUMNS = ("date", "time", "glucose", "type")
CLIPPED = (39.7, 399.9)


def find(document: Document) -> Export | None:
    return document.in_one_sheet(_in_sheet)


def _in_sheet(sheet: Sheet) -> Export | None:
    for row in rows_with(sheet.head.head(5000), "^glucose$")[:20]:
        names = headers(sheet.head.loc[row])
        if set(COLUMNS) <= set(names) <= {*COLUMNS, "comments", ""}:
            date, time, glucose, kind = map(names.index, COLUMNS)
            body = sheet.grid.loc[row + 1 :]
            body = body[body[glucose] != ""]
            readings = body[body[kind].str.lower().str.rstrip(".") == "cgm"]
            if readings.empty and body[kind].str.contains("sensor|egv|sgv", case=False).any():
                return None  # the same headers, from elsewhere
            times, other_rows = joined(readings[date], readings[time]), len(body) - len(readings)
            return Export("d1namo", times, readings[glucose], None, other_rows, clipped=CLIPPED)
    return None
