"""Empatica E4: a start time in UTC, a rate, then one sample a row."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Device, Stamping, Stream
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.cells import measurements, to_numbers
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.format import Format

_START = r"1\d{9}(?:[.,]\d*)?|1[.,]\d{9,}[eE]\+0?9|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?"
_FILE_NAME = re.compile(r"(?:ACC|BVP|EDA|HR|TEMP)\.csv")
_BARE_NUMBERS = re.compile(rb"(?:\n-?[\d.]{1,12}(?:, ?-?\d+, ?-?\d+)?\r?){5}")
_BY_RATE = {1: "HR", 32: "ACC", 64: "BVP"}  # EDA and TEMP share 4 Hz
_MEASURES = {"HR": "heart_rate", "EDA": "eda", "TEMP": "skin_temperature"}


def find(document: Document, reading: Reading) -> list[Stream] | None:
    found = document.in_one_sheet(_in_sheet)
    if not found and _FILE_NAME.fullmatch(document.name) and _BARE_NUMBERS.search(document.start):
        cause = "it looks like an Empatica file, but its start time or its rate is damaged"
        raise UnrecognisedError(document, cause, "Copy it again from the session's archive")
    return [found] if found else None


def _in_sheet(sheet: Sheet) -> Stream | None:
    source, head = sheet.document.source, sheet.head
    head = head.loc[:, (head != "").any()]
    starts = head.index[:10][head.iloc[:10, 0].str.fullmatch(_START)]
    if len(starts) != 1 or head.shape[1] > 3:
        return None
    top = head.loc[starts[0] :]
    signal, rate = _signal(source, top)
    if signal is None:
        return None
    columns = ["ACC_X", "ACC_Y", "ACC_Z"] if signal == "ACC" else [signal]
    positions = dict(zip(columns, head.columns[-len(columns) :], strict=True))
    last_header = top.index[1 if rate else 0]

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        start = parse_stamps(top.iloc[:1, 0], source, None, notes).times[0]
        done = 0
        for chunk in sheet.chunks(notes):
            rows = chunk[chunk.index > last_header].reindex(columns=head.columns, fill_value="")
            seconds = (done + np.arange(len(rows))) / rate if rate else to_numbers(rows.iloc[:, 0])
            done += len(rows)
            timed = np.abs(seconds) < 1e8
            values = {
                name: measurements(rows[positions[name]], source, name)[timed] for name in wanted
            }
            yield Batch(start + np.round(seconds[timed] * SECOND).astype(np.int64), values, True)

    features = [name for name in columns if name in _MEASURES]
    measures = {name: _MEASURES[name] for name in features}
    kind, device = f"empatica_{signal.lower()}", Device(features, is_recorder=True)
    return Stream(
        (str(source),), kind, columns, batches, measures, stamps=Stamping.RUNNING, device=device
    )


def _signal(source: Source, top: pd.DataFrame) -> tuple[str | None, float]:
    """Return the signal's name and rate. Beats (IBI) have no rate: each row has its own time."""
    if top.shape[1] == 2:
        return ("IBI" if top.iloc[0, 1].upper() == "IBI" else None), 0
    rate = to_numbers(top.iloc[1:2, 0])[0] if len(top) > 1 else 0
    if rate not in (1, 4, 32, 64) or (rate == 32) != (top.shape[1] == 3):
        return None, 0
    if rate in _BY_RATE:
        return _BY_RATE[int(rate)], rate
    if named := re.search(r"(?<![A-Z])(EDA|TEMP)", source.name.upper()):
        return named[1], rate
    cause = "it is a 4 Hz Empatica file, and only its name can tell EDA from temperature"
    raise InputError(source, cause, "Put EDA or TEMP in the file name")


FORMAT = Format(
    "empatica",
    "Empatica E4",
    "The files ACC, BVP, EDA, HR, IBI and TEMP of a session, in UTC.",
    met_real_files=True,
    streams=find,
    is_recorder=True,
    by_position=True,
)
