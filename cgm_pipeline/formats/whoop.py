"""Whoop's export, which has sleeps and workouts on the local clock, and no samples."""

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import with_header
from cgm_pipeline.formats.raw.devices import is_only_table, nothing_read
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.periods import Periods

CYCLE = "cyclestarttime"
SLEEPS, ACTIVITIES = ("sleeponset", "wakeonset"), ("workoutstarttime", "workoutendtime")
MINUTES = {
    "asleep_min": "asleepdurationmin",
    "light_min": "lightsleepdurationmin",
    "deep_min": "deepswsdurationmin",
    "rem_min": "remdurationmin",
    "awake_min": "awakedurationmin",
}


def claim(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if is_only_table(document, *SLEEPS) or is_only_table(document, *ACTIVITIES):
        return []
    return nothing_read(document, "Whoop") if is_only_table(document, CYCLE) else None


def find_periods(document: Document) -> list[Periods]:
    found = []
    for table, (start, end) in ((SLEEP, SLEEPS), (WORKOUTS, ACTIVITIES)):
        for rows in with_header(document, start, end):
            rows = rows.where((rows.cells(start) != "") & (rows.cells(end) != ""))
            minutes = {name: rows.numbers(column) for name, column in MINUTES.items()}
            kinds = rows.cells("activityname").str.lower()
            found.append(Periods(table, rows.cells(start), rows.cells(end), None, kinds, minutes))
    return found


FORMAT = Format(
    "whoop",
    "Whoop",
    "Sleep from `sleeps.csv` or `physiological_cycles.csv`, and `workouts.csv`, with English "
    "headers and on the local clock.",
    streams=claim,
    periods=find_periods,
)
