"""What `cgm-pipeline inspect` says about a file."""

from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.cli.study_inspection import Findings, inspect_study, span, study_lines
from cgm_pipeline.cohort.people import refuse_different_names
from cgm_pipeline.cohort.readers import traces_by_patient
from cgm_pipeline.config import Config
from cgm_pipeline.data.cadence import cadence, sensor_cadence
from cgm_pipeline.data.clock import Calendar
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Recording
from cgm_pipeline.data.units import MINUTE, SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents, recognise
from cgm_pipeline.formats.raw.readings import GlucoseFile
from cgm_pipeline.output import printable


def inspect_path(path: Path, config: Config) -> Findings:
    if path.is_dir() or path.suffix.lower() == ".zip":
        config = config.model_copy(update={"data": str(path.resolve()), "paper": False})
        return inspect_study(config)
    source, reading = Source(str(path)), config.part(Reading)
    contents = recognise(source, reading)
    if contents.recording:
        return _recording(contents.recording, reading.timezone)
    if contents.glucose:
        refuse_different_names([(source, contents.person)])
        found = _glucose(contents.document, contents.glucose, reading.timezone)
        return found | _other_streams(contents, contents.recordings)
    if contents.recordings:
        first, *others = contents.recordings
        return _recording(first, reading.timezone) | _other_streams(contents, others)
    assert contents.unused
    cause = f"no known format fits: {contents.unused.cause}"
    raise InputError(source, cause, contents.unused.remedy)


def _other_streams(contents: Contents, recordings: list[Recording]) -> Findings:
    """One that cannot be read is listed as not used."""
    streams, faults = [], list(contents.unused_streams)
    for recording in recordings:
        try:
            streams.append(_recording(recording, contents.reading.timezone))
        except InputError as error:
            faults.append(error)
    found = {
        "streams": streams,
        "other_sensors": list(contents.other_sensors),
        "not_used": [f"{fault.cause}. {fault.remedy}" for fault in faults],
    }
    return {key: value for key, value in found.items() if value}


def _glucose(document: Document, file: GlucoseFile, zone: str | None) -> Findings:
    """`readings` counts the file's rows. Copies and disagreeing traces are in no other figure."""
    rows, notes = file.readings, deepcopy(file.notes)
    traces = traces_by_patient({document: file}, zone, notes).values()
    kept = rows if notes.dropped == file.notes.dropped else pd.concat(traces)
    cadences = [sensor_cadence(trace["time"].to_numpy()) for trace in traces]
    return {
        "file": str(document),
        "format": file.format,
        "units": file.units,
        "readings": len(rows),
        "repeated": int(rows.duplicated(["patient", "time"]).sum()),
        "censored": int(kept["censored"].sum()),
        **span(kept["time"].to_numpy(), Calendar(zone, file.dates_known), file.utc),
        "cadence_min": float(np.median(cadences) / MINUTE),
        "mean_mgdl": round(float(kept["glucose_mgdl"].mean()), 4),
        **({"patients": file.patients} if len(file.patients) > 1 else {}),
        **vars(notes),
    }


def _recording(recording: Recording, zone: str | None) -> Findings:
    notes, columns = Notes(), recording.columns
    samples, period, utc = 0, 0, False
    ends: list[int] = []
    sums, counts = np.zeros((2, len(columns)))
    for batch in recording.batches(columns, notes):
        if batch.times.size:
            samples, period = samples + batch.times.size, period or cadence(batch.times[:50_000])
            utc, ends = batch.utc, [*ends, batch.times.min(), batch.times.max()]
            sums += [np.nansum(batch.values[name]) for name in columns]
            counts += [np.count_nonzero(~np.isnan(batch.values[name])) for name in columns]
    if not samples:
        raise InputError(recording.source, "it has no samples", "Copy it again")
    by_column = list(zip(columns, sums, counts, strict=True))
    return {
        "file": str(recording.source),
        "format": recording.kind,
        "samples": samples,
        **({"patients": list(recording.by_patient())} if recording.by_patient else {}),
        **span(np.array(ends), Calendar(zone, recording.dates_known), utc),
        "cadence_s": period / SECOND,
        "means": {name: float(f"{s / n:.8g}") if n else None for name, s, n in by_column},
        "no_value": {name: samples - int(n) for name, _, n in by_column if n < samples},
        **vars(notes),
    }


def as_text(findings: Findings) -> str:
    lines = study_lines(findings) if findings["format"] == "cohort" else _lines(findings)
    return "\n".join(map(printable, lines))


def _lines(findings: Findings) -> list[str]:
    lines = [f"{key:<12} {_plain(value)}" for key, value in findings.items() if key != "streams"]
    for stream in findings.get("streams", []):
        lines += ["", *_lines({key: value for key, value in stream.items() if key != "file"})]
    return lines


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    return ("; ".join(value) or "none") if isinstance(value, list) else str(value)
