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
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import BOLUS, CARBS, LONG_ACTING, Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.data.units import HOUR, MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import to_numbers
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import first_filled
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import COMMON_LIMITS, Export, NoReadings, in_one_unit
from cgm_pipeline.formats.raw.log import (
    ENERGY,
    FAT,
    FIBRE,
    KILOJOULES_IN_A_KCAL,
    PROTEIN,
    TEMPORARY_RATE,
    Log,
    entries,
    named_meals,
    which_food,
)
from cgm_pipeline.formats.raw.measures import Samples, measure_stream, not_read
from cgm_pipeline.formats.raw.periods import ASLEEP, AWAKE, DEEP, IN_BED, LIGHT, REM, Periods
from cgm_pipeline.formats.raw.stored import StoredDocument

QUANTITY = "HKQuantityTypeIdentifier"
GLUCOSE, INSULIN = "BloodGlucose", "InsulinDelivery"
FOODS = {
    "DietaryCarbohydrates": CARBS,
    "DietaryProtein": PROTEIN,
    "DietaryFatTotal": FAT,
    "DietaryFiber": FIBRE,
    "DietaryEnergyConsumed": ENERGY,
}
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
_COLUMNS = (*_FIELDS, "source", "typed_in", "reason", "food", "meal")
_TYPED_IN, _REASON, _FOOD, _MEAL = _COLUMNS[-4:]
_METADATA = {
    "HKWasUserEntered": _TYPED_IN,
    "HKInsulinDeliveryReason": _REASON,
    "HKFoodType": _FOOD,
    **dict.fromkeys(["HKFoodMeal", "Meal", "meal"], _MEAL),
}
_BASAL, _IN_A_FOOD = "1", "Correlation of "
_READ = {QUANTITY + kind: kind for kind in (GLUCOSE, INSULIN, *FOODS, *MEASURES)}
_READ |= {"HKCategoryTypeIdentifierSleepAnalysis": SLEEP}
_STAGES = {
    "InBed": IN_BED,
    "Asleep": ASLEEP,
    "AsleepUnspecified": ASLEEP,
    "AsleepCore": LIGHT,
    "AsleepDeep": DEEP,
    "AsleepREM": REM,
    "Awake": AWAKE,
}
_TAGS = ("Record", "MetadataEntry", "Correlation", "Workout")
# Per cent is written as a share.
_TO_OWN_UNIT = {"%": 100.0, "kJ": 1 / KILOJOULES_IN_A_KCAL, "S": 1e6, "mg": 1e-3}
# A meter's user may test twice within minutes, but not for most of a dozen tests.
FEWEST_READINGS, SLOWEST_SENSOR = 12, 20 * MINUTE
SHORTEST_ACTION, SMALLEST_INJECTION = 12 * HOUR, 1  # of long-acting insulin, in µs and U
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
        rows = self.texts[kind]
        return pd.DataFrame(rows, range(1, len(rows) + 1), list(_COLUMNS), dtype="str")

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
        columns = {"start": starts, "value": _values(rows)}
        if kind in _AMOUNTS:
            columns |= {"end": ends, "source": to_numbers(rows["source"]).astype(np.int32)}
        for name, column in columns.items():
            kept = self.numbers.setdefault((kind, name), array(column.dtype.char))
            kept.frombytes(column.tobytes())


def _parse(document: Document) -> _Records:
    records, row = _Records(), None
    places = {key: _COLUMNS.index(column) for key, column in _METADATA.items()}
    blank = [""] * len(_COLUMNS)
    group = blank.copy()  # what the latest Correlation says of its records
    for tag, attributes, parent in document.xml_elements(*_TAGS):
        if tag == "MetadataEntry":
            about = row if parent == "Record" else group if parent == "Correlation" else None
            if about and (place := places.get(attributes.get("key", ""))):
                about[place] = attributes.get("value", "")
            continue
        if tag == "Correlation":
            group = blank.copy()
            continue
        row, name = None, attributes.get("type", "")
        if tag == "Workout":
            own = [attributes.get(each, "") for each in (*_FIELDS[:2], "workoutActivityType")]
            records.texts[WORKOUTS].append(own + blank[len(own) :])
            continue
        kind, is_grouped = _READ.get(name), parent == "Correlation"
        if not is_grouped:
            records.counts[name] += 1
        # Each record of a Correlation also stands by itself.
        if kind is None or (is_grouped and kind not in FOODS):
            continue
        if records.counts[name] > (MAX_SAMPLES if kind in MEASURES else MAX_READINGS):
            cause = f"it has over {records.counts[name] - 1:,} records of one kind"
            raise InputError(document, cause, "Export a shorter period")
        if kind in MEASURES and len(records.texts[kind]) >= RECORDS_HELD_AS_TEXT:
            records.to_numbers(kind, document)
        source = records.sources.setdefault(attributes.get("sourceName", ""), len(records.sources))
        row = [*(attributes.get(each, "") for each in _FIELDS), str(source)]
        row += (group if is_grouped else blank)[len(row) :]
        records.texts[_IN_A_FOOD * is_grouped + kind].append(row)
    for kind in MEASURES:
        records.to_numbers(kind, document)
    return records


