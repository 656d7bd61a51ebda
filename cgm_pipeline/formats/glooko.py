"""Glooko: a zip with a CSV for each kind of record, under a line of name and date range.

Headers are translated, so a table is known by the number and the units of its columns.
"""

import re

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import to_numbers
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import TOP_ROWS, NamedRows, top_rows, under
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import HIGH, LOW, Export, NoReadings, decoded, unit_in
from cgm_pipeline.formats.raw.log import (
    ENERGY,
    FAT,
    PROTEIN,
    Log,
    entries,
    in_grams,
    insulin_kinds,
    nutrients,
)
from cgm_pipeline.formats.tables.log import NUTRIENT_HEADERS

CODES = {"mmol/L": {0.1: LOW, 111.1: HIGH}, "mg/dL": {1.0: LOW, 2001.0: HIGH}}
_DATE = r"\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}\.?"
# "Name:A B,Date Range:2024-03-01 - 2024-03-30", with the cells joined by tabs.
TITLE = re.compile(rf"[^\t:]+:(?P<person>[^:]*)\t[^\t:]+: ?{_DATE} ?[-–] ?{_DATE}\t*")
_TIME = "(?:timestamp|zeitstempel)"
# The header's first keys, for a file whose title was removed with the name in it.
_BARE_HEADER = re.compile(rf"{_TIME} (?:cgmglucosevalue|cgmglukosewert|insulintyp|glu\w+ manu)")
_SUSPENDED = r"suspen|sospe|stop|paus|unterbr|onderbr|interr"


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


def time_column(table: NamedRows) -> int:
    return table.position(_TIME) or 0


def stamps(table: NamedRows) -> pd.Series:
    return table.at(time_column(table))


def tables(document: Document) -> list[NamedRows]:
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


def _without_titles(table: NamedRows) -> NamedRows:
    return table.where(~table.rows.index.isin(list(_names(table.rows))))


def _is_sensor(table: NamedRows) -> bool:
    """The meter's table is the sensor's with one more column, which marks typed values."""
    if len(table.names) < 2 or not unit_in(table.names[1]):
        return False
    return "cgm" in table.keys[1] or (len(table.names) <= 3 and not table.has("manu.*"))


def find_log(document: Document) -> Log:
    """Boluses, basal rates, injections and food. The table of daily totals fits none of these."""
    found = tables(document)
    if any(time_column(table) and len(table.names) > 4 for table in found):
        raise InputError(document, "its columns have been reordered", "Use the original export")
    return Log("glooko", [part for table in found for part in _entries(table)])


def _entries(table: NamedRows) -> list[pd.DataFrame]:
    names, times = dict(enumerate(table.names)), stamps(table)
    if unit_in(names.get(2, "")) and len(names) >= 6:
        # Time, type, glucose input, carbohydrates, ratio, delivered in all, then its two parts.
        carbs = table.at(3 if in_grams(names[3]) else None)
        return [entries(BOLUS, times, table.at(5)), entries(CARBS, times, carbs)]
    if "%" in names.get(3, ""):
        return [entries(BASAL_RATE, times, _rates(table), minutes=to_numbers(table.at(2)))]
    if len(names) == 4 and "insul" in table.keys[3]:
        # Time, name, units, type.
        return [entries(insulin_kinds(table.at(1) + " " + table.at(3)), times, table.at(2))]
    if in_grams(names.get(1, "")):
        return [entries(CARBS, times, table.at(1))]
    if in_grams(names.get(2, "")):
        return _foods(table)
    return []


def _foods(table: NamedRows) -> list[pd.DataFrame]:
    """Time, food, carbohydrates, fat, protein, calories. A known header counts before its place."""
    times, food = stamps(table), table.at(1)
    is_usual = len(table.names) > 5 and all(map(in_grams, table.names[3:5]))
    columns = {FAT: 3, PROTEIN: 4, ENERGY: 5} if is_usual else {}
    columns |= {k: at for k, header in NUTRIENT_HEADERS.items() if (at := table.position(header))}
    amounts = {kind: to_numbers(table.at(column)) for kind, column in columns.items()}
    others = nutrients(times, amounts, to_numbers(table.at(2)), label=food)
    return [entries(CARBS, times, table.at(2), label=food), *others]


def _rates(table: NamedRows) -> np.ndarray:
    """Time, type, minutes, percentage, rate, delivered. Some pumps give only what was delivered."""
    minutes, rates, delivered = (to_numbers(table.at(column)) for column in (2, 4, 5))
    rates = np.where(
        np.isnan(rates), delivered * 60 / np.where(minutes > 0, minutes, np.nan), rates
    )
    return np.where(np.isnan(rates) & table.at(1).str.contains(_SUSPENDED, case=False), 0, rates)


FORMAT = Format(
    "glooko",
    "Glooko",
    "The zip or its CSV files, in any language. Sensor glucose, insulin and food are read. The "
    "codes 0.1 and 111.1 mmol/L, or 1 and 2001 mg/dL, mean Low and High.",
    glucose=find,
    log=find_log,
)
