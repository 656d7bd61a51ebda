"""EDF and EDF+ files that hold an ECG.

The header's patient and recording fields (name, birth date, serial number) are blanked before
anything parses them, so they can reach no output and no message. Only the start date is taken
from the recording field, because the header's own has a two-digit year.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import TYPE_CHECKING

import numpy as np

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Device, Stamping, Stream
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.raw.format import Format

if TYPE_CHECKING:
    from edfio import Edf, EdfSignal

ECG = "ECG"
BLOCK_BYTES = 1 << 20
_FIXED_HEADER = re.compile(rb"0 {7}[^\n]{160}(?:[ \d]\d\D[ \d]\d\D..){2}[ \d]{8}", re.DOTALL)
_ECG_LABEL = re.compile(r"(?i)e[ck]g|^(?:lead[ _]?|ml)?(?:i{1,3}|v[1-6]|av[rlf])$")
_RECORD_ONSET = re.compile(rb"[-+]\d{1,9}(?:\.\d*)?(?=\x14)")
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "nv": 1e-6}
_HIDDEN_DATE = b"01.01.85"  # what EDF+ asks an anonymiser to write
_MONTHS = b"JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()
_START_DATE = re.compile(rb"STARTDATE (\d\d)-(%b)-(\d{4})" % b"|".join(_MONTHS))
_FILLERS = (0x00, 0xFF, 0x20, 0x1A)  # what recorders and file transfers pad a file with


@dataclass(frozen=True)
class _RecordShape:
    """Where things are in the file, which edfio can only take whole or from a path."""

    header: bytes  # without personal fields
    declared_records: int  # −1 if the recorder never closed the file
    record_bytes: int
    onset_at: int | None  # in each record of an EDF+ file

    def parse(self, records: bytes) -> "Edf":
        from edfio import read_edf

        count = b"%-8d" % (len(records) // self.record_bytes)
        content = self.header[:236] + count + self.header[244:] + records
        return read_edf(content, lazy_load_data=False, header_encoding="latin-1")


def find(document: Document, reading: Reading) -> list[Stream] | None:
    if not _FIXED_HEADER.match(document.start):
        return None
    source = document.source
    try:
        layout = _layout(document.start)
        signals = layout.parse(b"").signals
    except (ValueError, ArithmeticError):
        raise _damaged(source, "its EDF header is damaged or cut off") from None
    labels, leads = [signal.label for signal in signals], _leads(signals)
    if not leads:
        cause = f"none of its signals ({', '.join(labels[:8])}) is labelled as an ECG"
        raise UnrecognisedError(source, cause, "Label the lead ECG")
    positions, unscaled = {ECG: leads[0]}, []
    for position, label in enumerate(labels):
        if position == leads[0] or label.upper() in (ECG, "TIME") or not re.search(r"\w", label):
            continue
        if _is_calibrated(signals[position]):
            positions.setdefault(label, position)
        else:
            unscaled.append(label)
    full_date = _START_DATE.match(document.start[88:168].upper())

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        if len(leads) > 1:
            notes.warn(
                "several_leads",
                f"of its {len(leads)} ECG leads, the first ({labels[leads[0]]}) is measured",
            )
        if unscaled:
            notes.warn(
                "unscaled_signals",
                f"signals with no range of values were left out: {', '.join(unscaled)}",
            )
        if layout.header[168:176] == _HIDDEN_DATE and not (full_date or reading.wearable_shift):
            cause = "its start date was removed, so it cannot be placed beside the glucose"
            remedy = "Set wearable_offset to the days from 1985-01-01 to its true date, as 14317d"
            raise InputError(source, cause, remedy)
        start = _start(layout.header, full_date, source, notes)
        for numbers, records in _without_padding(source, layout, notes):
            edf = layout.parse(records)
            lead, onsets = edf.signals[leads[0]], numbers * edf.data_record_duration
            if layout.onset_at is not None:
                onsets = _onsets(records, layout, source)
            within = np.arange(lead.samples_per_data_record) / lead.sampling_frequency
            times = _micros(onsets)[:, None] + (start + _micros(within))
            values = {n: _held(edf.signals[positions[n]], times.size, source) for n in wanted}
            if ECG in values:
                values[ECG] = values[ECG] * _millivolts_per_unit(lead, notes)
            yield Batch(times.ravel(), values)

    device = Device(is_recorder=True, ecg_unit="mV")
    return [
        Stream(
            (str(source),), "edf", list(positions), batches, stamps=Stamping.RUNNING, device=device
        )
    ]


def _leads(signals: "tuple[EdfSignal, ...]") -> list[int]:
    """Of the signals labelled as an ECG, the best: "ECG HR" once a second is no lead."""

    def merits(signal: "EdfSignal") -> tuple[bool, ...]:
        is_voltage = signal.physical_dimension.strip().lower() in _MILLIVOLTS
        return signal.sampling_frequency >= 50, _is_calibrated(signal), is_voltage

    named = {i: merits(s) for i, s in enumerate(signals) if _ECG_LABEL.search(s.label)}
    return [position for position, own in named.items() if own == max(named.values())]


def _layout(start: bytes) -> _RecordShape:
    signals = int(start[252:256])
    header = start[:8] + b" " * 160 + start[168 : 256 * (signals + 1)]
    limits = slice(256 + 104 * signals, 256 + 136 * signals)
    for numbers in (slice(244, 252), limits):  # some recorders write decimal commas
        header = (
            header[: numbers.start] + header[numbers].replace(b",", b".") + header[numbers.stop :]
        )
    sizes_at = 256 + 216 * signals
    sizes = [2 * int(header[sizes_at + 8 * i :][:8]) for i in range(signals)]
    if (
        len(header) != int(header[184:192])
        or min(sizes) < 1
        or not 0 < float(header[244:252]) < 1e6
    ):
        raise ValueError("the header contradicts itself")
    labels = [header[256 + 16 * i :][:16].strip() for i in range(signals)]
    onset_at = None
    if b"EDF Annotations" in labels:
        onset_at = sum(sizes[: labels.index(b"EDF Annotations")])
    return _RecordShape(header, int(header[236:244]), sum(sizes), onset_at)


def _start(header: bytes, full_date: re.Match[bytes] | None, source: Source, notes: Notes) -> int:
    """µs on the recorder's own clock. Two-digit years run from 1985, and are "yy" after 2084."""
    days = []
    try:
        if header[174:176].lower() != b"yy":
            day, month, year = (int(header[at : at + 2]) for at in (168, 171, 174))
            days.append(date(1985 + (year - 85) % 100, month, day))
        if full_date:
            with suppress(ValueError):
                month = _MONTHS.index(full_date[2]) + 1
                days.append(date(int(full_date[3]), month, int(full_date[1])))
        hour, minute, second = (int(header[at : at + 2]) for at in (176, 179, 182))
        start = datetime.combine(days[-1], time(hour, minute, second))
    except (ValueError, IndexError):
        raise _damaged(source, "its start is no date and time") from None
    if header[168:176] != _HIDDEN_DATE and f"{days[0]:%d%m%y}" != f"{start:%d%m%y}":
        notes.warn(
            "two_start_dates",
            f"its header has two start dates, {days[0]} and {days[1]}; the first was used",
        )
        start = datetime.combine(days[0], start.time())
    return int(np.datetime64(start, "us").astype(np.int64))


