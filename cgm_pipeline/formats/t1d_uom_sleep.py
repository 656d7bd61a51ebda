"""T1D-UOM's `sleeptime` files, which are the sleep summaries of Garmin's Health API as a table."""

import numpy as np

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.patient import SLEEP
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import with_header
from cgm_pipeline.formats.raw.devices import is_only_table
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.periods import Periods

COLUMNS = "startdatets", "durationinsec"
SECONDS = {
    "light_min": "lightsleeps",
    "deep_min": "deepsleeps",
    "rem_min": "remsleeps",
    "awake_min": "awakes",
}


def claim(document: Document, reading: Reading) -> list[Stream | Note] | None:
    return [] if is_only_table(document, *COLUMNS) else None


def find_periods(document: Document) -> list[Periods]:
    """The duration leaves out the time awake."""
    return [
        Periods(
            SLEEP,
            rows.cells("startdatets"),
            seconds=rows.counts("durationinsec") + np.nan_to_num(rows.counts("awakes")),
            minutes={name: rows.counts(column) / 60 for name, column in SECONDS.items()},
            utc=True,
            utc_offsets=rows.counts("starttimeoffsets"),
            date_order="dmy",
        )
        for rows in with_header(document, *COLUMNS)
    ]


FORMAT = Format(
    "t1d_uom_sleep",
    "T1D-UOM sleep",
    "The study's `sleeptime` files, whose times are UTC and day first.",
    met_real_files=True,
    streams=claim,
    periods=find_periods,
)
