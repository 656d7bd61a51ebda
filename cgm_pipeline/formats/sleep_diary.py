"""A plain table of bedtimes and waking times."""

import re

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.patient import SLEEP
from cgm_pipeline.data.units import DAY, HOUR
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import NamedRows, header_row, under
from cgm_pipeline.files.stamps import CLOCK, joined, parse_stamps
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.periods import Periods

_TIME = "(?:date)?(?:time|at)?(?:hhmm)?"
# Each list is in order of preference.
BED = [
    f"(?:time)?(?:sleep(?:start|onset|time)|startofsleep|fellasleep){_TIME}",
    f"(?:time)?(?:(?:went|go|got)?(?:to|in|into)?bed|lights(?:out|off)){_TIME}",
]
WAKE = [
    f"(?:time)?(?:sleep(?:end|offset)|endofsleep|(?:final)?(?:wake|woke|waking|awakening)(?:up)?)"
    f"{_TIME}",
    f"(?:time)?(?:g[eo]tup|(?:got)?outofbed|rise|lightson){_TIME}",
]
START, END = f"(?:start|from|onset){_TIME}", f"(?:end|to|stop){_TIME}"
EVENING, MORNING = "date|day|night(?:of)?|(?:bed|sleep|night)date", "(?:wake|waking|morning)date"
MINUTES = {
    "asleep_min": "minutesasleep|asleepmin(?:utes)?|totalsleep(?:time)?min(?:utes)?",
    "light_min": "minuteslightsleep|light(?:sleep)?min(?:utes)?",
    "deep_min": "minutesdeepsleep|deep(?:sleep)?min(?:utes)?",
    "rem_min": "minutesremsleep|rem(?:sleep)?min(?:utes)?",
    "awake_min": "minutesawake|awakemin(?:utes)?",
}
PATIENT = "(?:patient|participant|subject)(?:id)?"
SMALL_HOURS = 6 * HOUR  # a bedtime before this belongs to the evening of the day before


def find_periods(document: Document) -> list[Periods]:
    try:
        headers = [(sheet, _header(sheet)) for sheet in document.sheets]
    except InputError:
        return []  # the file's fault has been reported
    tables = (under(sheet, row) for sheet, row in headers if row is not None)
    return [periods for rows in tables if (periods := _periods(rows, document))]


def _header(sheet: Sheet) -> int | None:
    """Plain "start" and "end" count only where something else says that they are of sleep."""
    for patterns in (["|".join(BED), "|".join(WAKE)], [START, END, MINUTES["asleep_min"]]):
        if (row := header_row(sheet, *patterns)) is not None:
            return row
    is_named = re.search("(?i)sleep", f"{sheet.document.name} {sheet.name}")
    if is_named and header_row(sheet, ".*(?:stage|state|level|value)") is None:
        return header_row(sheet, START, END)
    return None


def _periods(rows: NamedRows, document: Document) -> Periods | None:
    bed, wake = _times_in(rows, *BED, START), _times_in(rows, *WAKE, END)
    if bed is None or wake is None:
        return None
    filled = (bed != "") | (wake != "")
    rows, bed, wake = rows.where(filled), bed[filled], wake[filled]
    minutes = {name: rows.numbers(column) for name, column in MINUTES.items()}
    patients, warning = rows.cells(PATIENT), ""
    if not _are_clocks(bed) and not _are_clocks(wake):
        return Periods(SLEEP, bed, wake, minutes=minutes, patients=patients)
    if not _are_clocks(bed):
        found = parse_stamps(bed, document, document.date_order, document.notes)
        if found.utc:
            cause = "its bedtimes name their zone, and its waking times do not"
            raise InputError(document, cause, "Write them all one way")
        starts = found.times
    elif not rows.has(f"{EVENING}|{MORNING}"):
        raise InputError(document, "its bedtimes have no dates", "Add a column named date")
    else:
        starts = _on_dates(rows, bed, document)
        if not rows.has(f"{MORNING}|night.*|beddate"):
            warning = (
                "each date was taken for the evening on which the night began; if they are the "
                "mornings, name their column wake_date"
            )
    clocks = _of_the_day(wake, document)
    known = (starts != NO_TIME) & (clocks != NO_TIME)
    ends = np.where(known, starts + (clocks - starts) % DAY, NO_TIME)
    return Periods(SLEEP, starts, ends, minutes=minutes, patients=patients, warning=warning)


def _times_in(rows: NamedRows, *patterns: str) -> pd.Series | None:
    """A header such as "sleep time" may stand above durations or dates, which are no times."""
    for pattern in patterns:
        for column in (n for n, key in enumerate(rows.keys) if re.fullmatch(pattern, key)):
            cells = rows.at(column)
            if cells[cells != ""].str.contains(r"\d[:h]\d\d|^\d{5}[.,]\d|^\d{9}").mean() > 0.5:
                return cells
    return None


def _are_clocks(cells: pd.Series) -> bool:
    return bool(cells[cells != ""].str.fullmatch(f"(?i){CLOCK}").mean() > 0.5)


def _of_the_day(cells: pd.Series, document: Document) -> np.ndarray:
    """Return the time of day of each cell, in µs."""
    dated = (("2000-01-01 " + cells) if _are_clocks(cells) else cells)[cells != ""]
    times = parse_stamps(dated, document, document.date_order, document.notes).times
    clocks = np.full(len(cells), NO_TIME)
    clocks[cells != ""] = np.where(times == NO_TIME, NO_TIME, times % DAY)
    return clocks


def _on_dates(rows: NamedRows, bed: pd.Series, document: Document) -> np.ndarray:
    noons = joined(rows.cells(MORNING, EVENING), pd.Series("13:00", bed.index, "str"))
    days = parse_stamps(noons, document, document.date_order, document.notes).times
    clocks = _of_the_day(bed, document)
    if rows.has(MORNING):
        shift = -DAY * (clocks >= DAY - SMALL_HOURS)
    else:
        shift = DAY * ((clocks < SMALL_HOURS) & (not rows.has("beddate")))
    known = (days != NO_TIME) & (clocks != NO_TIME)
    return np.where(known, days - 13 * HOUR + clocks + shift, NO_TIME)


FORMAT = Format(
    "sleep_diary",
    "Sleep diary",
    "Any table with columns such as `bedtime` and `wake_time`. They hold dates and times, or times "
    "beside a `date` (the evening) or a `wake_date` (the morning).",
    periods=find_periods,
)
