"""What `cgm-pipeline inspect` says about a file or a study."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from cgm_pipeline.clean.glucose.place import placed
from cgm_pipeline.clean.wearables import cleaned
from cgm_pipeline.cli.examine import Examined, examine
from cgm_pipeline.cohort.readers import traces_by_patient
from cgm_pipeline.cohort.survey import refuse_different_names
from cgm_pipeline.config import Config
from cgm_pipeline.data.cadence import cadence, sensor_cadence
from cgm_pipeline.data.clock import UNDATED_CLOCK, Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import MGDL, Stream, joined
from cgm_pipeline.data.units import MINUTE, SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents, read_contents
from cgm_pipeline.output import printable
from cgm_pipeline.windows.choice import NO_WEARABLE
from cgm_pipeline.windows.usage import Use, usage
from cgm_pipeline.workflow.cohort import unplaced_files

Findings = dict[str, Any]


def inspect_study(config: Config) -> Findings:
    patients = examine(config)
    return {
        "format": "cohort",
        "patients": list(map(_patient, patients)),
        "unplaced": unplaced_files(config, [each.patient for each in patients]),
    }


def span(times: np.ndarray, clock: Clock) -> Findings:
    if not clock.dated:
        first, last = clock.moment(times.min()), clock.moment(times.max())
        return {"first": first, "last": last, "clock": UNDATED_CLOCK}
    start, end = clock.datetimes(np.array([times.min(), times.max()]))
    return {"first": start.isoformat(" "), "last": end.isoformat(" "), "clock": clock.name}


def _patient(each: Examined) -> Findings:
    findings: Findings = {
        "patient": each.patient.id,
        "status": each.status,
        "reason": each.reason,
        "warnings": each.warnings,
    }
    if fitness := each.fitness:
        findings |= {"fit_for_analysis": fitness.fit_for_analysis, "verdict": fitness.verdict}
    if (data := each.data) is None:
        return findings
    glucose, selection = data.readings, each.plan.selection
    findings |= {
        "readings": len(glucose),
        **span(glucose["time"].to_numpy(), data.clock),
        "mean_mgdl": round(float(glucose["glucose_mgdl"].mean()), 4),
        "censored": int(glucose["censored"].sum()),
        "events": data.entries["kind"].value_counts().sort_index().to_dict(),
        "dropped": data.dropped,
        "samples_read": all(entry.sha256 for entry in data.inputs),
        "features": selection.names,
        "streams": list(map(asdict, usage(data, selection))),
    }
    if selection.features:
        findings |= {
            "noise_column": selection.noise and selection.noise.column,
            **each.plan.windowing.model_dump(exclude={"seed"}),
            "choice": each.plan.reasons,
        }
    return findings


def study_lines(findings: Findings) -> list[str]:
    patients = findings["patients"]
    lines = [line for patient in patients for line in _patient_lines(patient)]
    if unplaced := findings["unplaced"]:
        lines.append(
            "These files are not used, because they belong to no patient. Put a patient's ID in "
            f"their names, or list them in a sample sheet: {', '.join(unplaced)}"
        )
    choices: dict[str, list[str]] = {}
    for patient in (patient for patient in patients if "choice" in patient):
        choices.setdefault("\n".join(patient["choice"]), []).append(patient["patient"])
    for reasons, ids in choices.items():
        lines.append(f"The system of {', '.join(ids)}:" if len(choices) > 1 else "The system:")
        lines += [f"  {reason}" for reason in reasons.split("\n")]
    ready = sum(patient["status"] == "ok" for patient in patients)
    return [*lines, f"{ready} of {len(patients)} patients would run."]


def _patient_lines(patient: Findings) -> list[str]:
    details = [f"  {patient['verdict']}"] if "verdict" in patient else []
    details += [f"  warning: {text}" for text in patient["warnings"]]
    for use in (Use(**fields) for fields in patient.get("streams", [])):
        what = f"{use.stream} in {use.named}" if use.stream else use.named
        details.append(f"  used: {what}" if use.used else f"  not used: {what}: {use.note}")
    if patient["status"] != "ok":
        fate = "fail" if patient["status"] == "failed" else "be skipped"
        return [f"{patient['patient']}: would {fate}. {patient['reason']}", *details]
    line = f"{patient['patient']}: {patient['readings']:,} readings, {patient['first'][:16]} to "
    line += f"{patient['last'][:16]}, mean {patient['mean_mgdl']:.0f} mg/dL"
    if patient["clock"] == UNDATED_CLOCK:
        line += " (the dates are unknown)"
    if patient["events"]:
        line += "; logs of " + ", ".join(f"{k} ({n:,})" for k, n in patient["events"].items())
    line += f"; {', '.join(patient['features']) or 'glucose alone'}"
    if not patient["samples_read"]:
        line += ", of whose files only the headers were checked"
    if patient["reason"] and patient["reason"] != NO_WEARABLE:
        details.insert(0, f"  {patient['reason']}")
    return [line, *details]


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
