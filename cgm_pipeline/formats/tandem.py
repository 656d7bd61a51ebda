"""Tandem t:connect and Source: sections in one CSV, or a CSV for each. Always in English."""

import pandas as pd

from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import rows_with
from cgm_pipeline.files.sections import NamedRows, first_filled, header_row, labelled, under_each
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import COMMON_LIMITS, Export, NoReadings, unit_in
from cgm_pipeline.formats.raw.log import Log, entries

_READINGS = "readings.*"
_HEADERS = (
    ("devicetype", "serialnumber", "eventdatetime"),
    ("completiondatetime", "insulindelivered"),
    ("type", "eventdatetime", "iob|basalrate"),
)
_TIME_HEADING = r"^(?:event|completion) ?date ?time\.?$"
_TIMES = ("requestdatetime", "eventdatetime", "completiondatetime", "bolexstartdatetime")
BASAL_DOSES_AN_HOUR = 12


def find(document: Document) -> Export | NoReadings | None:
    found = sections(document)
    if not found:
        return None
    person = labelled(document.sheets[0], "patientname")
    tables = [section for section in found if section.has(_READINGS)]
    tables = [table.where(table.cells(_READINGS) != "") for table in tables]
    # t:connect lists the meter's readings among the sensor's.
    sensor = [table.where(table.words("description").isin(["egv", "cgm", ""])) for table in tables]
    if not any(sensor):
        return NoReadings("tandem", "doses or finger sticks", person)
    sticks = sum(len(table) for table in found if table.has("devicetype") and table.has("bg.*"))
    return Export(
        "tandem",
        pd.concat(table.cells("eventdatetime") for table in sensor),
        pd.concat(table.cells(_READINGS) for table in sensor),
        unit_in(sensor[0].name(_READINGS)),
        other_rows=sticks + sum(map(len, tables)) - sum(map(len, sensor)),
        limits=COMMON_LIMITS,
        person=person,
    )


def sections(document: Document) -> list[NamedRows]:
    return [section for sheet in document.sheets for section in _in_sheet(sheet)]


def _in_sheet(sheet: Sheet) -> list[NamedRows]:
    if all(header_row(sheet, *header) is None for header in _HEADERS):
        return []
    return under_each(sheet, rows_with(sheet.grid, _TIME_HEADING).tolist())


def find_log(document: Document) -> Log:
    """The bolus table, with its calculator's carbohydrates, and the basal table."""
    parts = []
    for rows in sections(document):
        stamps = first_filled(*map(rows.cells, _TIMES))
        if rows.has("insulindelivered"):
            # The total includes the extended part (bolex), but is blank if that is all.
            units = first_filled(*map(rows.cells, ("insulindelivered", "bolexinsulindelivered")))
            parts += [entries(BOLUS, stamps, units), entries(CARBS, stamps, rows.cells("carbsize"))]
        elif rows.has("commandedbasaldose.*"):
            rates = rows.numbers("commandedbasaldose.*") * BASAL_DOSES_AN_HOUR
            parts.append(entries(BASAL_RATE, stamps, rates, minutes=60 / BASAL_DOSES_AN_HOUR))
        elif rows.has("basalrate"):
            parts.append(entries(BASAL_RATE, stamps, rows.cells("basalrate")))
    return Log("tandem", parts)


FORMAT = Format(
    "tandem",
    "Tandem t:connect and Source",
    "The CSV exports. Sensor glucose, boluses, basal rates and the calculator's carbohydrates are "
    "read.",
    glucose=find,
    log=find_log,
)
