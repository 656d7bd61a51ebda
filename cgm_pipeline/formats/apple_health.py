"""Apple Health's export.xml: every app's records of every kind, often gigabytes of them.

The file is streamed once. Of a watch's records only the numbers are kept.
The names of devices and apps often hold their owner's, and are never shown.
"""

import re
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import cadence
from cgm_pipeline.data.clock import NO_TIME, Clock
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.reading import BOLUS, CARBS, LONG_ACTING, Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.data.units import HOUR, MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import to_numbers
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import COMMON_LIMITS, Export, NoReadings, in_one_unit
from cgm_pipeline.formats.raw.log import TEMPORARY_RATE, Log, entries
from cgm_pipeline.formats.raw.measures import Samples, measure_stream, not_read

QUANTITY = "HKQuantityTypeIdentifier"
GLUCOSE, INSULIN, MEAL = "BloodGlucose", "InsulinDelivery", "DietaryCarbohydrates"
# A record's type, and its name in the vocabulary of measures.
MEASURES = {
    "HeartRate": "heart_rate",
    "StepCount": "steps",
    "ActiveEnergyBurned": "energy",
    "HeartRateVariabilitySDNN": "sdnn",
    "RespiratoryRate": "breathing_rate",
    "OxygenSaturation": "spo2",
    "ElectrodermalActivity": "eda",
    "PhysicalEffort": "activity",
}
_AMOUNTS = ("StepCount", "ActiveEnergyBurned")  # a phone and a watch may both count them
_FIELDS = ("startDate", "endDate", "value", "unit")
_TYPED_IN, _REASON, _BASAL = "HKWasUserEntered", "HKInsulinDeliveryReason", "1"
_TO_OWN_UNIT = {"%": 100.0, "kJ": 1 / 4.184, "S": 1e6}  # per cent is written as a share
# A meter's user may test twice within minutes, but not for most of a dozen tests.
FEWEST_READINGS, SLOWEST_SENSOR = 12, 20 * MINUTE
RECORDS_HELD_AS_TEXT = 10_000  # of one type
MAX_SAMPLES, MAX_READINGS = 20_000_000, 5_000_000


@dataclass
class _Records:
    """What one pass over the file keeps."""

    texts: dict[str, list[list[str]]] = field(default_factory=lambda: defaultdict(list))
    # By type and column. An array grows in place, where joining pieces would double the memory.
    numbers: dict[tuple[str, str], "array[Any]"] = field(default_factory=dict)
    faults: dict[str, InputError] = field(default_factory=dict)
    sources: dict[str, int] = field(default_factory=dict)  # a number for each name
    counts: Counter[str] = field(default_factory=Counter)  # of every type

    def table(self, kind: str) -> pd.DataFrame:
        rows, columns = self.texts[kind], [*_FIELDS, "source", _TYPED_IN, _REASON]
        return pd.DataFrame(rows, range(1, len(rows) + 1), columns, dtype="str")

    def to_numbers(self, kind: str, document: Document) -> None:
        rows = self.table(kind)
        rows = rows[rows[_TYPED_IN] != "1"]
        self.texts[kind].clear()
        if rows.empty or kind in self.faults:
            return
        try:
            starts = _times(rows["startDate"], document)
            ends = _times(rows["endDate"], document) if kind in _AMOUNTS else starts
        except InputError as error:
            self.faults[kind] = error
            return
        values = to_numbers(rows["value"]) * rows["unit"].map(_TO_OWN_UNIT).fillna(1).to_numpy()
        columns = {"start": starts, "value": values}
        if kind in _AMOUNTS:
            columns |= {"end": ends, "source": to_numbers(rows["source"]).astype(np.int32)}
        for name, column in columns.items():
            kept = self.numbers.setdefault((kind, name), array(column.dtype.char))
            kept.frombytes(column.tobytes())


def _parse(document: Document) -> _Records:
    records, row = _Records(), None
    wanted = {QUANTITY + kind: kind for kind in (GLUCOSE, INSULIN, MEAL, *MEASURES)}
    for tag, attributes, parent in document.xml_elements("Record", "MetadataEntry"):
        if tag == "MetadataEntry":
            if (
                row
                and parent == "Record"
                and (key := attributes.get("key")) in (_TYPED_IN, _REASON)
            ):
                row[-2 if key == _TYPED_IN else -1] = attributes.get("value", "")
            continue
        row, name = None, attributes.get("type", "")
        if parent == "Correlation":  # each of its records also stands by itself
            continue
        records.counts[name] += 1
        if (kind := wanted.get(name)) is None:
            continue
        if records.counts[name] > (MAX_SAMPLES if kind in MEASURES else MAX_READINGS):
            cause = f"it has over {records.counts[name] - 1:,} records of one kind"
            raise InputError(document, cause, "Export a shorter period")
        if kind in MEASURES and len(records.texts[kind]) >= RECORDS_HELD_AS_TEXT:
            records.to_numbers(kind, document)
        source = records.sources.setdefault(attributes.get("sourceName", ""), len(records.sources))
        row = [*(attributes.get(each, "") for each in _FIELDS), str(source), "", ""]
        records.texts[kind].append(row)
    for kind in MEASURES:
        records.to_numbers(kind, document)
    return records


