"""Tidepool: typed entries as JSON, as one CSV, or as a workbook with a sheet for each type."""

import re

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.files.cells import to_numbers
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import (
    NamedRows,
    first_filled,
    from_records,
    records_in,
    with_header,
)
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import COMMON_LIMITS, Export, NoReadings, in_one_unit
from cgm_pipeline.formats.raw.log import (
    ENERGY,
    FAT,
    FIBRE,
    IN_SERVINGS,
    KILOJOULES_IN_A_KCAL,
    PROTEIN,
    Log,
    entries,
    insulin_kinds,
    nutrients,
    total,
    which_food,
)

# The keys of a field, and of the workbook's heading for it.
TYPE, TIME = "type|tidepool(?:data|wizard)type", "time|zulutime"
_OWN_COLUMN = "tidepool(?:data|wizard)type|uploadid|devicetime|clockdriftoffset|conversionoffset"
_SENSOR_ENTRY = re.compile(rb'"type"\s*:\s*"cbg"')
_OTHER_ENTRY = re.compile(rb'"type"\s*:\s*"(?:bolus|basal|smbg|wizard|food|insulin)"')
_OWN_FIELD = re.compile(rb'"(?:uploadId|deviceTime|timezoneOffset)"')
_TYPES = "cbg|smbg|bolus|basal|wizard|food|insulin|pumpsettings.*"
_CONVERTED_PUMPS = "MedT-"  # the uploader turns these pumps' exchanges into grams, at 15 g each
_IN_A_KCAL = {"kilojoules": KILOJOULES_IN_A_KCAL, "joules": 1000 * KILOJOULES_IN_A_KCAL}
_LONGEST_BASAL_MINUTES = 7 * 24 * 60
LOG_FIELDS = (
    *("normal", "extended", "rate", "duration", "deliveryType"),
    *("carbInput", "carbUnits", "units.carb", "deviceId"),
    *("name", "nutrition", "dose", "dose.total", "formulation"),
)


def find(document: Document) -> Export | NoReadings | None:
    no_readings = NoReadings("tidepool", "doses, meals or finger sticks")
    if document.json_bytes and not _SENSOR_ENTRY.search(document.json_bytes):
        is_own = _OTHER_ENTRY.search(document.json_bytes) and _OWN_FIELD.search(document.json_bytes)
        return no_readings if is_own else None
    parts = tables(document, "value", "units", "annotations")
    if not parts:
        return None
    sensor = [of_type(part, "cbg") for part in parts]
    if not any(sensor):
        return no_readings
    if not all(part.has("value") for part in sensor if part):
        return None  # reworked into a table of someone's own

    def column(pattern: str) -> pd.Series:
        return pd.concat(part.cells(pattern) for part in sensor if part)

    if _is_cut_short(document):
        document.notes.warn(
            "incomplete_export",
            "Tidepool marked this export as incomplete",
            "Export it again, in shorter periods",
        )
    values, units = in_one_unit(column("value"), column("units"))
    return Export(
        "tidepool",
        column(TIME),
        values,
        units,
        other_rows=sum(len(of_type(part, "smbg")) for part in parts),
        utc=True,
        limits=COMMON_LIMITS,
        marked=_out_of_range(column("annotations")),
    )


def _is_cut_short(document: Document) -> bool:
    """Every workbook has the sheet, but it is hidden once the export is whole."""
    sheets = [sheet.name for sheet in document.sheets]
    return b'"exportError"' in document.json_bytes or "EXPORT ERROR" in sheets


def tables(document: Document, *fields: str) -> list[NamedRows]:
    """The entries, with at least their type, their time in UTC and these fields."""
    if document.json_bytes:
        return [from_records(records_in(document.json, "data"), ["type", "time", *fields])]
    found = with_header(document, TYPE, TIME, _OWN_COLUMN)
    return [table for table in found if table.words(TYPE).str.fullmatch(_TYPES).any()]


def of_type(table: NamedRows, kind: str) -> NamedRows:
    return table.where(table.words(TYPE) == kind)


def _out_of_range(annotations: pd.Series) -> pd.Series:
    """Low or high, where the uploader noted that the value is only the sensor's limit."""
    noted = annotations.str.contains("out-of-range", case=False)
    sides = annotations.str.replace(r"(?is)^.*\b(low|high)\b.*$", r"\1", regex=True)
    return sides.where(noted, "")


