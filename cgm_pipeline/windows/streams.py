"""A wearable's samples, whether stored or in memory, as the windows read them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cgm_pipeline.clean.series import Series
from cgm_pipeline.cohort.read import Ingested
from cgm_pipeline.data.storage import StoredRecording, stored_batches
from cgm_pipeline.data.stream import Batch


@dataclass(frozen=True)
class Stream:
    """All recordings of one kind, earliest first. Each batch is sorted, and is not empty."""

    kind: str
    period: int  # µs between samples; 0 if there is only one
    batches: Callable[[list[str]], Iterator[Batch]]
    series: Series | None = None  # where the stream is one measure


def measure_stream(series: Series) -> Stream:
    def batches(columns: list[str]) -> Iterator[Batch]:
        yield Batch(series.times, dict.fromkeys(columns, series.values))

    return Stream(series.name, series.step, batches, series)


def streams_of(data: Ingested) -> list[Stream]:
    """Those that the patient's selection reads."""
    measures = [measure_stream(data.series(name)) for name in data.selection.measure_kinds]
    return stored_streams(data.folder, data.recordings) + measures


def stored_streams(folder: Path, recordings: list[StoredRecording]) -> list[Stream]:
    def batches(parts: list[StoredRecording], columns: list[str]) -> Iterator[Batch]:
        for part in parts:
            yield from stored_batches(folder / part.file, columns)

    streams = []
    for kind in dict.fromkeys(recording.kind for recording in recordings):
        parts = [recording for recording in recordings if recording.kind == kind]
        parts.sort(key=lambda part: part.spans[0])
        longest = max(parts, key=lambda part: part.rows)
        streams.append(Stream(kind, longest.period, partial(batches, parts)))
    return streams
