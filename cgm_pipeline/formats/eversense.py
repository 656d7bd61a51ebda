"""Senseonics Eversense: a date, a time, a value and its unit, newest first."""

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import one_with_header
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import Export, in_one_unit

SENSOR_RANGE = (40.0, 400.0)


def find(document: Document) -> Export | None:
    table = one_with_header(document, "eventdatestr", "eventtimestr", "value")
    if table is None:
        return None
    readings = table.where(table.cells("value") != "")
    times = joined(readings.cells("eventdatestr"), readings.cells("eventtimestr"))
    values, units = in_one_unit(readings.cells("value"), readings.cells("unit.*"))
    return Export("eversense", times, values, units, limits=SENSOR_RANGE)


FORMAT = Format(
    "eversense",
    "Senseonics Eversense",
    "The table with EventDateStr, EventTimeStr and Value. Glucose is censored at 40 and 400 mg/dL.",
    glucose=find,
)
