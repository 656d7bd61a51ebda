"""Glooko: a zip with a CSV for each kind of record, under a line of name and date range.

Headers are translated, so a table is known by the number and the units of its columns.
"""

import re

import pandas as pd

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.readers.glucose.export import Export, NoReadings, unit_in
from cgm_pipeline.readers.glucose.values import HIGH, LOW, decoded
from cgm_pipeline.readers.sections import TOP_ROWS, Section, top_rows, under

CODES = {"mmol/L": {0.1: LOW, 111.1: HIGH}, "mg/dL": {1.0: LOW, 2001.0: HIGH}}
_DATE = r"\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}\.?"
# "Name:A B,Date Range:2024-03-01 - 2024-03-30", with the cells joined by tabs.
TITLE = re.compile(rf"[^\t:]+:(?P<person>[^:]*)\t[^\t:]+: ?{_DATE} ?[-–] ?{_DATE}\t*")
# The header's first keys, for a file whose title was removed with the name in it.
_BARE_HEADER = re.compile(
    r"(?:timestamp|zeitstempel) (?:cgmglucosevalue|cgmglukosewert|insulintyp|glu\w+ manu)"
)


def find(document: Document) -> Export | NoReadings | None:
    found = tables(document)
    if not found:
        return None
    person = next(filter(None, map(_person, document.sheets)), "")
    sensor = [table for table in found if table and _is_sensor(table)]
    if not sensor:
        return NoReadings("glooko", "doses, meals, finger sticks or other records", person)
    units = unit_in(sensor[0].names[1])
    times, values = (pd.concat(table.at(column) for table in sensor) for column in (0, 1))
    return Export(
        "glooko", times, decoded(values, CODES.get(units or "", {})), units, person=person
    )


def tables(document: Document) -> list[Section]:
    rows = ((sheet, _header_row(sheet)) for sheet in document.sheets)
    return [_without_titles(under(sheet, row)) for sheet, row in rows if row is not None]


def _titles(sheet: Sheet) -> dict[int, re.Match[str]]:
    top = sheet.head.head(TOP_ROWS)
    lines = zip(top.index, map("\t".join, top.to_numpy()), strict=True)
    return {row: title for row, line in lines if (title := TITLE.fullmatch(line))}


def _person(sheet: Sheet) -> str:
    return next((" ".join(title["person"].split()) for title in _titles(sheet).values()), "")


def _header_row(sheet: Sheet) -> int | None:
    titles, rows = _titles(sheet), top_rows(sheet)
    for row, keys in rows.items():
        if (titles and row > min(titles)) or _BARE_HEADER.match(" ".join(keys)):
            return row
    return None


def _without_titles(table: Section) -> Section:
    """Files pasted together repeat their title."""
    return table.where(~table.at(1).str.contains(rf": ?{_DATE}"))


def _is_sensor(table: Section) -> bool:
    """The meter's table is the sensor's with one more column, which marks typed values."""
    if len(table.names) < 2 or not unit_in(table.names[1]):
        return False
    return "cgm" in table.keys[1] or (len(table.names) <= 3 and not table.has("manu.*"))