def find_log(document: Document) -> Log:
    """Boluses, basal rates and pen doses; carbohydrates from the calculator or as food."""
    parts, in_servings = [], 0
    found = tables(document, *LOG_FIELDS)
    for table in found:
        boluses, rates, calculator, food, injections = (
            of_type(table, kind) for kind in ("bolus", "basal", "wizard", "food", "insulin")
        )
        delivered = total(boluses.numbers("normal"), boluses.numbers("extended"))
        suspended = rates.words("deliverytype") == "suspend"
        is_exchanges = _is_in_exchanges(calculator, found)
        in_grams = calculator.where(~is_exchanges)
        in_servings += int((calculator.numbers("carbinput")[is_exchanges] > 0).sum())
        acting = insulin_kinds(injections.cells("formulation.*actingtype", "formulation"))
        parts += [
            entries(BOLUS, boluses.cells(TIME), delivered),
            entries(
                BASAL_RATE,
                rates.cells(TIME),
                rates.cells("rate").mask(suspended, "0"),
                minutes=_minutes(rates),
            ),
            entries(CARBS, in_grams.cells(TIME), in_grams.cells("carbinput")),
            *_foods(food),
            entries(acting, injections.cells(TIME), _nested(injections, "dose", "total")),
        ]
    return Log("tidepool", parts, utc=True, left_out={IN_SERVINGS: in_servings})


def _minutes(rates: NamedRows) -> np.ndarray:
    """The platform counts milliseconds, and the website's exports count minutes."""
    lengths = rates.numbers("duration(?:mins?)?")
    return lengths / 60_000 if (lengths > _LONGEST_BASAL_MINUTES).any() else lengths


def _foods(rows: NamedRows) -> list[pd.DataFrame]:
    def part(nutrient: str, name: str) -> pd.Series:
        pattern = rf"""["']{nutrient}["']: ?\{{[^{{}}]*["']{name}["']: ?["']?([\w.]+)"""
        written_out = rows.cells("nutrition").str.extract(pattern, expand=False).fillna("")
        return first_filled(rows.cells(f"nutrition{nutrient}{name}".lower()), written_out)

    if not rows:
        return []
    times, carbs = rows.cells(TIME), _nested(rows, "nutrition", "net")
    name = which_food(rows.cells("name"), times, carbs)
    in_a_kcal = part("energy", "units").map(_IN_A_KCAL).fillna(1).to_numpy(float)
    amounts = {
        PROTEIN: to_numbers(part("protein", "total")),
        FAT: to_numbers(part("fat", "total")),
        FIBRE: to_numbers(part("carbohydrate", "dietaryFiber")),
        ENERGY: to_numbers(part("energy", "value")) / in_a_kcal,
    }
    others = nutrients(times, amounts, to_numbers(carbs), label=name)
    return [entries(CARBS, times, carbs, label=name), *others]


def _is_in_exchanges(calculator: NamedRows, found: list[NamedRows]) -> np.ndarray:
    """By each entry's own unit, or else by its pump's settings at the time."""
    if not calculator:
        return np.zeros(0, bool)
    units, pumps = calculator.words("carbunits"), calculator.cells("deviceid")
    settings = pd.concat(map(_carbohydrate_units, found)).sort_values("time")
    for pump in pumps.unique():
        own = settings[settings["pump"].isin([pump, ""])] if pump else settings
        unstated = (pumps == pump) & (units == "")
        if len(own):
            # An entry from before the first settings takes those.
            latest = own["time"].searchsorted(calculator.cells(TIME)[unstated], "right") - 1
            units[unstated] = own["units"].to_numpy()[latest.clip(0)]
    return ((units == "exchanges") & ~pumps.str.startswith(_CONVERTED_PUMPS)).to_numpy()


def _carbohydrate_units(table: NamedRows) -> pd.DataFrame:
    rows = table.where(table.words(TYPE).str.startswith("pumpsettings"))
    stated = first_filled(rows.cells("unitscarb"), rows.cells("units"))
    units = stated.str.extract("(exchanges|grams)", expand=False)
    columns = {"time": rows.cells(TIME), "pump": rows.cells("deviceid"), "units": units}
    return pd.DataFrame(columns).dropna()


def _nested(rows: NamedRows, field: str, name: str) -> pd.Series:
    """A number within an object, which a table either flattens or writes out in one cell."""
    written_out = rows.cells(field).str.extract(rf"""["']{name}["']: ?([\d.]+)""", expand=False)
    return first_filled(rows.cells(f"{field}.*{name}"), written_out.fillna(""))


FORMAT = Format(
    "tidepool",
    "Tidepool",
    "JSON, CSV or a workbook, in UTC. Sensor glucose (cbg), insulin and carbohydrates are read. "
    "Values that are annotated as out of range are censored. Meals in exchanges are left out.",
    met_real_files=True,
    glucose=find,
    log=find_log,
)
