"""Fitbit's JSON: the files of an account's export, and the Web API's intraday replies."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import Quality, Reading
from cgm_pipeline.data.stream import Device, Stamping, Stream
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import as_arrow, to_numbers
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import from_records, records_in
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples, measure_stream, not_read
from cgm_pipeline.formats.raw.periods import Periods

EXPORT_STAMP = "%m/%d/%y %H:%M:%S"
_EXPORTED = re.compile(rb'"dateTime"\s*:\s*"\d\d/\d\d/\d\d \d\d:')
_INTRADAY = re.compile(rb'"activities-(\w+)-intraday"')
# Steps and calories look alike inside, so only the file's name tells them apart.
_NAMED = re.compile(r"(?i)(?<![a-z])(?:steps|calories)(?![a-z])")
MEASURE_OF = {"heart": "heart_rate", "steps": "steps", "calories": "energy"}
_SLEEP = b'"dateOfSleep"'
SLEEP_MINUTES = {
    "asleep_min": "minutesAsleep",
    "awake_min": "minutesAwake",
    **{f"{stage}_min": f"levels.summary.{stage}.minutes" for stage in ("light", "deep", "rem")},
}
# From 0, when the watch found no pulse, to 3.
CONFIDENCE = Device(quality=Quality(column="confidence", bad="low"), threshold=1)


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if _SLEEP in document.text_start or _is_of_exercise(document):
        return []
    if b'"dateTime"' not in document.text_start:
        return None
    if _EXPORTED.search(document.text_start):
        return _of_the_export(document)
    intraday = _INTRADAY.search(document.json_bytes)
    return _of_the_api(document, intraday[1].decode()) if intraday else None


def _of_the_export(document: Document) -> list[Stream | Note]:
    """The export writes heart rate and steps in UTC, and calories on the local clock."""
    if b'"bpm"' in document.text_start:
        read = partial(_exported, document, heart_rate="value.bpm", confidence="value.confidence")
        facts: dict[str, Any] = {"clock": Clock(utc=True), "device": CONFIDENCE}
        return [measure_stream(document, "fitbit_heart_rate", ["heart_rate"], read, **facts)]
    if not (named := _NAMED.search(document.name)):
        cause = "it is from Fitbit, but holds no heart rate and is not named as steps or calories"
        return _not_read(document, cause, "If it holds one of those, put that word in its name")
    measure = MEASURE_OF[named[0].lower()]
    read, utc = partial(_exported, document, **{measure: "value"}), measure == "steps"
    facts = {"clock": Clock(utc=utc), "stamps": Stamping.SYNCED}
    return [measure_stream(document, f"fitbit_{measure}", [measure], read, **facts)]


def _exported(document: Document, **fields: str) -> Iterator[Samples]:
    for records in document.json_batches():
        rows = from_records(records_in(records), ["dateTime", *fields.values()])
        stamps = pc.strptime(as_arrow(rows.at(0)), EXPORT_STAMP, "us", error_is_null=True)
        if stamps.null_count > 0.05 * len(stamps):
            cause = f"{stamps.null_count:,} of {len(stamps):,} timestamps cannot be read"
            raise InputError(document, cause, "Use the original export")
        values = {name: rows.at(column) for column, name in enumerate(fields, start=1)}
        times = stamps.to_numpy(zero_copy_only=False).view(np.int64)
        lengths = None if "heart_rate" in fields else np.full(times.size, MINUTE)
        yield Samples(times, values, lengths=lengths)


def _of_the_api(document: Document, resource: str) -> list[Stream | Note]:
    if resource not in MEASURE_OF:
        return _not_read(document, "it is from Fitbit, but holds no heart rate, steps or calories")
    measure = MEASURE_OF[resource]
    read = partial(_intraday, document, f"activities-{resource}", measure)
    return [
        measure_stream(document, f"fitbit_api_{measure}", [measure], read, stamps=Stamping.SYNCED)
    ]


def _intraday(document: Document, resource: str, measure: str) -> Samples:
    """A reply is one day: its summary has the date, and its samples the time of day."""
    times, values = [], []
    for reply in records_in(document.json):
        summary, intraday = (
            reply.get(name) if isinstance(reply, dict) else None
            for name in (resource, f"{resource}-intraday")
        )
        dates = from_records(records_in(summary), ["dateTime"]).at(0)
        if len(dates) != 1:
            cause = "a reply in it does not give the one date of its samples"
            raise InputError(document, cause, "Ask Fitbit for one day at a time")
        rows = from_records(records_in(intraday, "dataset"), ["time", "value"])
        times.append(joined(pd.Series(dates.iloc[0], rows.rows.index, "str"), rows.at(0)))
        values.append(rows.at(1))
    return Samples(
        pd.concat(times, ignore_index=True), {measure: pd.concat(values, ignore_index=True)}
    )


def _is_of_exercise(document: Document) -> bool:
    return all(key in document.text_start for key in (b'"activityName"', b'"activityTypeId"'))


def find_periods(document: Document) -> list[Periods]:
    """Sleep is on the local clock. The export writes exercise in UTC, and the API with offsets."""
    if _SLEEP in document.text_start:
        replies = records_in(document.json)
        records = [record for reply in replies for record in records_in(reply, "sleep")]
        rows = from_records(records, ["startTime", "endTime", *SLEEP_MINUTES.values()])
        minutes = {name: to_numbers(rows.at(n)) for n, name in enumerate(SLEEP_MINUTES, start=2)}
        return [Periods(SLEEP, rows.at(0), rows.at(1), minutes=minutes)]
    if not _is_of_exercise(document):
        return []
    records = records_in(document.json, "activities")
    rows = from_records(records, ["startTime", "duration", "activityName"])
    seconds, kinds = rows.numbers("duration") / 1000, rows.at(2).str.lower()
    order = "mdy" if rows.at(0).str.contains("/").any() else "ymd"
    return [Periods(WORKOUTS, rows.at(0), None, seconds, kinds, utc=True, date_order=order)]


def _not_read(
    document: Document, cause: str, remedy: str = "To use it, map it as a table under wearables"
) -> list[Stream | Note]:
    return [not_read(document, cause, remedy)]


FORMAT = Format(
    "fitbit",
    "Fitbit JSON",
    "Heart rate, steps and calories, from an account's export or from the Web API's intraday "
    "replies, and the logs of sleep and exercise. The export does not name its clock: its heart "
    "rate, steps and exercise are taken as UTC, and all else as local time. "
    "A heart rate with a confidence of 0 is hidden from the system.",
    met_real_files=True,
    streams=find,
    periods=find_periods,
)
