"""Labfront's tables of Garmin data: a folder for each kind, with a preamble above each table."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Device, Stream
from cgm_pipeline.files.cells import measurements
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import NamedRows, header_row, parts_under, top_rows, under
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.devices import nothing_read, utc_stream
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples
from cgm_pipeline.formats.raw.periods import AWAKE, DEEP, LIGHT, REM, Periods, after

TIME, DURATION = "unixtimestampinms", "durationinms"
BEATS = "RtoR"  # the name that beat intervals in ms have in every format
MEASURE_OF = {
    "beatsperminute": "heart_rate",
    "stresslevel": "stress",
    "breathsperminute": "breathing_rate",
    "spo2": "spo2",
    "hrvvalue": "rmssd",
}
SLEEP_MS = {
    "light_min": "lightsleep(?:duration)?inms",
    "deep_min": "deepsleep(?:duration)?inms",
    "rem_min": "remsleep(?:duration)?inms",
    "awake_min": "awakedurationinms",
}


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    return document.in_one_sheet(_in_sheet)


def _header(sheet: Sheet) -> int | None:
    return header_row(sheet, TIME, "isodate", "timezone(?:offsetinms)?")


def _in_sheet(sheet: Sheet) -> list[Stream | Note] | None:
    if (row := _header(sheet)) is None:
        return None
    document, keys = sheet.document, top_rows(sheet)[row]
    if "questionnaire" in document.name or any("gluco" in key for key in keys):
        return None  # what participants type in may be anything
    # Garmin Connect's data and the watch's own differ in their steps, and are never mixed.
    kind = "labfront_device" if "timezone" in keys else "labfront"
    found: list[Stream | Note] = [
        utc_stream(document, f"{kind}_{name}", [name], partial(_samples, sheet, row, column, name))
        for column, name in MEASURE_OF.items()
        if column in keys
    ]
    if "bbi" in keys:
        beats = partial(_samples, sheet, row, "bbi", BEATS)
        stream = utc_stream(document, "labfront_bbi", [BEATS], beats)
        found.append(replace(stream, measures={}, device=Device(is_recorder=True)))
    if {"steps", "met", "activetimeinms"} <= set(keys):
        for name in ("steps", "activity"):
            read = partial(_epochs, sheet, row, name)
            found.append(utc_stream(document, f"labfront_epoch_{name}", [name], read))
    elif {"steps", "totalsteps"} <= set(keys):
        found.append(utc_stream(document, f"{kind}_steps", ["steps"], partial(_steps, sheet, row)))
    return found if found or _table_of(keys) else nothing_read(document, "Labfront")


def _times(rows: NamedRows, document: Document) -> np.ndarray:
    """A spreadsheet rounds the Unix times, and leaves the ISO dates whole."""
    cells, iso = rows.cells(TIME), rows.cells("isodate")
    is_iso = iso.head(50).str.fullmatch(r"\d{4}-\d\d-\d\dT.*(?:Z|[-+]\d\d:?\d\d)").all()
    return parse_stamps(iso if is_iso else cells, document, "ymd", Notes()).times


def _samples(sheet: Sheet, row: int, column: str, name: str) -> Iterator[Samples]:
    for rows in parts_under(sheet, row):
        values = measurements(rows.cells(column), sheet.document, name, whole=name == BEATS)
        # Garmin writes a negative number while it measures nothing.
        yield Samples(_times(rows, sheet.document), {name: np.where(values < 0, np.nan, values)})


def _steps(sheet: Sheet, row: int) -> Iterator[Samples]:
    for rows in parts_under(sheet, row):
        times, lengths = _times(rows, sheet.document), np.nan_to_num(rows.counts(DURATION))
        seconds = lengths / (1000 if np.median(lengths) >= 1000 else 1)  # whatever the header says
        yield Samples(times, {"steps": rows.cells("steps")}, ends=after(times, seconds))


def _epochs(sheet: Sheet, row: int, name: str) -> Iterator[Samples]:
    """A quarter of an hour has a row for each kind of activity, and a later upload corrects it."""
    if not len(rows := under(sheet, row)):
        return
    steps = measurements(rows.cells("steps"), sheet.document, "steps", whole=True)
    table = pd.DataFrame({"time": _times(rows, sheet.document), "steps": steps})
    table["kind"], table["ms"] = rows.cells("activitytype").to_numpy(), rows.counts(DURATION)
    table["active"] = rows.counts("activetimeinms")
    table["met"] = rows.numbers("met") * table["active"]
    table = table[~table.duplicated(["time", "kind"], keep="last") | (table["time"] == NO_TIME)]
    epochs = table.groupby("time")
    sums = epochs[["steps", "met", "active"]].sum(min_count=1)
    times = sums.index.to_numpy()
    if name == "steps":
        ends = after(times, epochs["ms"].max().to_numpy() / 1000)
        yield Samples(times, {name: sums["steps"].to_numpy()}, ends=ends)
    else:
        yield Samples(times, {name: (sums["met"] / sums["active"]).to_numpy()})


def _table_of(keys: list[str]) -> str:
    if DURATION not in keys:
        return ""
    if "awakedurationinms" in keys or {"sleepsummaryid", "type"} <= set(keys):
        return SLEEP
    is_daily = "calendardate" in keys or "activetimeinms" in keys
    return WORKOUTS if "activitytype" in keys and not is_daily else ""


def find_periods(document: Document) -> list[Periods]:
    found = []
    for sheet in document.sheets:
        row = _header(sheet)
        if row is not None and (table := _table_of(top_rows(sheet)[row])):
            found += [_periods(table, rows, document) for rows in [under(sheet, row)] if len(rows)]
    return found


def _periods(table: str, rows: NamedRows, document: Document) -> Periods:
    seconds, offsets = rows.counts(DURATION) / 1000, rows.counts("timezoneoffsetinms") / 1000
    found = Periods(table, _times(rows, document), seconds=seconds, utc=True, utc_offsets=offsets)
    if table == WORKOUTS:
        return replace(found, labels=rows.cells("activitytype").str.lower())
    if not rows.has("awakedurationinms"):
        stages = rows.words("type")
        stages = stages.where(stages.isin([LIGHT, DEEP, REM, AWAKE]), AWAKE)
        return replace(found, labels=stages, devices="stages")
    minutes = {name: rows.counts(column) / 60_000 for name, column in SLEEP_MS.items()}
    # Garmin's duration leaves out the time awake.
    return replace(
        found, seconds=seconds + 60 * np.nan_to_num(minutes["awake_min"]), minutes=minutes
    )


FORMAT = Format(
    "labfront",
    "Garmin, through Labfront",
    "Heart rate, steps, the METs of epochs, stress, breathing rate, oxygen, HRV, beat intervals, "
    "sleep and activities, all in UTC. Real files were at hand for heart rate, steps, epochs, "
    "stress and beat intervals.",
    met_real_files=True,
    streams=find,
    periods=find_periods,
)
