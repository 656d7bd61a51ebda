"""Samsung Health's export: a table for each kind of data, and JSON files with finer samples.

A table's first line names its kind, and some of its headers repeat that name before their own.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.files.document import Container, Document, Sheet
from cgm_pipeline.files.sections import (
    NamedRows,
    from_records,
    header_row,
    records_in,
    top_rows,
    under,
)
from cgm_pipeline.formats.raw.devices import nothing_read, utc_stream
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples
from cgm_pipeline.formats.raw.periods import AWAKE, DEEP, LIGHT, REM, Periods, from_unix

# The measure of each kind of table, and its column.
TABLES = {
    "heartrate": ("heart_rate", "heartrate"),
    "pedometerstepcount": ("steps", "count"),
    "stepcount": ("steps", "count"),
    "stress": ("stress", "score"),
    "oxygensaturation": ("spo2", "spo2"),
    "skintemperature": ("skin_temperature", "temperature"),
    "respiratoryrate": ("breathing_rate", "average"),
}
PERIODS = {"sleep": SLEEP, "sleepstage": SLEEP, "exercise": WORKOUTS}
# The measures in the JSON files, by their keys.
BINS = {
    "heart_rate": "heart_rate",
    "score": "stress",
    "rmssd": "rmssd",
    "sdnn": "sdnn",
    "spo2": "spo2",
    "respiratory_rate": "breathing_rate",
}
STAGES = {40001: AWAKE, 40002: LIGHT, 40003: DEEP, 40004: REM}
EXERCISES = {1001: "walking", 1002: "running", 11007: "cycling", 13001: "hiking", 14001: "swimming"}
_KIND = re.compile(r"comsamsungs?health(?:tracker)?([a-z]+)")
_LONGEST_FIRST = sorted([*TABLES, *PERIODS], key=len, reverse=True)
_PREFIX = re.compile(f"^comsamsungs?health(?:tracker)?(?:{'|'.join(_LONGEST_FIRST)})")


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if document.container is Container.JSON:
        return _of_bins(document)
    return document.in_one_sheet(_in_sheet)


def _kind_and_header(sheet: Sheet) -> tuple[str, int]:
    rows = top_rows(sheet)
    for row, (first, *rest) in rows.items():
        if (kind := _KIND.fullmatch(first)) and all(cell.isdigit() or not cell for cell in rest):
            return kind[1], header_row(sheet, ".*starttime") or row
    return "", 0


def _in_sheet(sheet: Sheet) -> list[Stream | Note] | None:
    kind, header = _kind_and_header(sheet)
    if not kind or "glucose" in kind:
        return None
    if kind not in TABLES:
        return [] if kind in PERIODS else nothing_read(sheet.document, "Samsung Health")
    measure, column = TABLES[kind]
    read = partial(_samples, sheet, header, measure, column)
    return [utc_stream(sheet.document, f"samsung_{measure}", [measure], read)]


def _table(sheet: Sheet, header: int) -> NamedRows:
    rows = under(sheet, header)
    rows = replace(rows, names=[_PREFIX.sub("", key) for key in rows.keys])
    return rows.where(rows.cells("starttime") != "")


def _samples(sheet: Sheet, header: int, measure: str, column: str) -> Samples:
    rows = _table(sheet, header)
    samples = Samples(rows.cells("starttime"), {measure: rows.cells(column)})
    if measure != "steps" or not rows.has("endtime"):
        return samples
    # A phone and a watch both count. The one that counted more was carried more.
    devices = rows.cells("deviceuuid")
    totals = pd.Series(rows.numbers(column), devices).groupby(level=0).sum()
    ranks = devices.map(totals.rank(method="first", ascending=False)).to_numpy(np.int64)
    return replace(samples, ends=rows.cells("endtime"), ranks=ranks)


def _of_bins(document: Document) -> list[Stream | Note] | None:
    source, start = document.source, document.text_start
    is_samsungs = "com.samsung." in "/".join(f"{source.path}/{source.member}".split("/")[-4:])
    if not is_samsungs and not (b'"heart_rate_max"' in start and b'"start_time"' in start):
        return None
    keys = [key for key in BINS if f'"{key}"'.encode() in start and b'"start_time"' in start]
    keys = [key for key in keys if key != "score" or b'"score_max"' in start]
    return [
        utc_stream(
            document, f"samsung_fine_{BINS[key]}", [BINS[key]], partial(_bins, document, key)
        )
        for key in keys
    ] or nothing_read(document, "Samsung Health")


def _bins(document: Document, key: str) -> Iterator[Samples]:
    for records in document.json_batches():
        rows = from_records(records_in(records), ["start_time", key])
        yield Samples(from_unix(rows.numbers("starttime") / 1000), {BINS[key]: rows.at(1)})


def find_periods(document: Document) -> list[Periods]:
    found = []
    for sheet in document.sheets:
        kind, header = _kind_and_header(sheet)
        if kind not in PERIODS:
            continue
        rows = _table(sheet, header)
        labels: pd.Series | str = ""
        if kind == "sleepstage":
            labels = pd.Series(rows.numbers("stage")).map(STAGES).fillna(AWAKE)
        elif kind == "exercise":
            labels = pd.Series(rows.numbers("exercisetype")).map(EXERCISES).fillna("other")
        starts, ends = rows.cells("starttime"), rows.cells("endtime")
        periods = Periods(PERIODS[kind], starts, ends, labels=labels, devices=kind, utc=True)
        found.append(replace(periods, utc_offsets=_seconds(rows.cells("timeoffset"))))
    return found


def _seconds(offsets: pd.Series) -> np.ndarray:
    """Read offsets such as UTC-0330."""
    parts = offsets.str.extract(r"([-+])(\d\d):?(\d\d)")
    seconds = parts[1].astype(float) * 3600 + parts[2].astype(float) * 60
    return np.where(parts[0] == "-", -seconds, seconds)


FORMAT = Format(
    "samsung_health",
    "Samsung Health",
    "The tables of heart rate, steps, stress, oxygen, skin temperature, breathing rate, sleep, its "
    "stages and exercise, and the finer samples under `jsons/`. Times are taken as UTC, to which "
    "`time_offset` is what the patient's clock added.",
    streams=find,
    periods=find_periods,
)
