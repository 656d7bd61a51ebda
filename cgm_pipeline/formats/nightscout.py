"""Nightscout entries: JSON, or the API's CSV without a header. Always mg/dL and UTC."""

import re

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import CARBS, LONG_ACTING
from cgm_pipeline.files.cells import to_numbers
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import (
    NamedRows,
    first_filled,
    from_records,
    header_row,
    records_in,
    with_header,
)
from cgm_pipeline.files.stamps import STAMP
from cgm_pipeline.formats import xdrip
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import ERROR, HIGH, Export, NoReadings, decoded
from cgm_pipeline.formats.raw.log import (
    FAT,
    LONG_ACTING_WORDS,
    PROTEIN,
    RESUMED,
    SUSPENDED,
    TEMPORARY_PERCENT,
    TEMPORARY_RATE,
    Log,
    entries,
    insulin_kinds,
    marks,
    nutrients,
    total,
    which_food,
)

HIGHEST_ERROR_CODE = 12
CLIPPED = (39.0, 401.0)  # how uploaders write "Low" and "High"
TREATMENT_HEADER = ("eventtype", "createdat")
DELETED = "deleted by the user"
_SECONDS_BELOW = 1e11  # as milliseconds, this would be 1973
LOG_FIELDS = (
    *("eventType", "created_at", "timestamp", "isValid", "type"),
    *("insulin", "insulinType", "isBasalInsulin", "insulinInjections", "enteredinsulin", "carbs"),
    *("absolute", "rate", "percent", "relative", "duration"),
    *("protein", "fat", "foodType"),
)
# In xDrip's insulinInjections, as in [{"insulin":"Lantus","units":20.0}].
_INJECTION = re.compile(r"\{[^{}]*\}")
_INJECTED_UNITS = re.compile(r"units\W+?(\d+(?:\.\d+)?)")


def find(document: Document) -> Export | NoReadings | None:
    if b'"sgv"' in document.json_bytes:
        return _from_json(document)
    if _holds_treatments(document):
        return NoReadings("nightscout", "treatments")
    return document.in_one_sheet(lambda sheet: _from_csv(sheet.head) and _from_csv(sheet.grid))


def _holds_treatments(document: Document) -> bool:
    if b'"eventType"' in document.json_bytes:
        return True
    return any(
        header_row(sheet, *TREATMENT_HEADER) is not None and header_row(sheet, "sgv.*") is None
        for sheet in document.sheets
    )


def _from_json(document: Document) -> Export:
    records = records_in(document.json, "result", "entries")
    entries = from_records(records, ("type", "sgv", "date", "dateString", "device", "isValid"))
    is_sensor = entries.words("type").isin(["", "sgv"]) & (entries.cells("sgv") != "")
    is_deleted = is_sensor & (entries.words("isvalid") == "false")
    document.notes.drop(DELETED, is_deleted.sum())
    sensor = entries.where(is_sensor & ~is_deleted)
    values = _with_xdrip_codes(sensor.cells("sgv"), sensor.cells("device"))
    return _export(_stamps(sensor), values, int((~is_sensor).sum()))


def _stamps(entries: NamedRows) -> pd.Series:
    """`date` counts milliseconds, though some uploaders write seconds."""
    dates, texts = entries.cells("date"), entries.cells("datestring")
    if (dates == "").any() and texts.str.fullmatch(STAMP).sum() >= (dates != "").sum():
        return texts
    numbers = to_numbers(dates)
    in_seconds = (numbers > 0) & (numbers < _SECONDS_BELOW)
    milliseconds = np.round(np.where(in_seconds, numbers, 0) * 1000).astype(np.int64)
    return dates.mask(in_seconds, pd.Series(milliseconds, dates.index).astype("str"))


def _with_xdrip_codes(values: pd.Series, devices: pd.Series) -> pd.Series:
    from_xdrip = devices.str.contains("xdrip", case=False)
    if not from_xdrip.any():
        return values
    codes = {xdrip.ERROR_MGDL: ERROR}
    # Its namesakes for other phones pass higher values on.
    if not (to_numbers(values[from_xdrip]) > CLIPPED[1]).any():
        codes[xdrip.LIMITS[1]] = HIGH
    return values.mask(from_xdrip, decoded(values, codes))


