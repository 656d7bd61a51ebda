"""Zephyr RR files whose Time column is empty: the name gives the start, and the sum the rest."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from cgm_pipeline.data.cadence import start_shift
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Recording
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers
from cgm_pipeline.files.numbers import NO_VALUE, measurements
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.tables.timed import find_header
from cgm_pipeline.formats.zephyr.names import PAPER, recording_name

COLUMN = "RtoR"


def find(document: Document, reading: Reading) -> Recording | None:
    return document.in_one_sheet(lambda sheet: _in_sheet(sheet, reading))


def _in_sheet(sheet: Sheet, reading: Reading) -> Recording | None:
    source, head = sheet.document.source, sheet.head
    if not any(cell.lower() == "rtor" for cell in head.head(20).to_numpy().ravel()):
        return None
    if (row := find_header(head, ["Time", COLUMN])) is None:
        return None
    names = headers(head.loc[row])
    if not head.loc[row + 1 :, names.index("time")].str.fullmatch(NO_VALUE).all():
        return None

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        beat, micros_per_unit = _start(source), 0
        beat += start_shift(beat, False, reading.timezone, reading.wearable_shift, notes)
        notes.warn(
            "Time is empty, so beats were timed by adding up their intervals from the start in "
            "the recording's name; whatever the strap left out makes later beats too early"
        )
        for chunk in sheet.chunks(notes):
            rows = chunk[chunk.index > row].reindex(columns=head.columns, fill_value="")
            lengths = measurements(rows[names.index("rtor")], source, COLUMN)
            if np.any(lengths < 0):
                cause = "it has negative intervals, and no times to place them by"
                raise InputError(source, cause, "Export it with timestamps, or use the ECG file")
            lengths = lengths[lengths > 0]
            if lengths.size:
                micros_per_unit = micros_per_unit or (1000 if np.median(lengths) > 10 else SECOND)
                times = beat + np.round(lengths * micros_per_unit).astype(np.int64).cumsum()
                beat = int(times[-1])
                yield Batch(times, dict.fromkeys(wanted, lengths))

    return Recording(source, "zephyr_rr", [COLUMN], batches, published=PAPER)


def _start(source: Source) -> int:
    try:
        start = datetime.strptime(recording_name(source)[:19], "%Y_%m_%d-%H_%M_%S")
    except ValueError:
        cause = "its Time column is empty, and its name does not say when it starts"
        raise InputError(source, cause, "Name it as 2014_10_01-10_09_39_RR.csv") from None
    return int(np.datetime64(start, "us").astype(np.int64))
