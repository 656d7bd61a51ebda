"""Empatica's EmbracePlus: Avro files of raw data, and tables of biomarkers by the minute."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import SLEEP
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.sections import NamedRows, header_row, parts_under, top_rows, under
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.devices import damaged, nothing_read, utc_stream
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples, not_read
from cgm_pipeline.formats.raw.periods import ASLEEP, AWAKE, Periods, after, from_unix

AVRO, MAX_BYTES = b"Obj\x01", 128 << 20
SIGNALS = {"eda": "eda", "temperature": "skin_temperature", "steps": "steps"}
COLUMNS = {
    "pulseratebpm": "heart_rate",
    "edasclusiemens": "eda",
    "temperaturecelsius": "skin_temperature",
    "respiratoryratebrpm": "breathing_rate",
    "prvrmssdms": "rmssd",
    "stepcounts": "steps",
    "met": "activity",
    "activitycounts": "activity",
}
STAGE = "sleepdetectionstage"  # 0 is outside a period of rest, and 101 is sleep within one


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if not document.start.startswith(AVRO) and not document.name.lower().endswith(".avro"):
        return document.in_one_sheet(_in_sheet)
    if b"avro.schema" in document.start and b'"rawData"' not in document.start and _opens(document):
        return [
            not_read(document, "it is an Avro file, but not an EmbracePlus's", "Save it as CSV")
        ]
    measures = ["heart_rate", *SIGNALS.values()]
    return [utc_stream(document, "embraceplus", measures, partial(_raw, document))]


def _opens(document: Document) -> bool:
    import fastavro

    try:
        return bool(fastavro.reader(io.BytesIO(document.start)))
    except Exception:
        return False


def _raw(document: Document) -> Iterator[Samples]:
    import fastavro

    if document.source.is_larger_than(MAX_BYTES):
        raise InputError(document, "it is larger than any EmbracePlus file", "Export it again")
    # From memory, a length that the file claims can take no more than the file has.
    content = io.BytesIO(b"".join(document.source.blocks(Notes())))
    try:
        records: Any = fastavro.reader(content)
        found = [_samples(record["rawData"]) for record in records]
    except Exception:  # the library passes on whatever a wrong byte leads to
        raise damaged(document, "Avro") from None
    if not found:
        raise damaged(document, "Avro")
    yield from found


def _samples(raw: dict[str, Any]) -> Samples:
    """The signals have rates of their own, so a row has only those that were sampled then."""
    signals = {}
    for key, measure in SIGNALS.items():
        signal = raw.get(key) or {}
        rate = signal.get("samplingFrequency") or 0
        values = np.array(signal["values"] if rate > 0 else [], float)
        start = signal.get("timestampStart", 0) / SECOND
        signals[measure] = from_unix(start + np.arange(values.size) / (rate or 1)), values
    peaks = np.unique(np.array((raw.get("systolicPeaks") or {}).get("peaksTimeNanos", []), float))
    intervals = np.diff(peaks) / 1e9
    is_beat = (intervals > 0.25) & (intervals < 2)  # any other has a false or a missed peak
    signals["heart_rate"] = from_unix(peaks[1:][is_beat] / 1e9), 60 / intervals[is_beat]
    times = np.unique(np.concatenate([own for own, _ in signals.values()]))
    columns = {name: np.full(times.size, np.nan) for name in signals}
    for name, (own, values) in signals.items():
        columns[name][np.searchsorted(times, own)] = values
    return Samples(times, columns)


def _header(sheet: Sheet) -> int | None:
    return header_row(
        sheet, "timestampunix", "timestampiso", "participantfullid|missingvaluereason"
    )


def _in_sheet(sheet: Sheet) -> list[Stream | Note] | None:
    if (row := _header(sheet)) is None:
        return None
    keys = top_rows(sheet)[row]
    if any("gluco" in key for key in keys):
        return None
    found: list[Stream | Note] = [
        utc_stream(sheet.document, f"embraceplus_{key}", [name], partial(_minutes, sheet, row, key))
        for key, name in COLUMNS.items()
        if key in keys
    ]
    return found if found or STAGE in keys else nothing_read(sheet.document, "an EmbracePlus")


def _times(rows: NamedRows, document: Document) -> np.ndarray:
    """A spreadsheet rounds the Unix times, and leaves the ISO dates whole."""
    iso = rows.cells("timestampiso")
    cells = iso if iso.head(50).str.endswith("Z").all() else rows.cells("timestampunix")
    return parse_stamps(cells, document, "ymd", Notes()).times


def _minutes(sheet: Sheet, row: int, key: str) -> Iterator[Samples]:
    for rows in parts_under(sheet, row):
        times = _times(rows, sheet.document)
        ends = after(times, 60) if COLUMNS[key] == "steps" else None
        yield Samples(times, {COLUMNS[key]: rows.cells(key)}, ends=ends)


def find_periods(document: Document) -> list[Periods]:
    found = []
    for sheet in document.sheets:
        if (row := _header(sheet)) is not None and STAGE in top_rows(sheet)[row]:
            rows = under(sheet, row)
            if len(rows := rows.where(rows.numbers(STAGE) > 0)):
                stages = np.where(rows.numbers(STAGE) == 101, ASLEEP, AWAKE)
                times = _times(rows, document)
                found.append(Periods(SLEEP, times, after(times, 60), labels=stages, utc=True))
    return found


FORMAT = Format(
    "embraceplus",
    "Empatica EmbracePlus",
    "From Avro: EDA, skin temperature, steps, and the heart rate between systolic peaks. A "
    "patient's record keeps these by the half minute. From the tables by the minute: those four, "
    "breathing rate, RMSSD, METs or activity counts, and sleep. Times are UTC.",
    streams=find,
    periods=find_periods,
    kept_step=30 * SECOND,
)
