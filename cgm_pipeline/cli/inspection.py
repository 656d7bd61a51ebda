"""What `cgm-pipeline inspect` says about a file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cgm_pipeline.clean.glucose.place import placed
from cgm_pipeline.clean.wearables import cleaned
from cgm_pipeline.cli.study_inspection import Findings, inspect_study, span, study_lines
from cgm_pipeline.cohort.people import refuse_different_names
from cgm_pipeline.cohort.readers import traces_by_patient
from cgm_pipeline.config import Config
from cgm_pipeline.data.cadence import cadence, sensor_cadence
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import MGDL, Stream, joined
from cgm_pipeline.data.units import MINUTE, SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents, read_contents
from cgm_pipeline.output import printable


def inspect_path(path: Path, config: Config) -> Findings:
    if path.is_dir() or path.suffix.lower() == ".zip":
        config = config.model_copy(update={"data": str(path.resolve()), "paper": False})
        return inspect_study(config)
    source, reading = Source(str(path)), config.part(Reading)
    contents = read_contents(source, reading).checked()
    wearables = list(contents.wearables)
    if contents.glucose and all(stream.holds_measures for stream in wearables):
        refuse_different_names([(source, contents.person)])
        found = _glucose(placed(contents.glucose, reading))
        return found | _other_streams(contents, wearables, reading)
    if wearables:
        return _wearable(wearables[0], reading) | _other_streams(contents, wearables[1:], reading)
    assert contents.unused
    cause = f"no known format fits: {contents.unused.cause}"
    raise InputError(source, cause, contents.unused.remedy)


def _other_streams(contents: Contents, wearables: list[Stream], reading: Reading) -> Findings:
    """A stream that cannot be read is listed as not used."""
    streams, unused = [], [f"{note.cause}. {note.remedy}" for note in contents.notes]
    for stream in wearables:
        try:
            streams.append(_wearable(stream, reading))
        except InputError as error:
            unused.append(f"{error.cause}. {error.remedy}")
    found = {"streams": streams, "other_sensors": list(contents.other_sensors), "not_used": unused}
    return {key: value for key, value in found.items() if value}


def _glucose(file: Stream) -> Findings:
    """`readings` counts the file's rows. Copies and disagreeing traces are in no other figure."""
    notes, people = Notes(file.notes), file.by_patient
    traces = list(traces_by_patient([file], notes).values())
    kept = file.whole if notes.dropped == Notes(file.notes).dropped else joined(traces)
    return {
        "file": file.source,
        "format": file.kind,
        "units": file.units[MGDL],
        "readings": file.times.size,
        "repeated": sum(own.times.size - np.unique(own.times).size for own in people.values()),
        "censored": int(kept.values["censored"].sum()),
        **span(kept.times, file.clock),
        "cadence_min": float(np.median([sensor_cadence(each.times) for each in traces]) / MINUTE),
        "mean_mgdl": round(float(kept.values[MGDL].mean()), 4),
        **({"patients": list(people)} if len(people) > 1 else {}),
        "dropped": notes.dropped,
        "warnings": notes.warnings,
    }


def _wearable(stream: Stream, reading: Reading) -> Findings:
    people, columns = stream.by_patient, stream.columns
    notes, samples, period, utc = Notes(next(iter(people.values())).notes), 0, 0, False
    ends: list[int] = []
    sums, counts = np.zeros((2, len(columns)))
    for own in people.values():
        for batch in cleaned(own, reading).batches(columns, notes):
            samples, period = samples + batch.times.size, period or cadence(batch.times[:50_000])
            utc, ends = batch.utc, [*ends, batch.times.min(), batch.times.max()]
            sums += [np.nansum(batch.values[name]) for name in columns]
            counts += [np.count_nonzero(~np.isnan(batch.values[name])) for name in columns]
    by_column = list(zip(columns, sums, counts, strict=True))
    return {
        "file": stream.source,
        "format": stream.kind,
        "samples": samples,
        **({"patients": list(people)} if stream.has_ids else {}),
        **span(np.array(ends), replace(stream.clock, utc=utc).in_zone(reading.timezone)),
        "cadence_s": period / SECOND,
        "means": {name: float(f"{s / n:.8g}") if n else None for name, s, n in by_column},
        "no_value": {name: samples - int(n) for name, _, n in by_column if n < samples},
        "dropped": notes.dropped,
        "warnings": notes.warnings,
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
