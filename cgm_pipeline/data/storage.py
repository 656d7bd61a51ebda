"""Streams as Parquet files. Each row group is one batch, or one patient's share of a batch."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from cgm_pipeline.data.cadence import cadence, longest_unbroken, merge_spans, spans_of
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, Coverage, Stream, from_memory

Kind = TypeVar("Kind", bound=Stream)
_ABOUT = b"cgm_pipeline.stream"
_adapter = cache(TypeAdapter)


def kept(stream: Stream, columns: list[str], notes: Notes, path: Path | None) -> Stream:
    """Read these columns through, and keep them sorted at `path`, or in memory without one."""
    meter = _Meter()
    batches = map(meter.sorted, stream.batches(columns, notes))
    stream = replace(stream, columns=columns, notes=())
    if path is None:
        return meter.onto(replace(stream, read=from_memory(list(batches))))
    _write(path, batches, lambda: meter.onto(stream))
    return load_stream(path)


def save_stream(stream: Stream, path: Path) -> None:
    """Write a stream as it is, with what reading it found. Its rows keep their order."""
    notes = Notes(stream.notes)
    _write(path, stream.batches(stream.columns, notes), lambda: replace(stream, notes=tuple(notes)))


def load_stream(path: Path, patient: str | None = None, kind: type[Kind] = Stream) -> Kind:  # type: ignore[assignment]
    """Open a stored stream. A table with IDs gives only the rows of the patient who is named."""
    about, footer = _footer(path, path.stat().st_mtime_ns)

    def read(columns: list[str], notes: Notes) -> Iterator[Batch]:
        names = [f"value:{column}" for column in columns]
        with pq.ParquetFile(path, metadata=footer) as file:
            for group in groups:
                table = file.read_row_group(group, ["time", *names, *about["extras"]])
                values = {c: table[name].to_numpy() for c, name in zip(columns, names, strict=True)}
                extras = {name: table[name].to_numpy() for name in about["extras"]}
                yield Batch(table["time"].to_numpy(), values, about["utc"], **extras)

    stream = kind(**vars(_adapter(Stream).validate_python(about["stream"] | {"read": read})))
    groups = about["groups"].get("", [])
    if stream.has_ids and patient is not None:
        own = stream.id_among(about["groups"], patient)
        stream, groups = replace(stream, patient=own, has_ids=False), about["groups"][own]
    return replace(stream, stored=path)


def stored_ids(path: Path) -> list[str]:
    return list(_footer(path, path.stat().st_mtime_ns)[0]["groups"])


@lru_cache(8)
def _footer(path: Path, changed: int) -> tuple[dict[str, Any], pq.FileMetaData]:
    """The patients of one table ask for its footer in turn, so it is parsed once."""
    with path.open("rb") as file:
        footer = pq.read_metadata(file)
    return json.loads(footer.metadata[_ABOUT]), footer


@dataclass
class _Meter:
    """It sorts the batches that pass it, and measures how much they cover."""

    coverage: Coverage | None = None
    utc: bool = False

    def sorted(self, batch: Batch) -> Batch:
        so_far = self.coverage or Coverage(0, cadence(batch.times[:50_000]), [])
        if (batch.times[1:] < batch.times[:-1]).any():
            batch = batch.rows(np.argsort(batch.times, kind="stable"))
        longest = longest_unbroken(so_far.period)
        spans = merge_spans([*so_far.spans, *spans_of(batch.times, longest)], longest)
        self.coverage = Coverage(so_far.rows + batch.times.size, so_far.period, spans)
        self.utc = batch.utc
        return batch

    def onto(self, stream: Stream) -> Stream:
        return replace(stream, coverage=self.coverage, clock=replace(stream.clock, utc=self.utc))


def _write(path: Path, batches: Iterator[Batch], described: Callable[[], Stream]) -> None:
    """The stream is described last, when its notes and its coverage are known."""
    first = next(batches)
    schema = pa.schema([f.with_nullable(False) for f in _as_table(first.rows(slice(0))).schema])
    floats = [field.name for field in schema if pa.types.is_floating(field.type)]
    encodings = {"time": "DELTA_BINARY_PACKED"} | dict.fromkeys(floats, "BYTE_STREAM_SPLIT")
    options = {"use_dictionary": False, "compression": "lz4", "write_statistics": False}
    shares = (
        (patient, batch.rows(rows))
        for batch in chain([first], batches)
        for patient, rows in batch.rows_by_patient.items()
    )
    groups: dict[str, list[int]] = {}
    path.parent.mkdir(parents=True, exist_ok=True)
    with pq.ParquetWriter(path, schema, column_encoding=encodings, **options) as file:
        for group, (patient, own) in enumerate(shares):
            file.write_table(_as_table(own, schema), row_group_size=own.times.size)
            groups.setdefault(patient, []).append(group)
        plain = _adapter(Stream).dump_python(described(), mode="json", exclude={"read", "stored"})
        extras = [name for name in first.extras if name != "patients"]
        about = {"stream": plain, "groups": groups, "utc": first.utc, "extras": extras}
        file.add_key_value_metadata({_ABOUT: json.dumps(about)})


def _as_table(batch: Batch, schema: pa.Schema | None = None) -> pa.Table:
    columns = {"time": batch.times} | {f"value:{c}": v for c, v in batch.values.items()}
    columns |= {name: getattr(batch, name) for name in batch.extras if name != "patients"}
    return pa.table(columns, schema=schema)
