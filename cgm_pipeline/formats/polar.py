"""Polar H10, as two phone apps record it: ECGLogger and Polar Sensor Logger."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Device, Stamping, Stream
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.tables.timed import TimedTable, find_header, refuse_twins

_PHONE, _SENSOR = "phone timestamp", "sensor timestamp [ns]"
_MICROVOLTS, _INTERVAL = "ecg [uv]", "rr-interval [ms]"
_FIRST_SOLD = np.datetime64("2017", "us").astype(np.int64)
STRAP = Device(is_recorder=True, ecg_unit="mV")
MAX_DELAY = 3 * SECOND  # with which the phone stamps what the strap sent


def find(document: Document, reading: Reading) -> list[Stream] | None:
    found = document.in_one_sheet(lambda sheet: _in_sheet(sheet, reading))
    return [found] if found else None


def _in_sheet(sheet: Sheet, reading: Reading) -> Stream | None:
    top = sheet.head.head(20)
    if {"ecg", _PHONE}.isdisjoint(cell.lower() for cell in top.to_numpy().ravel()):
        return None
    for required, make in (
        (["time", "ecg"], _ecg_logger),
        ([_PHONE, _SENSOR, _MICROVOLTS], _sensor_logger_ecg),
        ([_PHONE, _INTERVAL], _sensor_logger_intervals),
    ):
        if (row := find_header(top, required)) is not None:
            header = top.loc[row].tolist()
            refuse_twins(sheet.document.source, header, required)
            time = headers(top.loc[row]).index(required[0])
            return make(TimedTable(sheet, row, header, [time]), reading)
    return None


def _ecg_logger(table: TimedTable, reading: Reading) -> Stream | None:
    """`time` in Unix nanoseconds and `ecg` in mV; `hr` and `rr` only where the strap sent them."""
    stamps = table.sheet.head.loc[table.header_row + 1 :, table.time[0]].head(20)
    if not stamps.str.fullmatch(r"\d{16,19}(?:\.0+)?|\d[.,]\d+[eE]\+?1[5-8]").any():
        return None  # some other table with these names, which a mapping can describe
    names = headers(table.sheet.head.loc[table.header_row])
    columns: list[str] = [name for name in ("ecg", "hr", "rr") if name in names]

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        for batch in _timed(table.batches(wanted, None, notes), notes):
            if np.median(batch.times) < _FIRST_SOLD:
                cause = "its times are from before 2017, as when the strap's clock was never set"
                raise InputError(table.source, cause, "Write them as Unix time in nanoseconds")
            yield batch

    return Stream(
        (str(table.source),), "polar_ecg", columns, batches, stamps=Stamping.FRAMES, device=STRAP
    )


def _sensor_logger_ecg(table: TimedTable, reading: Reading) -> Stream:
    """The phone's clock gives the start, and the strap's the even spacing."""
    table = replace(table, whole=frozenset({_MICROVOLTS}))

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        clock = _StrapClock()
        order = _date_order(table, reading, notes)
        for batch in _timed(table.batches([_SENSOR, _MICROVOLTS], order, notes), notes):
            known = ~np.isnan(batch.values[_SENSOR])
            notes.drop("unreadable timestamp", (~known).sum())
            if not known.any():
                continue
            strap = (batch.values[_SENSOR][known] / 1000).round().astype(np.int64)
            times = clock.placed(strap, batch.times[known], table)
            millivolts = batch.values[_MICROVOLTS][known] / 1000
            yield Batch(times, dict.fromkeys(wanted, millivolts), batch.utc)

    return Stream(
        (str(table.source),), "polar_ecg", ["ecg"], batches, stamps=Stamping.FRAMES, device=STRAP
    )


class _StrapClock:
    """Ties the strap's clock to the phone's at the start, and again wherever it jumps."""

    def __init__(self) -> None:
        self.latest = self.lead = 0

    def placed(self, strap: np.ndarray, phone: np.ndarray, table: TimedTable) -> np.ndarray:
        steps = np.diff(strap, prepend=self.latest)
        if np.count_nonzero(steps == 0) > steps.size / 2:
            cause = "most sensor timestamps repeat, as when a spreadsheet rounds them"
            raise InputError(table.source, cause, "Use the file as the app wrote it")
        jumps = np.abs(steps) > MAX_DELAY
        # A stamp that the next one does not follow has only strayed, and keeps the tie as it is.
        lasting = jumps & ~np.append(jumps[1:], False)
        leads = [self.lead]
        for lead in (phone - strap)[lasting].tolist():
            leads.append(lead if abs(lead - leads[-1]) > MAX_DELAY else leads[-1])
        self.latest, self.lead = strap[-1], leads[-1]
        return np.where(jumps & ~lasting, phone, strap + np.array(leads)[np.cumsum(lasting)])


def _sensor_logger_intervals(table: TimedTable, reading: Reading) -> Stream:
    table = replace(table, whole=frozenset({_INTERVAL}))

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        for batch in table.batches([_INTERVAL], _date_order(table, reading, notes), notes):
            yield replace(batch, values=dict.fromkeys(wanted, batch.values[_INTERVAL]))

    return Stream(
        (str(table.source),), "polar_rr", ["RtoR"], batches, stamps=Stamping.ARRIVALS, device=STRAP
    )


def _date_order(table: TimedTable, reading: Reading, notes: Notes) -> str | None:
    """The app writes the year first; only a file saved again is worth a pass of its own."""
    stamps = table.sheet.head.loc[table.header_row + 1 :, table.time[0]].head(20)
    if stamps.str.match(r"\d{4}-").all():
        return "ymd"
    return table.date_order(reading.date_order, notes)


def _timed(batches: Iterator[Batch], notes: Notes) -> Iterator[Batch]:
    for batch in batches:
        timed = batch.times != NO_TIME
        notes.drop("unreadable timestamp", (~timed).sum())
        if timed.any():
            yield batch.rows(timed)


FORMAT = Format(
    "polar",
    "Polar H10",
    "ECG and beat intervals, as the apps ECGLogger and Polar Sensor Logger write them.",
    met_real_files=True,
    streams=find,
    is_recorder=True,
)
