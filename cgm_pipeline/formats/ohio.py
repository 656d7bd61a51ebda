"""OhioT1DM: a <patient> with a list of <event> for each measure. Dates are day first."""

from collections import defaultdict
from functools import partial

import pandas as pd

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS, Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import NamedRows, from_records
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import COMMON_LIMITS, Export, NoReadings
from cgm_pipeline.formats.raw.log import TEMPORARY_RATE, Log, entries
from cgm_pipeline.formats.raw.measures import Samples, measure_stream, not_read
from cgm_pipeline.formats.raw.periods import ASLEEP, Periods
from cgm_pipeline.formats.raw.stored import StoredDocument

_DAY_FIRST = r"^(\d\d)-(\d\d)-(\d{4})"
FIELDS = (
    "ts",
    "ts_begin",
    "ts_end",
    "value",
    "dose",
    "type",
    "carbs",
    "tbegin",
    "tend",
    "duration",
)
# The wristband's lists: a Basis Peak in 2018, an Empatica Embrace in 2020.
BAND = {
    "basis_heart_rate": "heart_rate",
    "basis_steps": "steps",
    "basis_gsr": "eda",
    "basis_skin_temperature": "skin_temperature",
    "acceleration": "activity",
}
_READ = {"glucose_level", "finger_stick", "bolus", "basal", "temp_basal", "meal", *BAND}
_READ |= {"sleep", "basis_sleep", "exercise"}
_EXERCISES = "walk(?:ing)?|run(?:ning)?|cycling|biking|swim(?:ming)?|hiking|yoga|weights"


def find(document: Document) -> Export | NoReadings | None:
    if not _is_own(document):
        return None
    person = document.once(_parse)[0]
    readings, sticks = lists(document, "glucose_level", "finger_stick")
    if not readings:
        return NoReadings("ohio", "other records", person)
    times, values = stamps(readings, "ts"), readings.cells("value")
    return Export("ohio", times, values, "mg/dL", len(sticks), limits=COMMON_LIMITS, person=person)


def find_band(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if not _is_own(document):
        return None
    events = document.once(_parse)[1]
    units = {"skin_temperature": "fahrenheit"}
    streams = [
        measure_stream(
            document,
            f"ohio_{measure}",
            [measure],
            partial(_samples, events[name], measure),
            units=units,
        )
        for name, measure in BAND.items()
        if name in events
    ]
    others = ", ".join(sorted(events.keys() - _READ))
    cause = f"its lists {others} are not read"
    remedy = "To use one, save it as a table and map that under wearables"
    return [*streams, *([not_read(document, cause, remedy)] if others else [])]


def _samples(events: NamedRows, measure: str) -> Samples:
    return Samples(stamps(events, "ts"), {measure: events.cells("value")})


def _is_own(document: Document) -> bool:
    return document.xml_root == "patient" and b"<glucose_level" in document.text_start


def _parse(document: Document) -> tuple[str, dict[str, NamedRows]]:
    """The patient's ID, and each list that has events."""
    person, events = "", defaultdict(list)
    for element in document.xml_elements("patient", "event"):
        if element.tag == "event":
            events[element.parent].append(element.attributes)
        else:
            person = person or element.attributes.get("id", "")
    return person, {name: from_records(each, FIELDS) for name, each in events.items()}


def lists(document: Document, *names: str) -> list[NamedRows]:
    events = document.once(_parse)[1]
    return [events.get(name, from_records([], FIELDS)) for name in names]


def stamps(events: NamedRows, *fields: str) -> pd.Series:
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


def find_periods(document: Document) -> list[Periods]:
    """The band's sleep, the sleep that people reported, and their exercise."""
    if isinstance(document, StoredDocument):
        return document.periods
    band, reported, exercise = lists(document, "basis_sleep", "sleep", "exercise")
    # The reported sleep often has its two times the wrong way round.
    one, other = stamps(reported, "tsbegin"), stamps(reported, "tsend")
    kinds = exercise.cells("type").str.lower()
    kinds = kinds.where(kinds.str.fullmatch(_EXERCISES), "exercise")  # people typed it
    return [
        Periods(SLEEP, stamps(band, "tbegin"), stamps(band, "tend"), labels=ASLEEP, devices="band"),
        Periods(SLEEP, one.where(one < other, other), other.where(one < other, one)),
        Periods(
            WORKOUTS,
            stamps(exercise, "ts"),
            seconds=exercise.numbers("duration") * 60,
            labels=kinds,
        ),
    ]


FORMAT = Format(
    "ohio",
    "OhioT1DM",
    "The study's XML files. Glucose, "
    "insulin, meals, sleep, exercise and the wristband's measures are read.",
    glucose=find,
    log=find_log,
    streams=find_band,
    periods=find_periods,
)
