"""Zephyr BioHarness 3: Summary, ECG, Breathing, Accel, RR and BB files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Quality, Reading
from cgm_pipeline.data.stream import Batch, Device, Published, Stamping, Stream
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import NO_VALUE, is_text, measurements, to_numbers
from cgm_pipeline.files.dates import ORDERS
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, plain
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import split_stamps
from cgm_pipeline.formats.raw.format import Format, Naming
from cgm_pipeline.formats.tables.timed import TimedTable, find_header, refuse_twins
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

INTERVAL = "RtoR"

RECORDING_NAME = re.compile(r"(\d{4})_(\d\d)_(\d\d)-\d\d_\d\d_\d\d")
PAPER = Published(
    ["EcgWaveform", "ECGAmplitude"],
    Quality(column="ECGNoise", bad="high"),
    {"EcgWaveform": "*_ECG.csv", "ECGAmplitude": "*_Summary.csv", "ECGNoise": "*_Summary.csv"},
)


STRAP = Device(published=PAPER, is_recorder=True, ecg_unit="counts")


def find(document: Document, reading: Reading) -> list[Stream] | None:
    found = document.in_one_sheet(_untimed_intervals)
    found = found or document.in_one_sheet(lambda sheet: _in_sheet(sheet, reading))
    return [found] if found else None


def _in_sheet(sheet: Sheet, reading: Reading) -> Stream | None:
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
        is_first = True
        for batch in _samples(table, needed, _date_order(source, first), reading, notes):
            timed = batch.times != NO_TIME
            if not timed.all():
                notes.drop("unreadable timestamp", (~timed).sum())
                batch = batch.rows(timed)
            if is_first and batch.times.size:
                _refuse_coarse_stamps(source, batch.times)
                is_first = False
            _blank_codes(batch.values, start_up)
            yield replace(batch, values={name: batch.values[name] for name in wanted})

    features = [name for name in PAPER.features if plain(name) in names]
    return Stream(
        (str(source),),
        f"zephyr_{kind}",
        columns,
        batches,
        {name: MEASURES[plain(name)] for name in columns if plain(name) in MEASURES},
        stamps=Stamping.RUNNING,
        device=replace(STRAP, features=features, confidence=CONFIDENCE * (CONFIDENCE in columns)),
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


def _untimed_intervals(sheet: Sheet) -> Stream | None:
    """An RR file may have no times. Its name then gives the start, and the sum gives the rest."""
    source, head = sheet.document.source, sheet.head
    if not any(cell.lower() == "rtor" for cell in head.head(20).to_numpy().ravel()):
        return None
    if (row := find_header(head, ["Time", INTERVAL])) is None:
        return None
    names = headers(head.loc[row])
    if not head.loc[row + 1 :, names.index("time")].str.fullmatch(NO_VALUE).all():
        return None

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        beat, micros_per_unit = _start(source), 0
        notes.warn(
            "untimed_beats",
            "Time is empty, so beats were timed by adding up their intervals from the start in "
            "the recording's name; whatever the strap left out makes later beats too early",
        )
        for chunk in sheet.chunks(notes):
            rows = chunk[chunk.index > row].reindex(columns=head.columns, fill_value="")
            lengths = measurements(rows[names.index("rtor")], source, INTERVAL)
            if np.any(lengths < 0):
                cause = "it has negative intervals, and no times to place them by"
                raise InputError(source, cause, "Export it with timestamps, or use the ECG file")
            lengths = lengths[lengths > 0]
            if lengths.size:
                micros_per_unit = micros_per_unit or (1000 if np.median(lengths) > 10 else SECOND)
                times = beat + np.round(lengths * micros_per_unit).astype(np.int64).cumsum()
                beat = int(times[-1])
                yield Batch(times, dict.fromkeys(wanted, lengths))

    return Stream(
        (str(source),), "zephyr_rr", [INTERVAL], batches, stamps=Stamping.RUNNING, device=STRAP
    )


def _start(source: Source) -> int:
    try:
        start = datetime.strptime(recording_name(source)[:19], "%Y_%m_%d-%H_%M_%S")
    except ValueError:
        cause = "its Time column is empty, and its name does not say when it starts"
        raise InputError(source, cause, "Name it as 2014_10_01-10_09_39_RR.csv") from None
    return int(np.datetime64(start, "us").astype(np.int64))


def recording_name(source: Source) -> str:
    found = RECORDING_NAME.search(source.name)
    return found[0] if found else PurePosixPath(source.relative or source.path).parent.name


NAMING = Naming(
    device="Zephyr",
    files=re.compile(r"(?i)\d_(?:summary|ecg|breathing|accel|rr|bb)\.csv(?:\.gz)?$"),
    always_written=re.compile(r"(?i)_(?:ecg|summary)\."),
    recording=recording_name,
)


FORMAT = Format(
    "zephyr",
    "Zephyr BioHarness 3",
    "The files Summary, ECG, Breathing, Accel, RR and BB. Codes such as a heart rate of 0 are "
    "missing values. The paper's features, EcgWaveform and ECGAmplitude, are the default, and "
    "ECGNoise is their quality column.",
    met_real_files=True,
    streams=find,
    is_recorder=True,
    naming=NAMING,
)
