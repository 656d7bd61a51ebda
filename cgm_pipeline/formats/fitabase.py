"""Fitabase's tables of Fitbit data: a file for each measure, of one person or merged."""

import re

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stamping, Stream
from cgm_pipeline.files.cells import measurements
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import header_row, top_rows, under
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Cells, Samples, measure_stream, not_read

# By the key of a minute table's column. Fitabase writes ten times the METs.
MEASURE_OF = {"steps": "steps", "calories": "energy", "mets": "activity", "intensity": "activity"}
METS_SCALE = 10
# A heart rate's columns are only Time and Value, so its file's name must say what they are.
_HEART_RATE = re.compile(r"(?i)heartrate_(seconds|\d+min)")
_SUMMARIES = "activityhour|activitydate|activityday|sleepday"


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    return document.in_one_sheet(_in_sheet)


def _in_sheet(sheet: Sheet) -> list[Stream | Note] | None:
    heart_rate = _HEART_RATE.search(sheet.document.name)
    if heart_rate and (row := header_row(sheet, "time", "value")) is not None:
        return [_stream(sheet, row, f"heart_rate_{heart_rate[1].lower()}", "value")]
    if (row := header_row(sheet, "activityminute", "|".join(MEASURE_OF))) is not None:
        columns = [name for name in top_rows(sheet)[row] if name in MEASURE_OF]
        return [_stream(sheet, row, column, column) for column in columns]
    if header_row(sheet, _SUMMARIES, ".*(?:step|calories|intensity|minutes).*") is not None:
        cause = "it has one row for each hour or day"
        remedy = "Export the narrow tables by the minute from Fitabase"
        return [not_read(sheet.document, cause, remedy)]
    return None


def _stream(sheet: Sheet, row: int, kind: str, column: str) -> Stream:
    keys, measure = top_rows(sheet)[row], MEASURE_OF.get(column, "heart_rate")
    time = "activityminute" if "activityminute" in keys else "time"

    def read() -> Samples:
        table = under(sheet, row)
        values: Cells = table.cells(column)
        if column == "mets":
            values = measurements(table.cells(column), sheet.document, "METs") / METS_SCALE
        ids = table.cells("id") if "id" in keys else None
        return Samples(table.cells(time), {measure: values}, ids)

    # A spreadsheet may have saved the dates in its own order; AM and PM show that it has not.
    as_exported = sheet.head[keys.index(time)].head(100).str.fullmatch(r"\d+/\d+/\d{4} .* [AP]M")
    return measure_stream(
        sheet.document,
        f"fitabase_{kind}",
        [measure],
        read,
        date_order="mdy" if as_exported.any() else None,
        has_ids="id" in keys,
        stamps=Stamping.SYNCED,
    )


FORMAT = Format(
    "fitabase",
    "Fitabase CSV",
    "The heart rate tables, and the narrow tables of steps, calories, METs and intensity by the "
    "minute. A merged table is shared out by its Id. Tables by the hour or day are not used.",
    streams=find,
)
