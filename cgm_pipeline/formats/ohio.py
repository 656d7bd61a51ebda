"""OhioT1DM: a <patient> with a list of <event> for each measure. Dates are day first."""

from collections import defaultdict

import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import Section, from_records
from cgm_pipeline.formats.raw.export import COMMON_LIMITS, Export, NoReadings

_DAY_FIRST = r"^(\d\d)-(\d\d)-(\d{4})"
FIELDS = ("ts", "ts_begin", "ts_end", "value", "dose", "type", "carbs")


def find(document: Document) -> Export | NoReadings | None:
    if document.xml_root != "patient" or b"<glucose_level" not in document.text_start:
        return None
    person = next(document.xml_elements("patient")).attributes.get("id", "")
    readings, sticks = lists(document, "glucose_level", "finger_stick")
    if not readings:
        return NoReadings("ohio", "other records", person)
    times, values = stamps(readings, "ts"), readings.cells("value")
    return Export("ohio", times, values, "mg/dL", len(sticks), limits=COMMON_LIMITS, person=person)


def lists(document: Document, *measures: str) -> list[Section]:
    events = defaultdict(list)
    for element in document.xml_elements("event"):
        if element.parent in measures:
            events[element.parent].append(element.attributes)
    return [from_records(events[measure], FIELDS) for measure in measures]


def stamps(events: Section, *fields: str) -> pd.Series:
    """Year first, so that even a single day's order is beyond doubt."""
    return events.cells(*fields).str.replace(_DAY_FIRST, r"\3-\2-\1", regex=True)
