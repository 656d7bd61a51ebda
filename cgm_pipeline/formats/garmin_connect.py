"""Garmin Connect's JSON: the replies that its clients save, and an account's export."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Container, Document
from cgm_pipeline.files.sections import first_filled, from_records
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.devices import nothing_read, unreadable, utc_stream
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples
from cgm_pipeline.formats.raw.periods import Periods, from_unix

# The lists of [time in ms, value], by their key.
PAIRS = {
    "heartRateValues": "heart_rate",
    "stressValuesArray": "stress",
    "respirationValuesArray": "breathing_rate",
    "spO2SingleValues": "spo2",
}
SLEEP_SECONDS = {
    "asleep_min": "sleepTimeSeconds",
    "light_min": "lightSleepSeconds",
    "deep_min": "deepSleepSeconds",
    "rem_min": "remSleepSeconds",
    "awake_min": "awakeSleepSeconds",
}
# The records that are kept, by the two keys that they must have.
RECORDS = {
    "steps": ("startGMT", "steps"),
    "rmssd": ("readingTimeGMT", "hrvValue"),
    "night": ("sleepStartTimestampGMT", "sleepEndTimestampGMT"),
    "nap": ("napStartTimestampGMT", "napEndTimestampGMT"),
    "activity": ("startTimeGMT", "activityId"),
    "exported activity": ("beginTimestamp", "activityId"),
}
_KEPT = {
    *(key for keys in RECORDS.values() for key in keys),
    *SLEEP_SECONDS.values(),
    *("endGMT", "activityType", "duration", "elapsedDuration"),
}
_IS_GARMINS = re.compile(
    rb'"(?:userProfileP[Kk]|dailySleepDTO|sleepStartTimestampGMT|summarizedActivitiesExport|'
    rb'primaryActivityLevel|startGMT|startTimeGMT|hrvReadings|%s)"' % "|".join(PAIRS).encode()
)
MAX_DEPTH = 5


@dataclass
class _Gathered:
    """What is wanted of one file. It is small, and so is kept in place of the file."""

    pairs: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    records: dict[str, list[dict]] = field(default_factory=lambda: defaultdict(list))


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if document.container is not Container.JSON or not _IS_GARMINS.search(document.text_start):
        return None
    try:
        own = document.once(_gathered)
    except InputError as error:
        return unreadable(document, "garmin", error)
    readers = {name: partial(_of_pairs, name, parts) for name, parts in own.pairs.items()}
    for name in own.records.keys() & {"steps", "rmssd"}:
        readers[name] = partial(_of_records, name, own.records[name], document)
    found: list[Stream | Note] = [
        utc_stream(document, f"garmin_{name}", [name], readers[name]) for name in sorted(readers)
    ]
    return found if found or own.records else nothing_read(document, "Garmin Connect")


def _gathered(document: Document) -> _Gathered:
    own = _Gathered()
    for record in (each for batch in document.json_batches() for each in _objects(batch)):
        for key in PAIRS.keys() & record.keys():
            if (pairs := _numbers(record[key])).size:
                own.pairs[PAIRS[key]].append(pairs)
        for kind, keys in RECORDS.items():
            if all(record.get(key) is not None for key in keys):
                own.records[kind].append({key: record[key] for key in _KEPT & record.keys()})
    return own


def _objects(content: Any, depth: int = 0) -> Iterator[dict]:
    """People save one day's reply, a list of them, or a table of them by date."""
    if isinstance(content, dict):
        yield content
        content = [value for key, value in content.items() if key not in PAIRS]
    for each in content if isinstance(content, list) and depth < MAX_DEPTH else []:
        if isinstance(each, dict | list):
            yield from _objects(each, depth + 1)


def _numbers(pairs: Any) -> np.ndarray:
    """Garmin writes null or a negative number while it measures nothing."""
    rows = (pair[:2] for pair in (pairs if isinstance(pairs, list) else []) if type(pair) is list)
    kept = [row for row in rows if len(row) == 2 and {*map(type, row)} <= {int, float}]
    return np.array([row for row in kept if 0 <= row[1] < 1e15 and 0 < row[0] < 1e15], float)


def _of_pairs(name: str, parts: list[np.ndarray]) -> Samples:
    pairs = np.concatenate(parts)
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    return Samples(from_unix(pairs[:, 0] / 1000), {name: pairs[:, 1]})


def _of_records(name: str, records: list[dict], document: Document) -> Samples:
    rows = from_records(records, [*RECORDS[name], "endGMT"])
    ends = _times(rows.at(2), document) if name == "steps" else None
    return Samples(_times(rows.at(0), document), {name: rows.at(1)}, ends=ends)


def _times(cells: pd.Series, document: Document) -> np.ndarray:
    """Times are Unix ms in some files, and text in others."""
    if (cells == "").all():
        return np.full(len(cells), NO_TIME)
    return parse_stamps(cells, document, "ymd", Notes()).times


def find_periods(document: Document) -> list[Periods]:
    records, found = document.once(_gathered).records, []
    for kind in sorted(records.keys() & {"night", "nap"}):
        rows = from_records(records[kind], [*RECORDS[kind], *SLEEP_SECONDS.values()])
        minutes = {name: rows.numbers(key.lower()) / 60 for name, key in SLEEP_SECONDS.items()}
        starts, ends = (_times(rows.at(column), document) for column in (0, 1))
        found.append(Periods(SLEEP, starts, ends, minutes=minutes, utc=True))
    for kind, in_a_second in (("activity", 1), ("exported activity", 1000)):
        if kind in records:
            keys = ["activityType.typeKey", "activityType", "elapsedDuration", "duration"]
            rows = from_records(records[kind], [RECORDS[kind][0], *keys])
            seconds = np.fmax(rows.numbers("elapsedduration"), rows.numbers("duration"))
            starts, kinds = _times(rows.at(0), document), first_filled(rows.at(1), rows.at(2))
            found.append(Periods(WORKOUTS, starts, None, seconds / in_a_second, kinds, utc=True))
    return found


FORMAT = Format(
    "garmin_connect",
    "Garmin Connect JSON",
    "Heart rate, steps, stress, breathing rate, oxygen, HRV, sleep and activities, all in UTC. A "
    "real file was at hand for heart rate.",
    met_real_files=True,
    streams=find,
    periods=find_periods,
)
