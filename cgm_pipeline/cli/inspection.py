"""What `cgm-pipeline inspect` says about a file or a folder."""

from collections.abc import Container
from copy import deepcopy
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.cohort.discovery import SIMULATED_MARK
from cgm_pipeline.cohort.merge import merge, require_one_clock, sentences
from cgm_pipeline.cohort.patient import Patient, shared_sources
from cgm_pipeline.cohort.survey import NoGlucoseError, survey
from cgm_pipeline.cohort.tables import Files
from cgm_pipeline.cohort.twins import shared_run_warnings, shared_runs
from cgm_pipeline.config import Config
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.clock import as_datetimes, cadence, sensor_cadence
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source, list_sources
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.formats.raw.readings import GlucoseFile
from cgm_pipeline.formats.raw.recording import Recording
from cgm_pipeline.output import printable
from cgm_pipeline.streams.contents import recognise
from cgm_pipeline.streams.glucose.read import traces_by_patient
from cgm_pipeline.streams.people import refuse_different_names
from cgm_pipeline.units import MINUTE, SECOND
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.cohort import find_patients, own_config

Findings = dict[str, Any]
MOST_WEARABLE_BYTES = 50_000_000  # of one patient; past this only the headers are read


def inspect_path(path: Path, config: Config) -> Findings:
    if path.is_dir() or path.suffix.lower() == ".zip":
        config = config.model_copy(update={"data": str(path.resolve()), "paper": False})
        return _cohort(config)
    source, reading = Source(str(path)), config.part(Reading)
    contents = recognise(source, reading)
    if contents.recording:
        return _recording(contents.recording, reading.timezone)
    if contents.glucose:
        refuse_different_names([(source, contents.person)])
        return _glucose(contents.document, contents.glucose, reading.timezone)
    assert contents.unused
    cause = f"no known format fits: {contents.unused.cause}"
    raise InputError(source, cause, contents.unused.remedy)


def _cohort(config: Config) -> Findings:
    files = Files()
    data, patients = Path(str(config.data)), find_patients(config, files=files)
    series: dict[str, pd.DataFrame] = {}
    shared = shared_sources(patients)
    described = {each.id: _patient(each, config, files, shared, series) for each in patients}
    for patient_id, warning in shared_run_warnings(shared_runs(series)).items():
        described[patient_id]["warnings"].append(warning)
    return {
        "format": "cohort",
        "patients": list(described.values()),
        "unplaced": [] if config.patients else _unplaced(data, patients),
    }


def _unplaced(data: Path, patients: list[Patient]) -> list[str]:
    """The files that lie beside patients, in the data folder or a wrapper, and are nobody's."""
    placed = {(source.path, source.member) for patient in patients for source in patient.sources}
    folders = {
        parent
        for patient in patients
        for source in patient.sources
        for parent in PurePosixPath(source.relative).parents
    }
    return [
        str(source)
        for source in list_sources(
            data, data if data.is_dir() else data.parent, layout.own_folders()
        )
        if (source.path, source.member) not in placed
        and PurePosixPath(source.relative).parent in folders
        and source.name != SIMULATED_MARK
    ]


def _span(times: np.ndarray, zone: str | None, utc: bool) -> Findings:
    first, last = as_datetimes(np.array([times.min(), times.max()]), zone)
    clock = zone or ("utc" if utc else "local")
    return {"first": first.isoformat(" "), "last": last.isoformat(" "), "clock": clock}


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
        **_span(kept["time"].to_numpy(), zone, file.utc),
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
        **_span(np.array(ends), zone, utc),
        "cadence_s": period / SECOND,
        "means": {name: float(f"{s / n:.8g}") if n else None for name, s, n in by_column},
        "no_value": {name: samples - int(n) for name, _, n in by_column if n < samples},
        **vars(notes),
    }


