"""EDF and EDF+ files that hold an ECG.

The header's patient and recording fields (name, birth date, serial number) are blanked before
anything parses them, so they can reach no output and no message.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.clock import start_shift
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.recording import Batch, Recording
from cgm_pipeline.units import SECOND

if TYPE_CHECKING:
    from edfio import Edf, EdfSignal

ECG = "ECG"
BLOCK_BYTES = 1 << 20
_FIXED_HEADER = re.compile(rb"0 {7}[^\n]{160}(?:[ \d]\d\D[ \d]\d\D..){2}[ \d]{8}", re.DOTALL)
_ECG_LABEL = re.compile(r"(?i)e[ck]g|^(?:lead[ _]?|ml)?(?:i{1,3}|v[1-6]|av[rlf])$")
_RECORD_ONSET = re.compile(rb"[-+]\d{1,9}(?:\.\d*)?(?=\x14)")
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "nv": 1e-6}
_HIDDEN_DATE = b"01.01.85"  # what EDF+ asks an anonymiser to write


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


def find(document: Document, reading: Reading) -> Recording | None:
    if not _FIXED_HEADER.match(document.start):
        return None
    source = document.source
    try:
        layout = _layout(document.start)
        labels = [signal.label for signal in layout.parse(b"").signals]
    except (ValueError, ArithmeticError):
        raise _damaged(source, "its EDF header is damaged or cut off") from None
    leads = [i for i, label in enumerate(labels) if _ECG_LABEL.search(label)]
    if not leads:
        cause = f"none of its signals ({', '.join(labels[:8])}) is labelled as an ECG"
        raise UnrecognisedError(source, cause, "Label the lead ECG")
    positions = {ECG: leads[0]}
    for position, label in enumerate(labels):
        if position != leads[0] and label.upper() not in ("", ECG, "TIME"):
            positions.setdefault(label, position)

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        if len(leads) > 1:
            notes.warn(f"of its {len(leads)} ECG leads, the first ({labels[leads[0]]}) is measured")
        start = _start(layout.header, source)
        start += start_shift(start, False, reading.timezone, reading.wearable_shift, notes)
        done = 0
        for records in _whole_records(source, layout, notes):
            edf = layout.parse(records)
            lead, count = edf.signals[leads[0]], edf.num_data_records
            onsets = (done + np.arange(count)) * edf.data_record_duration
            if layout.onset_at is not None:
                onsets = _onsets(records, layout, source)
            done += count
            within = np.arange(lead.samples_per_data_record) / lead.sampling_frequency
            times = _micros(onsets)[:, None] + (start + _micros(within))
            values = {n: _held(edf.signals[positions[n]], times.size, source) for n in wanted}
            if ECG in values:
                values[ECG] = values[ECG] * _millivolts_per_unit(lead, notes)
            yield Batch(times.ravel(), values)

    return Recording(source, "edf", list(positions), batches)


def _layout(start: bytes) -> _RecordShape:
    signals = int(start[252:256])
    header = start[:8] + b" " * 160 + start[168 : 256 * (signals + 1)]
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


def _start(header: bytes, source: Source) -> int:
    """µs on the recorder's own clock. The format's two-digit years run from 1985."""
    if header[168:176] == _HIDDEN_DATE:
        cause = "its start date was removed, so it cannot be placed beside the glucose"
        raise InputError(source, cause, "Export it with a date that matches the CGM's")
    try:
        day, month, year, *clock = (
            int(header[at : at + 2]) for at in (168, 171, 174, 176, 179, 182)
        )
        start = datetime(1985 + (year - 85) % 100, month, day, clock[0], clock[1], clock[2])
    except ValueError:
        raise _damaged(source, "its start is no date and time") from None
    return int(np.datetime64(start, "us").astype(np.int64))


def _whole_records(source: Source, layout: _RecordShape, notes: Notes) -> Iterator[bytes]:
    held, skip, count = b"", len(layout.header), 0
    for block in source.blocks(notes, BLOCK_BYTES):
        held, skip = held + block[skip:], max(skip - len(block), 0)
        if whole := len(held) // layout.record_bytes:
            count += whole
            yield held[: whole * layout.record_bytes]
            held = held[whole * layout.record_bytes :]
    if held or count < layout.declared_records:
        notes.warn("the file ends early; its whole records were kept")


def _onsets(records: bytes, layout: _RecordShape, source: Source) -> np.ndarray:
    """Seconds from the start to each record; an EDF+ recording may pause."""
    places = range(layout.onset_at or 0, len(records), layout.record_bytes)
    onsets = [float(found[0]) for at in places if (found := _RECORD_ONSET.match(records, at))]
    if len(onsets) < len(places):
        raise _damaged(source, "a record lacks its time")
    return np.array(onsets)


def _held(signal: "EdfSignal", size: int, source: Source) -> np.ndarray:
    """A signal's latest value at each of the ECG's `size` samples."""
    try:
        calibrated = signal.physical_min != signal.physical_max
        calibrated &= signal.digital_min != signal.digital_max
    except ValueError:
        calibrated = False
    if not calibrated:
        raise _damaged(source, f"the range of its signal {signal.label} is empty or no number")
    values = signal.data
    return values if values.size == size else values[np.arange(size) * values.size // size]


def _millivolts_per_unit(lead: "EdfSignal", notes: Notes) -> float:
    unit = lead.physical_dimension.strip().lower()
    if unit not in _MILLIVOLTS:
        notes.warn("the ECG's unit is no voltage, so amplitudes are in the file's own unit")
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
    recording=find,
)
