"""Apple Health's export.xml: every app's records of every kind, often gigabytes of them.

A record does not say whether a sensor or a meter took it, so each app is judged by its cadence.
"""

import numpy as np
import pandas as pd

from cgm_pipeline.files.clock import cadence
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.markup import Element
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.stamps import NO_TIME, parse_stamps
from cgm_pipeline.formats.raw.export import COMMON_LIMITS, Export, NoReadings
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.values import in_one_unit
from cgm_pipeline.units import MINUTE

GLUCOSE = "HKQuantityTypeIdentifierBloodGlucose"
FIELDS = ("startDate", "value", "unit", "sourceName")
# A meter's user may test twice within minutes, but not for most of a dozen tests.
FEWEST_READINGS, SLOWEST_SENSOR = 12, 20 * MINUTE


def find(document: Document) -> Export | NoReadings | None:
    if document.xml_root != "HealthData":
        return None
    records, typed_in = _measured_glucose(document)
    readings = records[_from_a_sensor(records, document)] if len(records) else records
    if readings.empty:
        only_sticks = typed_in or len(records)
        return NoReadings("apple_health", "finger sticks" if only_sticks else "other health data")
    values, units = in_one_unit(readings["value"], readings["unit"])
    other_rows = len(records) - len(readings) + typed_in
    times = readings["startDate"]
    return Export("apple_health", times, values, units, other_rows, limits=COMMON_LIMITS)


def _measured_glucose(document: Document) -> tuple[pd.DataFrame, int]:
    """The glucose records, less those that the user typed in, which are only counted."""
    rows: list[tuple[str, ...]] = []
    typed_in, in_glucose = 0, False
    for element in document.xml_elements("Record", "MetadataEntry"):
        attribute = element.attributes.get
        if element.tag == "Record":
            in_glucose = attribute("type") == GLUCOSE
            if in_glucose:
                rows.append(tuple(attribute(name, "") for name in FIELDS))
        elif in_glucose and element.parent == "Record" and _says_typed_in(element):
            rows.pop()
            typed_in, in_glucose = typed_in + 1, False
    return pd.DataFrame(rows, range(1, len(rows) + 1), FIELDS, dtype="str"), typed_in


def _says_typed_in(entry: Element) -> bool:
    attribute = entry.attributes.get
    return attribute("key") == "HKWasUserEntered" and attribute("value") == "1"


def _from_a_sensor(records: pd.DataFrame, document: Document) -> np.ndarray:
    times = parse_stamps(records["startDate"], document, None, Notes()).times
    sensor = np.zeros(len(records), bool)
    for rows in records.groupby("sourceName").indices.values():
        own = np.unique(times[rows][times[rows] != NO_TIME])
        sensor[rows] = own.size >= FEWEST_READINGS and cadence(own) <= SLOWEST_SENSOR
    return sensor


FORMAT = Format(
    "apple_health",
    "Apple Health",
    "The file export.xml, zipped or not. An app counts as a sensor if it wrote at least 12 "
    "glucose values, usually no more than 20 minutes apart.",
    glucose=find,
)
