"""OhioT1DM: a <patient> with a list of <event> for each measure. Dates are day first."""

from collections import defaultdict

import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import Section, from_records
from cgm_pipeline.formats.log_options import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.formats.raw.export import COMMON_LIMITS, Export, NoReadings
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.log import TEMPORARY_RATE, Log, entries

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


def find_log(document: Document) -> Log:
    """Meals are those that people reported; the calculator's input would count them twice."""
    boluses, schedule, temporary, meals = lists(document, "bolus", "basal", "temp_basal", "meal")
    begin, end = (
        pd.to_datetime(stamps(temporary, field), format="ISO8601", errors="coerce", utc=True)
        for field in ("tsbegin", "tsend")
    )
    minutes = ((end - begin).dt.total_seconds() / 60).to_numpy()
    doses, types = boluses.cells("dose"), boluses.cells("type")
    parts = [
        # The halves of a dual bolus may be equal, and begin together.
        entries(BOLUS, stamps(boluses, "tsbegin"), doses, label=types),
        entries(BASAL_RATE, stamps(schedule, "ts"), schedule.cells("value")),
        entries(
            TEMPORARY_RATE, stamps(temporary, "tsbegin"), temporary.cells("value"), minutes=minutes
        ),
        entries(CARBS, stamps(meals, "ts"), meals.cells("carbs")),
    ]
    return Log("ohio", parts)


FORMAT = Format(
    "ohio",
    "OhioT1DM",
    "The study's XML files. Glucose, insulin and meals are read.",
    glucose=find,
    log=find_log,
)
