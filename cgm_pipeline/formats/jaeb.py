"""The Jaeb Center's study tables: every participant in one file, under PtID."""

import numpy as np
import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import NamedRows, first_filled, one_with_header
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import (
    COMMON_LIMITS,
    HIGH,
    LOW,
    Export,
    NoReadings,
    in_one_unit,
)

_PATIENT = "ptid|deidentid"
# DisplayTime is the receiver's local clock; its InternalTime is in no known zone.
_STAMP, _UTC_STAMP = "(?:device|data)dttm|displaytime", "utcdttm"
_CORRECTED_STAMP = "(?:(?:device|data)dttm|displaytime)adj(?:usted)?"
_DAYS = "device(?:dttm)?daysfromenroll"
_TIME = f"{_STAMP}|{_UTC_STAMP}|{_DAYS}"
_SENSOR, _ANY_GLUCOSE = "cgm(?:val|value)?", "glucose(?:value)?|value"
# A column that is not named for the sensor is trusted beside a record type. Without one it is
# left to the plain table, which checks its cadence, unless only this reader can date it.
_HEADERS = (
    (_PATIENT, _TIME, _SENSOR),
    (_PATIENT, _TIME, _ANY_GLUCOSE, f"recordtype|{_DAYS}"),
)
_OUT_OF_RANGE = {1: HIGH, 2: LOW}  # HighLowIndicator; the value is then 0
ENROLMENT = np.datetime64("2000-01-01")
MAX_DAYS = 10_000


def find(document: Document) -> Export | NoReadings | None:
    table = next(filter(None, (one_with_header(document, *header) for header in _HEADERS)), None)
    if table is None:
        return None
    table = table.where(table.cells(_SENSOR, _ANY_GLUCOSE) != "")
    readings = table.where(
        table.words("recordtype").isin(["", "cgm"])
        & ~table.words("iscalibration").isin(["true", "1"])
        & ~table.words("unusable").isin(["true", "1"])
    )
    if not readings:
        return NoReadings("jaeb", "finger sticks or other records")
    values, units = in_one_unit(readings.cells(_SENSOR, _ANY_GLUCOSE), readings.cells("units?"))
    if readings.has("highlowindicator"):
        indicator = readings.numbers("highlowindicator")
        for code, meaning in _OUT_OF_RANGE.items():
            values = values.mask(indicator == code, meaning)
    return Export(
        "jaeb",
        _stamps(readings, document),
        values,
        units,
        other_rows=len(table) - len(readings),
        utc=readings.has(_UTC_STAMP),
        patients=readings.cells(_PATIENT),
        limits=COMMON_LIMITS,
    )


def _stamps(rows: NamedRows, document: Document) -> pd.Series:
    if rows.has(_UTC_STAMP):
        return rows.cells(_UTC_STAMP)
    if rows.has(_STAMP):
        return first_filled(rows.cells(_CORRECTED_STAMP), rows.cells(_STAMP))
    document.notes.warn(
        "days_from_enrolment", f"the study counts days from enrolment, which was put at {ENROLMENT}"
    )
    days = rows.numbers(_DAYS)
    known = np.abs(days) < MAX_DAYS
    dates = np.datetime_as_string(ENROLMENT + np.where(known, days, 0).astype(int))
    return joined(pd.Series(dates, rows.rows.index, "str").where(known, ""), rows.cells("devicetm"))


FORMAT = Format(
    "jaeb",
    "Jaeb Center study tables",
    "A whole study in one table, with a patient for each PtID or DeidentID. A corrected time is "
    "preferred where there is one. HighLowIndicator marks Low and High.",
    glucose=find,
)