def _from_csv(grid: pd.DataFrame) -> Export | None:
    """Columns: date as text, date in milliseconds, sgv, direction, device."""
    if grid.shape[1] < 3:
        return None
    rounded = grid[1].str.fullmatch(r"1[.,]\d+[eE]\+12")
    entries = grid[
        (grid[1].str.fullmatch(r"1\d{12}(?:\.\d+)?") | rounded) & grid[0].str.contains(":")
    ]
    header = grid.loc[: entries.index[0] - 1].tail(1) if len(entries) else grid
    named = len(header) and header[2].iloc[0].lower() not in ("", "sgv")
    if len(entries) < len(grid) / 2 or named:
        return None
    readings = entries[entries[2] != ""]
    # A spreadsheet rounds the milliseconds away, but leaves the text.
    times = readings[0] if rounded.any() else readings[1]
    values = _with_xdrip_codes(readings[2], readings[4]) if 4 in readings else readings[2]
    return _export(times, values, len(entries) - len(readings), utc=not rounded.any())


def _export(times: pd.Series, values: pd.Series, other_rows: int, utc: bool = False) -> Export:
    return Export(
        "nightscout",
        times,
        values,
        "mg/dL",
        other_rows,
        utc,
        clipped=CLIPPED,
        highest_error_code=HIGHEST_ERROR_CODE,
    )


def find_log(document: Document) -> Log:
    """Nightscout treatments, as JSON or as a table. The basal schedule is not among them."""
    tables = list(with_header(document, *TREATMENT_HEADER))
    if b'"eventType"' in document.json_bytes:
        tables.append(from_records(records_in(document.json, "treatments", "result"), LOG_FIELDS))
    parts = [part for table in tables for part in _entries(table)]
    deleted = sum(map(_deleted_doses_and_meals, tables))
    return Log("nightscout", parts, utc=True, left_out={DELETED: deleted})


def _deleted_doses_and_meals(table: NamedRows) -> int:
    rows = table.where(table.words("isvalid") == "false")
    return int((total(rows.numbers("insulin"), rows.numbers("carbs")) > 0).sum())


def _entries(table: NamedRows) -> list[pd.DataFrame]:
    # AndroidAPS keeps what the user deleted, and logs the insulin that fills a new tube.
    rows = table.where((table.words("isvalid") != "false") & (table.words("type") != "priming"))
    stamps = first_filled(rows.cells("createdat"), rows.cells("timestamp"))
    event, minutes = rows.words("eventtype"), rows.numbers("duration")
    is_temporary = (event == "tempbasal").to_numpy()
    extended = np.where(event == "combobolus", rows.numbers("relative") * minutes / 60, np.nan)
    insulin = np.where(is_temporary, np.nan, total(rows.numbers("insulin"), extended))
    # Not every uploader's `relative` is a rate, so a stated total is trusted before it.
    entered = rows.numbers("enteredinsulin")
    insulin = np.where((event == "combobolus") & (entered > 0), entered, insulin)
    injected = np.array([_long_acting_units(text) for text in rows.cells("insulininjections")])
    kinds = insulin_kinds(rows.cells("insulintype"))
    kinds = np.where(rows.words("isbasalinsulin") == "true", LONG_ACTING, kinds)
    rates = first_filled(rows.cells("absolute"), rows.cells("rate")).where(is_temporary, "")
    # `percent` is the change from the schedule, so -100 stops the pump.
    shares = np.where(is_temporary & (rates == ""), 100 + rows.numbers("percent"), np.nan)
    food = which_food(rows.cells("foodtype"), stamps, rows.cells("carbs"))
    others = {PROTEIN: rows.numbers("protein"), FAT: rows.numbers("fat")}
    return [
        entries(
            kinds, stamps, np.where(injected > 0, (insulin - injected).clip(0).round(6), insulin)
        ),
        entries(LONG_ACTING, stamps, injected),
        entries(CARBS, stamps, rows.cells("carbs"), label=food),
        *nutrients(stamps, others, rows.numbers("carbs"), label=food),
        entries(TEMPORARY_RATE, stamps, rates, minutes=minutes),
        entries(TEMPORARY_PERCENT, stamps, shares, minutes=minutes),
        marks(SUSPENDED, stamps, event.isin(["suspendpump", "pumpsuspend"]), minutes),
        marks(RESUMED, stamps, event.isin(["resumepump", "pumpresume"])),
    ]


def _long_acting_units(injections: str) -> float:
    """One treatment may list several insulins, each by its brand."""
    found = [
        _INJECTED_UNITS.search(injection)
        for injection in _INJECTION.findall(injections)
        if re.search(LONG_ACTING_WORDS, injection, re.IGNORECASE)
    ]
    return float(sum(float(units[1]) for units in found if units))


FORMAT = Format(
    "nightscout",
    "Nightscout",
    "Entries and treatments, as JSON or CSV, in UTC. Glucose is censored at 39 and 401 mg/dL, and "
    "values up to 12 are error codes. Deleted entries are left out.",
    met_real_files=True,
    glucose=find,
    log=find_log,
    by_position=True,
)