def _times(cells: pd.Series, document: Document) -> np.ndarray:
    """In UTC. Without the space before the offset they are ISO 8601, which is quick to read."""
    tight = cells.str.replace(" +", "+").str.replace(" -", "-")
    return parse_stamps(tight, document, None, Notes()).times


def find(document: Document) -> Export | NoReadings | None:
    """A record does not say whether a sensor or a meter took it, but its app's cadence does."""
    if document.xml_root != "HealthData":
        return None
    records = document.once(_parse).table(GLUCOSE)
    measured = records[records[_TYPED_IN] != "1"]
    readings = measured[_from_a_sensor(measured, document)] if len(measured) else measured
    if readings.empty:
        return NoReadings("apple_health", "finger sticks") if len(records) else None
    values, units = in_one_unit(readings["value"], readings["unit"])
    times, other_rows = readings["startDate"], len(records) - len(readings)
    return Export("apple_health", times, values, units, other_rows, limits=COMMON_LIMITS)


def _from_a_sensor(records: pd.DataFrame, document: Document) -> np.ndarray:
    times = _times(records["startDate"], document)
    sensor = np.zeros(len(records), bool)
    for rows in records.groupby("source").indices.values():
        own = np.unique(times[rows][times[rows] != NO_TIME])
        sensor[rows] = own.size >= FEWEST_READINGS and cadence(own) <= SLOWEST_SENSOR
    return sensor


def find_measures(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if document.xml_root != "HealthData":
        return None
    records = document.once(_parse)
    streams = [
        measure_stream(
            document,
            f"apple_{measure}",
            [measure],
            partial(_samples, records, kind),
            clock=Clock(utc=True),
        )
        for kind, measure in MEASURES.items()
        if (kind, "start") in records.numbers and kind not in records.faults
    ]
    unused = [
        not_read(document, f"in its {MEASURES[kind]}, {error.cause}", error.remedy)
        for kind, error in records.faults.items()
    ]
    read = {QUANTITY + kind for kind in (GLUCOSE, INSULIN, MEAL, *MEASURES)}
    # Their names would tell of the owner's health, so the types are only counted.
    if others := [count for name, count in records.counts.items() if name not in read]:
        cause = f"{sum(others):,} of its records are of kinds that are not read, such as sleep"
        remedy = "To use one kind, save it as a table and map that under wearables"
        unused.append(not_read(document, cause, remedy))
    return [*streams, *unused]


def _samples(records: _Records, kind: str) -> Samples:
    """Where devices overlap, a watch counts first, and then the device with more records."""
    # The file lists one device after another.
    by_time = np.argsort(np.asarray(records.numbers[kind, "start"]), kind="stable")

    def take(column: str) -> np.ndarray:
        return np.asarray(records.numbers[kind, column])[by_time]

    starts, values = take("start"), {MEASURES[kind]: take("value")}
    if kind not in _AMOUNTS:
        return Samples(starts, values)
    sources = take("source")
    is_watch = np.array([bool(re.search("(?i)watch", name)) for name in records.sources])
    order = np.lexsort((-np.bincount(sources, minlength=is_watch.size), ~is_watch))
    return Samples(starts, values, ends=take("end"), ranks=order.argsort().astype("int32")[sources])


def find_log(document: Document) -> Log:
    """Basal insulin is an amount over an interval; given at one moment, it is an injection."""
    records = document.once(_parse)
    meals, doses = records.table(MEAL), records.table(INSULIN)
    basal, boluses = doses[doses[_REASON] == _BASAL], doses[doses[_REASON] != _BASAL]
    parts = [
        entries(CARBS, meals["startDate"], meals["value"]),
        entries(BOLUS, boluses["startDate"], boluses["value"]),
    ]
    if len(basal):
        length = _times(basal["endDate"], document) - _times(basal["startDate"], document)
        units, is_rate = to_numbers(basal["value"]), length > 0
        kinds = np.where(is_rate, TEMPORARY_RATE, LONG_ACTING)
        amounts = np.where(is_rate, units * HOUR / np.maximum(length, 1), units)
        parts.append(entries(kinds, basal["startDate"], amounts, minutes=length / MINUTE))
    return Log("apple_health", parts)


FORMAT = Format(
    "apple_health",
    "Apple Health",
    "The file export.xml, zipped or not, in UTC. Glucose, insulin, carbohydrates, heart rate, "
    "steps and a watch's other measures are read. An app counts as a CGM if it wrote at least 12 "
    "values, usually no more than 20 minutes apart. Glucose and measures that were typed in never "
    "count. Where a phone and a watch both counted steps, the watch's are used.",
    met_real_files=True,
    glucose=find,
    log=find_log,
    streams=find_measures,
)