def _without_padding(
    source: Source, layout: _RecordShape, notes: Notes
) -> Iterator[tuple[np.ndarray, bytes]]:
    """Records and their numbers. Real ones may follow the last that the header declares."""
    count = 0
    for block in _whole_records(source, layout, notes):
        records = np.frombuffer(block, np.uint8).reshape(-1, layout.record_bytes)
        numbers = count + np.arange(len(records))
        count += len(records)
        padding = numbers >= layout.declared_records
        if padding.any() and (layout.declared_records > 0 or layout.onset_at is not None):
            padding &= np.isin(records[:, 0], _FILLERS) & (np.ptp(records, axis=1) == 0)
            notes.drop("record of padding after the recording's end", padding.sum())
            numbers, block = numbers[~padding], records[~padding].tobytes()
        if block:
            yield numbers, block


def _whole_records(source: Source, layout: _RecordShape, notes: Notes) -> Iterator[bytes]:
    held, skip, count = b"", len(layout.header), 0
    for block in source.blocks(notes, BLOCK_BYTES):
        held, skip = held + block[skip:], max(skip - len(block), 0)
        if whole := len(held) // layout.record_bytes:
            count += whole
            yield held[: whole * layout.record_bytes]
            held = held[whole * layout.record_bytes :]
    if held.strip(bytes(_FILLERS)) or count < layout.declared_records:
        notes.warn("ends_early", "the file ends early; its whole records were kept")


def _onsets(records: bytes, layout: _RecordShape, source: Source) -> np.ndarray:
    """Seconds from the start to each record; an EDF+ recording may pause."""
    places = range(layout.onset_at or 0, len(records), layout.record_bytes)
    onsets = [float(found[0]) for at in places if (found := _RECORD_ONSET.match(records, at))]
    if len(onsets) < len(places):
        raise _damaged(source, "a record lacks its time")
    return np.array(onsets)


def _is_calibrated(signal: "EdfSignal") -> bool:
    try:
        return (
            signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
        )
    except ValueError:
        return False


def _held(signal: "EdfSignal", size: int, source: Source) -> np.ndarray:
    """A signal's latest value at each of the ECG's `size` samples."""
    if not _is_calibrated(signal):
        raise _damaged(source, f"the range of its signal {signal.label} is empty or no number")
    values = signal.data
    return values if values.size == size else values[np.arange(size) * values.size // size]


def _millivolts_per_unit(lead: "EdfSignal", notes: Notes) -> float:
    unit = lead.physical_dimension.strip().lower()
    if unit not in _MILLIVOLTS:
        notes.warn(
            "unknown_ecg_unit",
            "the ECG's unit is no voltage, so amplitudes are in the file's own unit",
        )
    return _MILLIVOLTS.get(unit, 1.0)


def _micros(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * SECOND).astype(np.int64)


def _damaged(source: Source, cause: str) -> InputError:
    return InputError(source, cause, "Export the recording again, or remove the file")


FORMAT = Format(
    "edf",
    "EDF and EDF+",
    "A recording with a signal that is labelled as an ECG.",
    met_real_files=True,
    streams=find,
    is_recorder=True,
)
