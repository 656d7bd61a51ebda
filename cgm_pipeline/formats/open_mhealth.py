"""Open mHealth: data points, or one body with a list of measures (as in AI-READI)."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.data.units import DAY, HOUR, MINUTE, SECOND
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import NamedRows, first_filled, from_records
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import COMMON_LIMITS, Export, NoReadings, in_one_unit
from cgm_pipeline.formats.raw.measures import Samples, measure_stream, not_read

GLUCOSE, FRAME = "blood_glucose", "effective_time_frame"
# A body's key, and its name in the vocabulary of measures.
MEASURES = {
    "heart_rate": "heart_rate",
    "step_count": "steps",
    "base_movement_quantity": "steps",
    "kcal_burned": "energy",
    "calories_value": "energy",
    "stress": "stress",
    "respiratory_rate": "breathing_rate",
    "oxygen_saturation": "spo2",
    "skin_temperature": "skin_temperature",
}
_AMOUNTS = ("steps", "energy")
_DURATIONS = {"ms": 1000, "sec": SECOND, "min": MINUTE, "h": HOUR, "d": DAY, "wk": 7 * DAY}
_DURATIONS |= {"mo": 30 * DAY, "yr": 365 * DAY}
_FIELDS = (
    f"{FRAME}.date_time",
    f"{FRAME}.time_interval.start_date_time",
    f"{FRAME}.time_interval.end_date_time",
    f"{FRAME}.time_interval.duration.value",
    f"{FRAME}.time_interval.duration.unit",
    "activity_name",
    *("event_type", "specimen_source", "blood_specimen_type", "descriptive_statistic", "user"),
)


@dataclass
class _Bodies:
    by_key: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    others: int = 0
    users: set[str] = field(default_factory=set)

    def table(self, key: str) -> NamedRows:
        return from_records(self.by_key[key], [*_FIELDS, f"{key}.value", f"{key}.unit"])

    def patients(self, rows: NamedRows) -> pd.Series | None:
        return rows.cells("user") if len(self.users) > 1 else None


def find(document: Document) -> Export | NoReadings | None:
    if not _has(document, GLUCOSE):
        return None
    bodies = document.once(_parse)
    measures = bodies.table(GLUCOSE)
    readings = measures.where(
        measures.words("eventtype").isin(["", "egv"])
        & measures.words("specimensource").isin(["", "interstitialfluid"])
        & (measures.cells("bloodspecimentype") == "")
        & (measures.cells("descriptivestatistic") == "")
    )
    person = "".join(from_records([document.json], ["header.patient_id"]).at(0))
    if not readings:
        return NoReadings("open_mhealth", "blood samples or summaries", person)
    values, units = in_one_unit(readings.cells(".*glucosevalue"), readings.cells(".*glucoseunit"))
    return Export(
        "open_mhealth",
        _stamps(readings),
        values,
        units,
        other_rows=len(measures) - len(readings),
        patients=bodies.patients(readings),
        limits=COMMON_LIMITS,
        person=person,
    )


def find_measures(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if not _has(document, FRAME):
        return None
    bodies = document.once(_parse)
    streams = [
        measure_stream(
            document,
            f"open_mhealth_{measure}",
            [measure],
            partial(_samples, bodies, key),
            units={measure: str(bodies.by_key[key][0][key].get("unit", ""))},
            has_ids=len(bodies.users) > 1,
            shared=len(bodies.users) > 1,
        )
        for key, measure in MEASURES.items()
        if bodies.by_key[key]
    ]
    cause = f"{bodies.others:,} of its entries are of a kind that is not read, such as sleep"
    remedy = "To use them, save them as a table and map that under wearables"
    return [*streams, *([not_read(document, cause, remedy)] if bodies.others else [])]


def _has(document: Document, key: str) -> bool:
    return all(f'"{each}"'.encode() in document.json_bytes for each in (FRAME, key))


def _stamps(rows: NamedRows) -> pd.Series:
    return first_filled(*(rows.cells(f".*{end}datetime") for end in ("frame", "start", "end")))


def _samples(bodies: _Bodies, key: str) -> Samples:
    rows, measure = bodies.table(key), MEASURES[key]
    rows = rows.where(rows.words("descriptivestatistic").isin(["", "average", "sum"]))
    stamps, values = _stamps(rows), {measure: rows.cells(".*" + key.replace("_", "") + "value")}
    if measure not in _AMOUNTS:
        return Samples(stamps, values, bodies.patients(rows))
    only_ends = (rows.cells(".*startdatetime") == "") & (rows.cells(".*enddatetime") != "")
    units = rows.words(".*durationunit").map(_DURATIONS).to_numpy(float)
    lengths = np.nan_to_num(rows.numbers(".*durationvalue") * units).clip(0, 365 * DAY)
    return Samples(
        stamps,
        values,
        bodies.patients(rows),
        first_filled(rows.cells(".*enddatetime"), stamps),
        lengths=np.where(only_ends, -lengths, lengths).astype(np.int64),
        labels=pd.factorize(rows.cells("activityname"))[0],
    )


def _parse(document: Document) -> _Bodies:
    """Every object that has a time frame, however it is wrapped, in file order."""
    bodies, waiting = _Bodies(), [(document.json, "")]
    while waiting:
        item, user = waiting.pop()
        if isinstance(item, list):
            waiting += ((each, user) for each in reversed(item))
        elif isinstance(item, dict) and FRAME in item:
            _add(bodies, item, user)
        elif isinstance(item, dict):
            if isinstance(header := item.get("header"), dict):
                user = str(header.get("user_id") or header.get("patient_id") or user)
            waiting += ((each, user) for each in reversed(item.values()))
    return bodies


def _add(bodies: _Bodies, body: dict[str, Any], user: str) -> None:
    body["user"] = user
    if isinstance(body.get("step_count"), int | float):  # the schema's first version
        body["step_count"] = {"value": body["step_count"]}
    keys = [key for key in (GLUCOSE, *MEASURES) if isinstance(body.get(key), dict)]
    if "base_movement_quantity" in keys and body["base_movement_quantity"].get("unit") != "steps":
        keys.remove("base_movement_quantity")  # laps or strokes
    for key in keys:
        bodies.by_key[key].append(body)
    bodies.others += not keys
    if keys and user:
        bodies.users.add(user)


FORMAT = Format(
    "open_mhealth",
    "Open mHealth",
    "JSON with blood glucose, heart rate, steps, energy, stress, breathing rate or oxygen "
    "saturation, as in AI-READI. Blood samples, calibrations and averages of glucose are left out. "
    "Each user_id is a patient.",
    glucose=find,
    streams=find_measures,
)
