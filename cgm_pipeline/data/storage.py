"""A recording's samples as Parquet."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cgm_pipeline.data.cadence import cadence
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, Recording, samples
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.output import atomic


@dataclass(frozen=True)
class StoredRecording:
    file: str
    kind: str
    columns: list[str]
    rows: int
    period: int  # µs between samples
    spans: list[list[int]]  # unbroken stretches, as [first, last]
    utc: bool


def store(recording: Recording, columns: list[str], path: Path, notes: Notes) -> StoredRecording:
    """Write `columns` with a `time` column, one sorted row group per batch."""
    batches = samples(recording, columns, notes)
    first = next(batches)
    period, rows = cadence(first.times[:50_000]), 0
    spans: list[list[int]] = []
    names = [f"value:{name}" for name in columns]
    kinds = {"time": pa.int64()} | dict.fromkeys(names, pa.float64())
    schema = pa.schema([pa.field(name, kind, nullable=False) for name, kind in kinds.items()])
    options = {
        "use_dictionary": False,
        "column_encoding": {"time": "DELTA_BINARY_PACKED"}
        | dict.fromkeys(names, "BYTE_STREAM_SPLIT"),
        "compression": "lz4",
        "write_statistics": False,
    }
    with atomic(path) as partial, pq.ParquetWriter(partial, schema, **options) as writer:
        for batch in chain([first], batches):
            arrays = [batch.times, *(batch.values[name] for name in columns)]
            steps = np.diff(batch.times)
            if steps.size and steps.min() < 0:
                order = np.argsort(batch.times, kind="stable")
                arrays = [array[order] for array in arrays]
                steps = np.diff(arrays[0])
            writer.write_table(pa.table(arrays, schema=schema))
            (breaks,) = np.nonzero(steps > _longest_step(period))
            starts, stops = arrays[0][np.r_[0, breaks + 1]], arrays[0][np.r_[breaks, -1]]
            spans = merge_spans([*spans, *np.column_stack([starts, stops]).tolist()], period)
            rows += batch.times.size
    return StoredRecording(path.name, recording.kind, columns, rows, period, spans, first.utc)


def stored_batches(path: Path, columns: list[str]) -> Iterator[Batch]:
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            table = file.read_row_group(group, ["time", *(f"value:{name}" for name in columns)])
            times, *values = (column.to_numpy() for column in table.columns)
            yield Batch(times, dict(zip(columns, values, strict=True)))


def merge_spans(spans: Iterable[list[int]], period: int) -> list[list[int]]:
    merged: list[list[int]] = []
    for start, stop in sorted(spans):
        if merged and start - merged[-1][1] <= _longest_step(period):
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return merged


def _longest_step(period: int) -> int:
    return max(MINUTE, 3 * period // 2)
