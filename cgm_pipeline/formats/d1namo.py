"""D1NAMO's glucose.csv: date, time, glucose (mmol/L, clipped at 2.2 and 22.2), type."""

from cgm_pipeline.data.reading import BOLUS, LONG_ACTING
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, rows_with
from cgm_pipeline.files.sections import with_header
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import Export
from cgm_pipeline.formats.raw.log import ENERGY, Log, each_row, entries

COLUMNS = ("date", "time", "glucose", "type")
CLIPPED = (39.7, 399.9)
INSULIN_COLUMNS = {BOLUS: "fastinsulin", LONG_ACTING: "slowinsulin"}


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


def find_log(document: Document) -> Log:
    """insulin.csv, and food.csv, which has calories but no carbohydrates."""
    parts = []
    for rows in with_header(document, "picture", "calories", "balance", "datetime"):
        stamps = rows.cells("datetime").str.replace(r"^(\d{4}):(\d\d):", r"\1-\2-", regex=True)
        stamps = stamps.str.replace(r"(:\d\d):\d$", r"\1", regex=True)  # some are cut short
        parts.append(entries(ENERGY, stamps, rows.cells("calories"), label=each_row(stamps)))
    for rows in with_header(document, "date", "time", *INSULIN_COLUMNS.values()):
        stamps = joined(rows.cells("date"), rows.cells("time"))
        for kind, column in INSULIN_COLUMNS.items():
            parts.append(entries(kind, stamps, rows.cells(column), label=each_row(stamps)))
    return Log("d1namo", parts)


FORMAT = Format(
    "d1namo",
    "D1NAMO",
    "The study's glucose.csv, of which the rows of type cgm count, its insulin.csv and the "
    "calories in its food.csv. Glucose is censored at 40 and 400 mg/dL.",
    met_real_files=True,
    glucose=find,
    log=find_log,
    log_columns=tuple(INSULIN_COLUMNS.values()),
    by_position=True,
)
