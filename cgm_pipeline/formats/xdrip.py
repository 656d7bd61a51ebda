"""The SiDiary CSV of xDrip+ and Spike: UDT_CGMS is the sensor, BG_LEVEL the meter."""

import pandas as pd

from cgm_pipeline.data.reading import BOLUS, CARBS
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import NamedRows, one_with_header
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import ERROR, Export, NoReadings, decoded
from cgm_pipeline.formats.raw.log import Log, entries

# xDrip holds every sensor's values within these limits, and writes 38 for a faulty one.
ERROR_MGDL, LIMITS = 38.0, (39.0, 400.0)
_DAY_FIRST = r"^(\d\d)\.(\d\d)\.(\d{4})$"


def find(document: Document) -> Export | NoReadings | None:
    rows = table(document)
    if rows is None:
        return None
    readings = rows.where(rows.cells("udtcgms") != "")
    if not readings:
        return NoReadings("xdrip", "doses, meals or finger sticks")
    values = decoded(readings.cells("udtcgms"), {ERROR_MGDL: ERROR})
    sticks = int((rows.cells("bglevel") != "").sum())
    return Export("xdrip", stamps(readings), values, other_rows=sticks, limits=LIMITS)


def table(document: Document) -> NamedRows | None:
    rows = one_with_header(document, "day", "time", "udtcgms")
    if rows is None:
        return None
    # A remark's line breaks are not quoted, so its further lines stand as rows of their own.
    return rows.where(rows.cells("day").str.contains(r"^\d|\d{4}") & (rows.cells("time") != ""))


def stamps(rows: NamedRows) -> pd.Series:
    """The app writes dates day first in every country."""
    dates = rows.cells("day").str.replace(_DAY_FIRST, r"\3-\2-\1", regex=True)
    return joined(dates, rows.cells("time"))


def find_log(document: Document) -> Log | None:
    """Treatments stand in rows of their own."""
    rows = table(document)
    if rows is None:
        return None
    times = stamps(rows)
    doses = entries(BOLUS, times, rows.cells("bolus"))
    warning = "it does not say which insulin was given, so long-acting doses count as boluses"
    parts = [doses, entries(CARBS, times, rows.cells("chgr"))]
    return Log("xdrip", parts, warning=warning if len(doses) else "")


FORMAT = Format(
    "xdrip",
    "xDrip+ and Spike",
    "The SiDiary CSV. The column UDT_CGMS, boluses and carbohydrates are read. Glucose is "
    "censored at 39 and 400 mg/dL, and 38 is an error code.",
    glucose=find,
    log=find_log,
)
