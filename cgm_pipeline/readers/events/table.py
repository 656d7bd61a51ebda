"""Any table whose headers name a kind of entry beyond doubt, as "Carbohydrates (g)" does."""

import re

import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.stamps import CLOCK, DATE, STAMP, joined, normalised
from cgm_pipeline.readers.events.log import Log, each_row, entries
from cgm_pipeline.readers.events.options import BASAL_RATE, BOLUS, CARBS, LONG_ACTING
from cgm_pipeline.readers.sections import Section, key, with_header

# Insulin has one unit. Carbohydrates may be servings and basal a dose, so these must give theirs.
_UNITS = "(?:u|iu|units?)?"
HEADERS = {
    BOLUS: f"(?:bolus|(?:rapid|fast)acting)(?:insulin|dose|volume|amount)?(?:delivered)?{_UNITS}",
    LONG_ACTING: f"longacting(?:insulin|dose)?{_UNITS}",
    BASAL_RATE: "basal(?:rate|amount)?(?:u|iu|units?)(?:per)?h(?:r|our)?",
    CARBS: "(?:carb(?:ohydrate)?s?|cho)(?:input|intake|value)?(?:g|grams?)",
}
_TIME = re.compile(r"time|date|dat[auo]|zeit|fecha|hora|heure|tijd|epoch|when|ts$")
_UNIX_TIME = r"[12]\d{9}(?:\d{3})?(?:\.\d+)?"
_PATIENT = (
    "(?:usubj|subj(?:ect)?|pat(?:ient)?|pt|participant|person|proband|paciente|user|study(?=.)|p)"
    "(?:id|no|nr|num|number|code)?"
)
SAMPLE_ROWS = 50


def find(document: Document, patient_column: str | None) -> Log:
    parts, utc = [], False
    for rows in with_header(document, "|".join(HEADERS.values())):
        columns = _time_columns(rows)
        if not columns:
            continue
        time = [rows.at(column) for column in columns]
        stamps = joined(*time) if len(time) > 1 else time[0]
        utc = bool(re.search(r"(?:utc|gmt)(?!\d)", rows.keys[columns[-1]]))
        patient = _patients(rows, patient_column)
        parts += [
            entries(kind, stamps, rows.cells(header), label=each_row(stamps), patient=patient)
            for kind, header in HEADERS.items()
            if rows.has(header)
        ]
    return Log("table", parts, utc)


def _time_columns(rows: Section) -> list[int]:
    """A column of stamps, the patient's own clock first; or a date and a time of day."""
    named = [column for column, name in enumerate(rows.keys) if _TIME.search(name)]
    named.sort(key=lambda column: not re.search("local|display", rows.keys[column]))

    def holding(pattern: str) -> list[int]:
        samples = ((c, normalised(rows.at(c)[rows.at(c) != ""].head(SAMPLE_ROWS))) for c in named)
        return [column for column, cells in samples if cells.str.fullmatch(pattern).mean() > 0.5]

    dates = holding(f"(?i){DATE}")
    stamps = [column for column in holding(STAMP) + holding(_UNIX_TIME) if column not in dates]
    clocks = holding(f"(?i){CLOCK}")
    if stamps or not (dates and clocks):
        return stamps[:1]
    # The date nearest the clock: a date of birth may stand in the same table.
    return [min(dates, key=lambda column: abs(column + 0.5 - clocks[0])), clocks[0]]


def _patients(rows: Section, setting: str | None) -> pd.Series:
    ids = rows.cells(key(setting)) if setting and rows.has(key(setting)) else rows.cells(_PATIENT)
    # A column called "id" may just number the rows.
    if not rows.has(_PATIENT) and not setting and rows.cells("id").nunique() <= len(rows) / 2:
        ids = rows.cells("id")
    return ids.replace("", None).ffill().fillna("")  # merged cells name a patient once
