"""Diasend: a workbook whose sheets "CGM" and "Name and glucose" (the meter's) look alike."""

import re

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import key, labelled, top_rows, under
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import COMMON_LIMITS, Export, NoReadings, unit_in

# The keys of a header: the time, a bare unit, and in later exports the serial number.
# Columns without a name may stand between them.
_HEADER = re.compile(r"\w+ (?:mgdl|mmoll)(?: \w*seri\w*)?")
_METER_SHEET = "nameandglucose"


def find(document: Document) -> Export | NoReadings | None:
    sheets = {key(sheet.name): sheet for sheet in document.sheets}
    sensor, meter = sheets.get("cgm"), sheets.get(_METER_SHEET)
    row = _header_row(sensor) if sensor else None
    if row is None and meter is None:
        return None
    person = _person(document.sheets[0])
    readings = under(sensor, row) if sensor and row is not None else None
    if not readings:
        return NoReadings("diasend", "doses or finger sticks", person)
    meter_row = _header_row(meter) if meter else None
    sticks = len(under(meter, meter_row)) if meter and meter_row is not None else 0
    time, glucose = [column for column, name in enumerate(readings.keys) if name][:2]
    readings = readings.where(readings.at(glucose) != "")
    times, values, units = readings.at(time), readings.at(glucose), unit_in(readings.names[glucose])
    return Export("diasend", times, values, units, sticks, limits=COMMON_LIMITS, person=person)


def _header_row(sheet: Sheet) -> int | None:
    rows = top_rows(sheet).items()
    return next(
        (row for row, keys in rows if _HEADER.fullmatch(" ".join(filter(None, keys)))), None
    )


def _person(first: Sheet) -> str:
    """The name is labelled, or stands alone at the top of the meter's sheet."""
    top = first.head.iloc[0]
    is_alone = key(first.name) == _METER_SHEET and not "".join(top.iloc[1:])
    if is_alone and not re.search(r"\d", top.iloc[0]):
        return labelled(first, "name") or str(top.iloc[0])
    return labelled(first, "name")


FORMAT = Format(
    "diasend",
    "Diasend",
    "The workbook, of which the sheet CGM is read.",
    glucose=find,
)
