"""A notebook's DataFrames become raw Streams, and then pass the same stages as files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from cgm_pipeline.clean.glucose.place import placed
from cgm_pipeline.cohort.glucose import with_trace
from cgm_pipeline.cohort.wearables import with_wearables
from cgm_pipeline.data.clock import NO_TIME, Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import GLUCOSE, PatientData
from cgm_pipeline.data.reading import KINDS, Reading, offset_micros
from cgm_pipeline.data.stream import MGDL, Batch, Device, Stamping, Stream, from_memory
from cgm_pipeline.errors import InputError
from cgm_pipeline.formats.contents import TABLE
from cgm_pipeline.formats.known import known_formats
from cgm_pipeline.formats.measure_names import measures_in

Frames: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | None
UNKNOWN_CLOCK = (
    "the clock of its times is unknown, so they were taken as local time in {}",
    "If they are UTC, use time.dt.tz_localize('UTC'). To say that they are local, give them that "
    "zone in the same way, or pass timezone when you read the file",
)


def from_frames(
    glucose: pd.DataFrame, wearables: Frames, reading: Reading, events: Frames = None
) -> PatientData:
    """Wearables with the same columns are parts of one stream. Any fault raises InputError."""
    named = {f"wearables[{i}]": frame for i, frame in enumerate(_listed(wearables))}
    check_columns(glucose, "glucose", MGDL)
    for name, frame in named.items():
        check_columns(frame, name)
    logs = _listed(events)
    for frame in logs:
        _check_events(frame)
    notes, frames = Notes(), [("glucose", glucose), *named.items(), *(("events", f) for f in logs)]
    clock = _common_clock([pair for pair in frames if len(pair[1])], reading.timezone, notes)
    reading = reading.model_copy(update={"timezone": clock.zone})

    patient = _with_glucose(PatientData("wearables", clock, notes=notes), glucose, reading)
    kinds: dict[tuple[str, ...], str] = {}
    streams = [_wearable(frame, name, kinds, reading) for name, frame in named.items()]
    entries = [patient.entries, *(_entries(frame, glucose, reading) for frame in logs)]
    patient = replace(patient, entries=pd.concat(entries, ignore_index=True), wearables=streams)
    patient = with_wearables(patient, reading)
    if patient.inventory.problem:
        raise patient.inventory.problem.error()
    return patient


def attrs_of(stream: Stream) -> dict[str, Any]:
    """Say in a DataFrame's attrs what is known of its device, for `from_frames` to find."""
    device = TypeAdapter(Device).dump_python(stream.device)
    facts = {name: device[name] for name in ("quality", "threshold", "published")}
    return {"kind": stream.kind, "default_features": device["features"], **facts}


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


def _check_events(frame: pd.DataFrame) -> None:
    check_columns(frame, "events", "amount")
    if "kind" not in frame or not frame["kind"].isin(KINDS).all():
        cause = f"it needs a column 'kind' that holds only {', '.join(KINDS)}"
        raise InputError("events", cause, "Pass what read_events returns")


def _listed(frames: Frames) -> list[pd.DataFrame]:
    return [frames] if isinstance(frames, pd.DataFrame) else list(frames or [])


def _clock(frame: pd.DataFrame) -> Clock:
    return Clock(utc=frame["time"].dt.tz is not None or frame.attrs.get("clock") == "utc")


def _common_clock(frames: list[tuple[str, pd.DataFrame]], zone: str | None, notes: Notes) -> Clock:
    """pandas drops attrs in a merge, so times that are naive and have none may be UTC."""
    for name, frame in frames:
        _clock(frame).require_same(
            _clock(frames[0][1]).in_zone(zone), name, f"those of {frames[0][0]}"
        )
        if (
            zone
            and frame["time"].dt.tz is None
            and frame.attrs.get("clock") not in ("utc", "local")
        ):
            notes.warn("unknown_clock", UNKNOWN_CLOCK[0].format(zone), UNKNOWN_CLOCK[1], name)
    zones = [getattr(tz, "key", "UTC") for _, frame in frames if (tz := frame["time"].dt.tz)]
    return Clock(zone or next(iter(zones), None), utc=any(_clock(f).utc for _, f in frames))