def _values(rows: pd.DataFrame) -> np.ndarray:
    return to_numbers(rows["value"]) * rows["unit"].map(_TO_OWN_UNIT).fillna(1).to_numpy(float)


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
    # Their names would tell of the owner's health, so the types are only counted.
    if others := [count for name, count in records.counts.items() if name not in _READ]:
        cause = f"{sum(others):,} of its records are of kinds that are not read, such as weight"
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
    """A pump's basal insulin is an amount over an interval.

    An injection is given at one moment, or its app writes the hours for which it acts.
    """
    records = document.once(_parse)
    doses = records.table(INSULIN)
    basal, boluses = doses[doses[_REASON] == _BASAL], doses[doses[_REASON] != _BASAL]
    parts = [entries(BOLUS, boluses["startDate"], boluses["value"])]
    parts += [part for kind in FOODS if records.texts[kind] for part in _foods(records, kind)]
    if len(basal):
        length = _times(basal["endDate"], document) - _times(basal["startDate"], document)
        units = to_numbers(basal["value"])
        lasts = (length > MINUTE) | ((length > 0) & (units < SMALLEST_INJECTION))
        pumps = basal["source"][lasts & (length < SHORTEST_ACTION)]
        is_rate = lasts & basal["source"].isin(pumps).to_numpy()
        kinds = np.where(is_rate, TEMPORARY_RATE, LONG_ACTING)
        amounts = np.where(is_rate, units * HOUR / np.maximum(length, 1), units)
        parts.append(entries(kinds, basal["startDate"], amounts, minutes=length / MINUTE))
    return Log("apple_health", parts)


def _foods(records: _Records, kind: str) -> list[pd.DataFrame]:
    """One app's foods are told apart by their names, which a second app's copies may lack."""
    rows = records.table(kind)
    if grouped := records.texts[_IN_A_FOOD + kind]:
        rows = _with_names_of(pd.DataFrame(grouped, columns=list(_COLUMNS), dtype="str"), rows)
    stamps = rows["startDate"]
    which = which_food(rows[_FOOD], stamps, rows["source"], rows["value"])
    amounts = rows["value"] if FOODS[kind] == CARBS else _values(rows)
    found = entries(FOODS[kind], stamps, amounts, label=which)
    return [found, named_meals(stamps, rows[_MEAL])]


def _with_names_of(grouped: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """A food's name may stand only on the Correlation that repeats its records."""
    same = ["source", "startDate", "value"]
    own, theirs = (each.assign(n=each.groupby(same).cumcount()) for each in (rows, grouped))
    found = own[[*same, "n"]].merge(theirs, "left").set_axis(rows.index).fillna("")
    return rows.assign(**{name: first_filled(rows[name], found[name]) for name in (_FOOD, _MEAL)})


def find_periods(document: Document) -> list[Periods]:
    """Each app or device records its own night. A phone knows only the time in bed."""
    if isinstance(document, StoredDocument):
        return document.periods
    sleep, workouts = map(document.once(_parse).table, (SLEEP, WORKOUTS))
    stages = sleep["value"].str.removeprefix("HKCategoryValueSleepAnalysis").map(_STAGES)
    sleep, stages = sleep[stages.notna()], stages.dropna()
    kinds = workouts["value"].str.removeprefix("HKWorkoutActivityType")
    kinds = kinds.str.replace("([a-z])([A-Z])", r"\1 \2", regex=True).str.lower()

    def periods(table: str, rows: pd.DataFrame, labels: pd.Series) -> Periods:
        starts, ends = (_times(rows[column], document) for column in _FIELDS[:2])
        return Periods(table, starts, ends, labels=labels, devices=rows["source"], utc=True)

    both = (SLEEP, sleep, stages), (WORKOUTS, workouts, kinds)
    return [periods(table, rows, labels) for table, rows, labels in both if len(rows)]


FORMAT = Format(
    "apple_health",
    "Apple Health",
    "The file export.xml, zipped or not, in UTC. Glucose, insulin, food, sleep, workouts, "
    "heart rate, "
    "steps and a watch's other measures are read. An app counts as a CGM if it wrote at least 12 "
    "values, usually no more than 20 minutes apart. Glucose and measures that were typed in never "
    "count. Where a phone and a watch both counted steps, the watch's are used.",
    met_real_files=True,
    glucose=find,
    log=find_log,
    streams=find_measures,
    periods=find_periods,
)
