"""Withings' export. A raw table's row has a start, a list of durations and a list of values."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import as_arrow, to_numbers
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import NamedRows, header_row, top_rows, with_header
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.devices import is_only_table, utc_stream
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples, not_read
from cgm_pipeline.formats.raw.periods import ASLEEP, AWAKE, DEEP, LIGHT, REM, Periods, after

RAW, NIGHTS = ("start", "duration", "value"), ("from", "to", "lights", "deeps")
ACTIVITIES = "from", "to", "activitytype", "frommanual"
# The raw tables look alike, so only a file's name tells what it holds.
NAMES = {
    "sleep.?state": SLEEP,
    "hr|heart.?rate": "heart_rate",
    "steps": "steps",
    "calories.?earned": "energy",
    "respiratory.?rate": "breathing_rate",
    "(?<!quality.score.)spo2(?!.*(?:quality|duration))": "spo2",
    "rmssd": "rmssd",
    "sdnn": "sdnn",
}
STATES = np.array([AWAKE, LIGHT, DEEP, REM, ASLEEP])


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if is_only_table(document, *NIGHTS) or is_only_table(document, *ACTIVITIES):
        return []
    if not _is_raw(document):
        return None
    if not (measure := _named(document)):
        cause = "it is a raw table from Withings, whose name has no measure that is read"
        return [not_read(document, cause, "Keep the name that Withings gave it")]
    if measure == SLEEP:
        return []
    place = "bed" if _is_the_beds(document) else "watch"
    kind, read = f"withings_{place}_{measure}", partial(_samples, document, measure)
    return [utc_stream(document, kind, [measure], read)]


def _is_raw(document: Document) -> bool:
    for sheet in document.sheets:
        if (row := header_row(sheet, *RAW)) is not None:
            durations = sheet.head.loc[row + 1 :, top_rows(sheet)[row].index("duration")]
            return bool(durations.str.startswith("[").any() or document.name.startswith("raw_"))
    return False


def _named(document: Document) -> str:
    name = document.name.lower()
    found = (m for word, m in NAMES.items() if re.search(f"(?<![a-z])(?:{word})(?![a-z])", name))
    return next(found, "")


def _unrolled(rows: NamedRows, document: Document) -> pd.DataFrame:
    """Return each value with its own start and end, in order and in UTC."""
    starts = parse_stamps(rows.cells("start"), document, document.date_order, document.notes)
    if not starts.utc:
        raise InputError(document, "its times have lost their offsets", "Use the original export")
    lists = [rows.cells(name).str.strip("[] ") for name in ("duration", "value")]
    lengths, others = (cells.str.count(",").to_numpy() + 1 for cells in lists)
    if (lengths != others).any():
        row = rows.rows.index[lengths != others][0]
        cause = f"the lists of durations and values differ in length, first in row {row}"
        raise InputError(document, cause, "Use the original export")
    seconds, values = (_flat(cells) for cells in lists)
    seconds = np.nan_to_num(seconds).clip(0, 86_400)
    before = seconds.cumsum() - seconds
    within = before - np.repeat(before[lengths.cumsum() - lengths], lengths)
    times = after(np.repeat(starts.times, lengths), within)
    table = pd.DataFrame({"time": times, "end": after(times, seconds), "value": values})
    return table.sort_values("time", kind="stable")


def _flat(lists: pd.Series) -> np.ndarray:
    cells = pc.utf8_trim_whitespace(pc.split_pattern(as_arrow(lists), ",").flatten())
    return to_numbers(pd.Series(cells, dtype="str"))


def _samples(document: Document, measure: str) -> Iterator[Samples]:
    for rows in filter(len, with_header(document, *RAW)):
        table = _unrolled(rows, document)
        ends = table["end"].to_numpy() if MEASURES[measure].summed else None
        yield Samples(table["time"].to_numpy(), {measure: table["value"].to_numpy()}, ends=ends)


def find_periods(document: Document) -> list[Periods]:
    found = []
    for rows in with_header(document, *NIGHTS):
        minutes = {f"{s}_min": rows.counts(f"{s}s") / 60 for s in (LIGHT, DEEP, REM, AWAKE)}
        found.append(Periods(SLEEP, rows.cells("from"), rows.cells("to"), minutes=minutes))
    for rows in with_header(document, *ACTIVITIES):
        kinds = rows.cells("activitytype").str.lower()
        found.append(Periods(WORKOUTS, rows.cells("from"), rows.cells("to"), labels=kinds))
    for rows in filter(len, with_header(document, *RAW) if _named(document) == SLEEP else []):
        table = _unrolled(rows, document)
        table = table[table["value"].isin(range(STATES.size))]
        states = table["value"].to_numpy(int)
        # The oldest devices tell only sleep from waking.
        stages = STATES[states] if states.max(initial=0) > 1 else np.where(states, ASLEEP, AWAKE)
        times, ends = table["time"].to_numpy(), table["end"].to_numpy()
        device = "bed" if _is_the_beds(document) else "watch"
        found.append(Periods(SLEEP, times, ends, labels=stages, devices=device, utc=True))
    return found


def _is_the_beds(document: Document) -> bool:
    return bool(re.search("(?i)bed|monitor", document.name))


FORMAT = Format(
    "withings",
    "Withings",
    "The raw tables of heart rate, steps, calories, breathing rate, oxygen, HRV and the states of "
    "sleep, which are known by their names; and `sleep.csv` and `activities.csv`. Real files were "
    "at hand for heart rate and the states of sleep.",
    met_real_files=True,
    streams=find,
    periods=find_periods,
)