def _times(frame: pd.DataFrame) -> np.ndarray:
    return pd.DatetimeIndex(frame["time"]).as_unit("us").asi8


def _numbers(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float, na_value=np.nan)


def _flags(frame: pd.DataFrame, column: str) -> np.ndarray:
    return (
        frame[column].eq(True).to_numpy(bool, na_value=False)
        if column in frame
        else np.zeros(len(frame), bool)
    )


def _with_glucose(patient: PatientData, frame: pd.DataFrame, reading: Reading) -> PatientData:
    values = {MGDL: _numbers(frame[MGDL]), "censored": _flags(frame, "censored")}
    values["interpolated"] = _flags(frame, "interpolated")
    batch, clock = Batch(_times(frame), values), _clock(frame)
    if not ((batch.times != NO_TIME) & ~np.isnan(values[MGDL])).any():
        return patient
    stream = Stream(("glucose",), TABLE, list(values), from_memory([batch]), clock=clock)
    part = placed(stream, reading)
    notes = Notes([*patient.notes, *Notes(part.notes).about("glucose", GLUCOSE)])
    patient = with_trace(replace(patient, notes=notes), [part])
    # The frame's own marks stand, since they may have been made on a longer record.
    marked = patient.readings["time"].isin(part.times[part.whole.values["interpolated"]])
    notes = Notes(note for note in patient.notes if note.code != "interpolated")
    if "interpolated" not in frame and (count := patient.readings["interpolated"].sum()):
        cause = f"{count:,} of its values look interpolated, but none is marked so"
        remedy = "To keep them out of forecasts, add the column interpolated, as read_glucose does"
        notes.warn("unmarked_interpolation", cause, remedy, "glucose")
    return replace(patient, readings=patient.readings.assign(interpolated=marked), notes=notes)


def _wearable(
    frame: pd.DataFrame, name: str, kinds: dict[tuple[str, ...], str], reading: Reading
) -> Stream:
    about, clock = frame.attrs, _clock(frame)
    values = {str(c): _numbers(frame[c]) for c in frame.select_dtypes(["number", "bool"])}
    if frame["time"].isna().all():
        raise InputError(name, "it has no samples", "Leave it out")
    kind = about.get("kind") or kinds.setdefault(tuple(values), f"{TABLE}{len(kinds) + 1}")
    # A table of the user's own, whose features they name, is sampled as a mapped table is.
    is_mapped = "kind" not in about and reading.features
    device = {key: about.get(key) for key in ("quality", "threshold", "published")}
    device["features"] = list(values) if is_mapped else about.get("default_features", [])
    device["is_recorder"] = any(f.is_recorder and kind.startswith(f.name) for f in known_formats())
    return Stream(
        (name,),
        kind,
        list(values),
        from_memory([Batch(_times(frame), values, clock.utc)]),
        *measures_in(list(values)),
        clock=clock,
        stamps=Stamping.SYNCED,  # as the glucose is, which may be another column of the same rows
        device=TypeAdapter(Device).validate_python(device),
    )


def _entries(frame: pd.DataFrame, glucose: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    # `offset` corrects the CGM's clock: that of its own export, but not a separate diary's.
    export = frame.attrs.get("format", TABLE)
    same_clock = export != TABLE and export == glucose.attrs.get("format")
    offset = offset_micros(reading.offset) if same_clock else 0
    times = _clock(frame).in_zone(reading.timezone).place(_times(frame), offset, Notes())
    amounts = _numbers(frame["amount"])
    table = pd.DataFrame({"time": times, "kind": frame["kind"].to_numpy(), "amount": amounts})
    return table[(times != NO_TIME) & np.isfinite(amounts)]
