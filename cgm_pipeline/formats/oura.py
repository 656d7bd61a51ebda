"""Oura's sleep, as CSV or JSON. Its table of heart rate is a plain one."""

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.patient import SLEEP
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import NamedRows, from_records, records_in, with_header
from cgm_pipeline.formats.raw.devices import is_only_table
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.periods import Periods

TIMES = "bedtimestart", "bedtimeend"
# Each has the API's name of today, and that of its first version.
SECONDS = {
    "asleep_min": ("total_sleep_duration", "total"),
    "light_min": ("light_sleep_duration", "light"),
    "deep_min": ("deep_sleep_duration", "deep"),
    "rem_min": ("rem_sleep_duration", "rem"),
    "awake_min": ("awake_time", "awake"),
}


def claim(document: Document, reading: Reading) -> list[Stream | Note] | None:
    # In an account's export, years of other records can come before the sleep.
    is_ouras = b'"bedtime_start"' in document.text_start or "oura" in document.name.lower()
    is_json = is_ouras and b'"bedtime_start"' in document.json_bytes
    return [] if is_json or is_only_table(document, *TIMES) else None


def find_periods(document: Document) -> list[Periods]:
    keys = ["bedtime_start", "bedtime_end", "type", *(k for own in SECONDS.values() for k in own)]
    records = from_records(records_in(document.json, "sleep", "data"), keys)
    return [_periods(rows) for rows in [records, *with_header(document, *TIMES)]]


def _periods(rows: NamedRows) -> Periods:
    """A day without the ring has an empty row, and the wearer can say that a rest was no sleep."""
    rows = rows.where((rows.cells(TIMES[0]) != "") & ~rows.words("type").isin(["deleted", "rest"]))
    minutes = {}
    for name, (today, first) in SECONDS.items():
        column = today.replace("_", "").replace("duration", "(?:duration|time)")
        minutes[name] = rows.counts(column if (rows.cells(column) != "").any() else first) / 60
    return Periods(SLEEP, rows.cells(TIMES[0]), rows.cells(TIMES[1]), minutes=minutes)


FORMAT = Format(
    "oura",
    "Oura",
    "Sleep and its stages, from a table or JSON with `bedtime_start` and `bedtime_end`.",
    streams=claim,
    periods=find_periods,
)