def _patient(
    patient: Patient,
    config: Config,
    files: Files,
    shared: Container[Source],
    series: dict[str, pd.DataFrame],
) -> Findings:
    """The patient's glucose goes into `series`."""
    findings: Findings = {
        "patient": patient.id,
        "status": "failed",
        "reason": patient.problem,
        "warnings": [],
    }
    if patient.problem:
        return findings
    try:
        reading = own_config(config, patient).part(Reading)
        found = survey(patient, reading, files)
        found.require_glucose(patient.id)
        merged = merge(found, patient.id, reading)
        glucose, clocks = merged.glucose, merged.utc_by_file
        series[patient.id] = glucose
        findings |= {
            "readings": len(glucose),
            **_span(glucose["time"].to_numpy(), reading.timezone, any(clocks.values())),
            "mean_mgdl": round(float(glucose["glucose_mgdl"].mean()), 4),
            "censored": int(glucose["censored"].sum()),
            "events": merged.logs.events["kind"].value_counts().sort_index().to_dict(),
            "dropped": merged.dropped,
            "warnings": merged.warnings,
        }
        selection = found.select(reading, patient.id)
        used = [recording for recording in found.recordings if selection.columns(recording.kind)]
        is_quick = _is_quick_to_read(used, shared)
        for recording in used:
            name = str(recording.source)
            if is_quick:
                notes = Notes()
                batches = recording.batches(selection.columns(recording.kind), notes)
                for batch in batches:
                    clocks[name] = batch.utc
                findings["warnings"] += sentences(name, notes.warnings)
            elif "empatica" in recording.kind:
                clocks[name] = True
        require_one_clock(clocks, reading)
    except InputError as error:
        status = "skipped" if isinstance(error, NoGlucoseError) else "failed"
        return findings | {"status": status, "reason": str(error)}
    return findings | {
        "status": "ok",
        "reason": "" if used else "glucose alone",
        "wearable_files": len(used),
        "samples_read": is_quick,
        "features": [channel.column for channel in selection.features],
        "ignored": merged.ignored,
    }


def _is_quick_to_read(recordings: list[Recording], shared: Container[Source]) -> bool:
    if any(recording.source in shared for recording in recordings):
        return False
    sizes = {each.source.path: sum(each.source.fingerprint()[:1]) for each in recordings}
    return sum(sizes.values()) <= MOST_WEARABLE_BYTES


def as_text(findings: Findings) -> str:
    if findings["format"] == "cohort":
        patients = findings["patients"]
        ready = sum(patient["status"] == "ok" for patient in patients)
        lines = [line for patient in patients for line in _patient_lines(patient)]
        if unplaced := findings["unplaced"]:
            lines.append(
                f"Of no patient (move them, or list them in a sample sheet): {', '.join(unplaced)}"
            )
        lines.append(f"{ready} of {len(patients)} patients would run.")
    else:
        lines = [f"{key:<12} {_plain(value)}" for key, value in findings.items()]
    return "\n".join(map(printable, lines))


def _patient_lines(patient: Findings) -> list[str]:
    warnings = [f"  warning: {text}" for text in patient["warnings"]]
    if patient["status"] != "ok":
        fate = "fail" if patient["status"] == "failed" else "be skipped"
        return [f"{patient['patient']}: would {fate}. {patient['reason']}", *warnings]
    wearable = f"{', '.join(patient['features'])} from {patient['wearable_files']} file(s)"
    if not patient["samples_read"]:
        wearable += ", of which only the headers were checked"
    glucose = f"{patient['readings']:,} readings, {patient['first'][:16]} to {patient['last'][:16]}"
    glucose += f", mean {patient['mean_mgdl']:.0f} mg/dL"
    first = f"{patient['patient']}: {glucose}; {patient['reason'] or wearable}"
    if patient["events"]:
        first += "; logs of " + ", ".join(f"{k} ({n:,})" for k, n in patient["events"].items())
    return [first, *warnings, *(f"  not used: {line}" for line in patient["ignored"])]


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    return ("; ".join(value) or "none") if isinstance(value, list) else str(value)
