"""A notebook's DataFrames on one timeline, so that they take the same path as files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from cgm_pipeline.clean.series import QUALITY_SERIES, Series, join, pieces_of, series_columns
from cgm_pipeline.cohort.inventory import Inventory, require_measures, take_inventory
from cgm_pipeline.cohort.selection import Selection, select
from cgm_pipeline.data.cadence import cadence, to_timeline
from cgm_pipeline.data.measures import measure_named
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Quality, Reading, offset_micros
from cgm_pipeline.data.stream import Batch, Published, Recording
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import NO_TIME, Stamps
from cgm_pipeline.windows.streams import Stream, measure_stream

Wearables: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | None


@dataclass(frozen=True)
class Frames:
    """What `ingest` makes of files. `glucose` has `time` (µs, rising) and `glucose_mgdl`."""

    glucose: pd.DataFrame
    streams: list[Stream]
    selection: Selection
    zone: str | None
    utc: bool  # some clock was UTC
    series: dict[str, Series]
    inventory: Inventory

    @property
    def measures(self) -> dict[str, pd.DataFrame]:
        """As `Ingested.measures` gives them."""
        return {n: own.as_table() for n, own in self.series.items() if n != QUALITY_SERIES}


def from_frames(glucose: pd.DataFrame, wearables: Wearables, reading: Reading) -> Frames:
    """Wearables with the same columns are parts of one stream."""
    if isinstance(wearables, pd.DataFrame):
        wearables = [wearables]
    named = {f"wearables[{i}]": frame for i, frame in enumerate(wearables or [])}
    check_columns(glucose, "glucose", "glucose_mgdl")
    for name, frame in named.items():
        check_columns(frame, name)
    zone = _common_zone({"glucose": glucose, **named}, reading)
    readings = pd.DataFrame(
        {
            "time": timeline(glucose, zone, reading.offset),
            "glucose_mgdl": glucose["glucose_mgdl"].to_numpy(float, na_value=np.nan),
        }
    )
    readings = readings[readings["time"] != NO_TIME].dropna()
    kinds: dict[tuple[str, ...], str] = {}
    recordings = []
    for name, frame in named.items():
        columns = tuple(str(c) for c in frame.select_dtypes(["number", "bool"]))
        kind = frame.attrs.get("kind") or kinds.setdefault(columns, f"table{len(kinds) + 1}")
        recordings.append(_recording(frame, name, kind, list(columns), zone, reading))
    readings = readings.groupby("time", as_index=False).mean()
    times = readings["time"].to_numpy()
    selection = select(recordings, reading, "wearables")
    pieces = [
        piece
        for each in recordings
        for piece in pieces_of(each, each.batches(list(series_columns(each)), Notes()))
    ]
    series, _ = join(pieces, times, selection.measure_kinds)
    require_measures(selection, series, "wearables")
    used = dict.fromkeys(r.kind for r in recordings if selection.columns(r.kind))
    streams = [_stream([r for r in recordings if r.kind == kind]) for kind in used]
    sampled = [(s.kind, s.period, s.batches([])) for s in streams if selection.sampled(s.kind)]
    inventory = take_inventory(selection, sampled, series, times, recordings, reading, "wearables")
    streams += map(measure_stream, series.values())
    utc = any(map(is_absolute, [glucose, *named.values()]))
    return Frames(readings, streams, selection, zone, utc, series, inventory)


def timeline(frame: pd.DataFrame, zone: str | None, offset: str = "0") -> np.ndarray:
    """The `time` column in µs, with NO_TIME where it cannot be placed."""
    times = pd.DatetimeIndex(frame["time"]).as_unit("us").asi8
    stamps = Stamps(times, is_absolute(frame))
    return to_timeline(stamps, zone, offset_micros(offset), Notes())


def check_columns(frame: pd.DataFrame, name: str, *numbers: str) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(name, "it is not a DataFrame", "Use read_glucose or read_wearable")
    if "time" not in frame or frame["time"].dtype.kind != "M":
        cause = "it has no column 'time' of datetimes"
        raise InputError(name, cause, "Make one with pandas.to_datetime")
    if "patient" in frame and frame["patient"].nunique() > 1:
        raise InputError(name, "it holds several patients", "Pass one patient's rows")
    for column in numbers:
        if column not in frame or frame[column].dtype.kind not in "fiu":
            raise InputError(name, f"it has no column '{column}' of numbers", "Add it")


def is_absolute(frame: pd.DataFrame) -> bool:
    return frame["time"].dt.tz is not None or frame.attrs.get("clock") == "utc"


def _common_zone(frames: dict[str, pd.DataFrame], reading: Reading) -> str | None:
    if reading.timezone:
        return reading.timezone
    example = {is_absolute(frame): name for name, frame in frames.items() if len(frame)}
    if len(example) > 1:
        cause = f"its times are UTC or have a zone, but those of {example[False]} are local"
        remedy = "Pass timezone, as 'Europe/Zurich', to say where the patient was"
        raise InputError(example[True], cause, remedy)
    zones = [frame["time"].dt.tz for frame in frames.values() if frame["time"].dt.tz]
    return getattr(zones[0], "key", "UTC") if zones else None


def _recording(
    frame: pd.DataFrame,
    name: str,
    kind: str,
    columns: list[str],
    zone: str | None,
    reading: Reading,
) -> Recording:
    times = timeline(frame, zone, reading.wearable_offset)
    order = np.argsort(times, kind="stable")
    order = order[times[order] != NO_TIME]
    if not order.size:
        raise InputError(name, "it has no samples", "Leave it out")
    table, times = frame.rename(columns=str), times[order]

    def batches(wanted: list[str], _: Notes) -> Iterator[Batch]:
        yield Batch(times, {c: table[c].to_numpy(float, na_value=np.nan)[order] for c in wanted})

    about, paper = frame.attrs, frame.attrs.get("published")
    defaults = about.get("default_features", [])
    if "kind" not in about and reading.features:
        defaults = columns  # a table of the user's own, with named features, is read as it is
    measures = about.get("measures") or {c: m.name for c in columns if (m := measure_named(c))}
    return Recording(
        Source("", "", name),
        kind,
        columns,
        batches,
        defaults,
        Quality(**about["quality"]) if about.get("quality") else None,
        published=paper
        and Published(paper["features"], Quality(**paper["quality"]), paper["files"]),
        threshold=about.get("threshold"),
        measures={column: measure for column, measure in measures.items() if column in columns},
    )


def _stream(parts: list[Recording]) -> Stream:
    def batches(columns: list[str]) -> Iterator[Batch]:
        for part in parts:
            yield from part.batches(columns, Notes())

    longest = max((batch.times for batch in batches([])), key=len)
    return Stream(parts[0].kind, cadence(longest[:50_000]), batches)
