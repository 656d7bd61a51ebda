"""Glooko: a zip with a CSV for each kind of record, under a line of name and date range.

Headers are translated, so a table is known by the number and the units of its columns.
"""

import re

import pandas as pd

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import TOP_ROWS, Section, top_rows, under
from cgm_pipeline.formats.raw.export import Export, NoReadings, unit_in
from cgm_pipeline.formats.raw.values import HIGH, LOW, decoded

CODES = {"mmol/L": {0.1: LOW, 111.1: HIGH}, "mg/dL": {1.0: LOW, 2001.0: HIGH}}
_DATE = r"\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}\.?"
# "Name:A B,Date Range:2024-03-01 - 2024-03-30", with the cells joined by tabs.
TITLE = re.compile(rf"[^\t:]+:(?P<person>[^:]*)\t[^\t:]+: ?{_DATE} ?[-–] ?{_DATE}\t*")
_TIME = "(?:timestamp|zeitstempel)"
# The header's first keys, for a file whose title was removed with the name in it.
_BARE_HEADER = re.compile(rf"{_TIME} (?:cgmglucosevalue|cgmglukosewert|insulintyp|glu\w+ manu)")


def find(document: Document) -> Export | NoReadings | None:
    found = tables(document)
    if not found:
        return None
    names = (name for sheet in document.sheets for name in _names(sheet.grid).values())
    person = "\n".join(dict.fromkeys(filter(None, names)))
    sensor = [table for table in found if table and _is_sensor(table)]
    if not sensor:
        return NoReadings("glooko", "doses, meals, finger sticks or other records", person)
    units = unit_in(sensor[0].names[1])
    times = pd.concat(stamps(table) for table in sensor)
    values = decoded(pd.concat(table.at(1) for table in sensor), CODES.get(units or "", {}))
    return Export("glooko", times, values, units, person=person)


def time_column(table: Section) -> int:
    return table.position(_TIME) or 0


def stamps(table: Section) -> pd.Series:
    return table.at(time_column(table))


def tables(document: Document) -> list[Section]:
    rows = ((sheet, _header_row(sheet)) for sheet in document.sheets)
    return [_without_titles(under(sheet, row)) for sheet, row in rows if row is not None]


def _names(rows: pd.DataFrame) -> dict[int, str]:
    """The name in each title among these rows. Files pasted together have several."""
    if 1 not in rows:
        return {}
    titles = rows[rows[0].str.contains(r"^\D[^:]*:")]
    lines = zip(titles.index, map("\t".join, titles.to_numpy()), strict=True)
    matches = ((row, TITLE.fullmatch(line)) for row, line in lines)
    return {row: " ".join(match["person"].split()) for row, match in matches if match}


def _header_row(sheet: Sheet) -> int | None:
    """Under a title, the wordiest row before the first with a number."""
    top = sheet.head.head(TOP_ROWS)
    titles = _names(top)
    if not titles:
        rows = top_rows(sheet).items()
        return next((row for row, keys in rows if _BARE_HEADER.match(" ".join(keys))), None)
    below = top.loc[min(titles) :].drop(index=list(titles))
    lengths = {}
    for row, cells in zip(below.index, below.to_numpy(), strict=True):
        if any(cell[:1].isdigit() for cell in cells):
            break
        lengths[row] = len("".join(cells)) * sum(map(bool, cells))
    return max(lengths, key=lengths.__getitem__, default=None)


def _without_titles(table: Section) -> Section:
    return table.where(~table.rows.index.isin(list(_names(table.rows))))


def _is_sensor(table: Section) -> bool:
    """The meter's table is the sensor's with one more column, which marks typed values."""
    if len(table.names) < 2 or not unit_in(table.names[1]):
        return False
    return "cgm" in table.keys[1] or (len(table.names) <= 3 and not table.has("manu.*"))
