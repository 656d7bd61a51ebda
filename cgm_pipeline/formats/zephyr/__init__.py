"""Zephyr BioHarness 3: Summary, ECG, Breathing, Accel, RR and BB files."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import start_shift
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Recording
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.dates import ORDERS
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import plain
from cgm_pipeline.files.numbers import is_text, to_numbers
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import NO_TIME, split_stamps
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.tables.timed import TimedTable, find_header, refuse_twins
from cgm_pipeline.formats.zephyr import intervals
from cgm_pipeline.formats.zephyr.names import NAMING, PAPER, RECORDING_NAME
from cgm_pipeline.formats.zephyr.scan import IrregularLineError, scan_blocks

WORTH_SCANNING_BYTES = 4 << 20  # below this, loading the compiled scanner costs more than it saves
CONFIDENCE = "HRConfidence"
# Summary's columns by their names in the vocabulary of measures.
MEASURES = {"hr": "heart_rate", "br": "breathing_rate", "activity": "activity", "hrv": "sdnn"}

# A file is of a stream when it has one of these columns; all of them for Accel.
_STREAMS = {
    "summary": {"ecgamplitude", "ecgnoise", "hrconfidence", "peakaccel", "bramplitude"},
    "ecg": {"ecgwaveform"},
    "breathing": {"breathingwaveform"},
    "accel": {"vertical", "lateral", "sagittal"},
    "rr": {"rtor"},
    "bb": {"btob"},
}
_NO_VALUE = {
    "hr": 0,
    "br": 6553.5,
    "coretemp": 6553.5,
    "skintemp": -3276.8,
    "brnoise": 65535,
    "hrv": 65535,
    "gsr": 65535,
    "brconfidence": 255,
    "linkquality": 255,
    "rssi": -128,
    "txpower": -128,
}
_WHOLE = frozenset({"ecgwaveform", "breathingwaveform", "vertical", "lateral", "sagittal"})
_STARTING_UP = ("ecgamplitude", "ecgnoise")  # no value while both are zero


def find(document: Document, reading: Reading) -> Recording | None:
    untimed = intervals.find(document, reading)
    return untimed or document.in_one_sheet(lambda sheet: _in_sheet(sheet, reading))


def _in_sheet(sheet: Sheet, reading: Reading) -> Recording | None:
    source, head = sheet.document.source, sheet.head
    if (row := find_header(head, ["Time"])) is None:
        return None
    header = head.loc[row].tolist()
    names = [plain(cell) for cell in header]
    shared = {kind: len(marks.intersection(names)) for kind, marks in _STREAMS.items()}
    kind = next((k for k, count in shared.items() if count >= (3 if k == "accel" else 1)), None)
    if kind is None:
        return None
    table = TimedTable(sheet, row, header, [names.index("time")], whole=_WHOLE)
    body = head.loc[row + 1 :].head(50)
    remarks = {
        name
        for name, (_, cells) in zip(names, body.items(), strict=True)
        if name not in _STREAMS[kind]
        and cells.str.contains("^[A-Za-z]{2}").any()
        and is_text(cells, to_numbers(cells))
    }
    columns = [cell for cell in header if plain(cell) not in ("time", "", *remarks)]
    refuse_twins(source, header, columns)
    stamps = body[table.time[0]]
    first = stamps[stamps.str.contains(r"\d:\d")].head(1)

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        spelling = {plain(name): name for name in [*columns, *wanted]}
        start_up = [spelling[name] for name in _STARTING_UP if name in spelling]
        needed = list(dict.fromkeys([*wanted, *start_up]))
        shift = None
        for batch in _samples(table, needed, _date_order(source, first), reading, notes):
            timed = batch.times != NO_TIME
            if not timed.all():
                notes.drop("unreadable timestamp", (~timed).sum())
                batch = Batch(
                    batch.times[timed], {n: v[timed] for n, v in batch.values.items()}, batch.utc
                )
            if shift is None and batch.times.size:
                _refuse_coarse_stamps(source, batch.times)
                shift = start_shift(
                    int(batch.times[0]), batch.utc, reading.timezone, reading.wearable_shift, notes
                )
            _blank_codes(batch.values, start_up)
            yield Batch(batch.times + shift if shift else batch.times, batch.values, batch.utc)

    features = [name for name in PAPER.features if plain(name) in names]
    return Recording(
        source,
        f"zephyr_{kind}",
        columns,
        batches,
        features,
        published=PAPER,
        confidence=CONFIDENCE if CONFIDENCE in columns else "",
        measures={name: MEASURES[plain(name)] for name in columns if plain(name) in MEASURES},
    )


def _date_order(source: Source, first: pd.Series) -> str | None:
    """The file's name holds its first day; without one, the device's own spelling is day first."""
    if first.empty:
        return None
    if named := RECORDING_NAME.search(source.name):
        days = split_stamps(first, source).days[0]
        dates = [str(np.datetime64(int(day), "D")) for day in days]
        if (wanted := "-".join(named.groups())) in dates:
            return ORDERS[dates.index(wanted)]
    return "dmy" if re.fullmatch(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d\.\d{3}", first.iloc[0]) else None


def _samples(
    table: TimedTable, columns: list[str], order: str | None, reading: Reading, notes: Notes
) -> Iterator[Batch]:
    done = 0
    order = order or table.date_order(reading.date_order, notes)
    if table.sheet.document.is_longer_text_than(WORTH_SCANNING_BYTES):
        try:
            for times, values in scan_blocks(table, columns, order or "ymd", notes):
                done += times.size
                yield Batch(times, dict(zip(columns, values, strict=True)))
            return
        except IrregularLineError:
            pass
    for batch in table.batches(columns, order, notes):
        yield Batch(batch.times[done:], {n: v[done:] for n, v in batch.values.items()}, batch.utc)
        done = max(done - batch.times.size, 0)


def _refuse_coarse_stamps(source: Source, times: np.ndarray) -> None:
    steps = np.diff(times[:10_000])
    if (steps == 0).sum() > max(0.6 * steps.size, 1):
        cause = "most timestamps repeat, as when a spreadsheet drops their seconds"
        raise InputError(source, cause, "Use the file as the device's software wrote it")


def _blank_codes(values: dict[str, np.ndarray], start_up: list[str]) -> None:
    if len(start_up) == 2:
        idle = (values[start_up[0]] == 0) & (values[start_up[1]] == 0)
        for name in start_up:
            values[name][idle] = np.nan
    for name, column in values.items():
        if plain(name) in _NO_VALUE:
            column[column == _NO_VALUE[plain(name)]] = np.nan


FORMAT = Format(
    "zephyr",
    "Zephyr BioHarness 3",
    "The files Summary, ECG, Breathing, Accel, RR and BB. Codes such as a heart rate of 0 are "
    "missing values. The paper's features, EcgWaveform and ECGAmplitude, are the default, and "
    "ECGNoise is their quality column.",
    met_real_files=True,
    recording=find,
    naming=NAMING,
    ecg_unit="counts",
)
