"""What `cgm-pipeline inspect` says about a folder of patients."""

from dataclasses import asdict
from typing import Any

import numpy as np

from cgm_pipeline.cli.examine import Examined, examine
from cgm_pipeline.config import Config
from cgm_pipeline.data.clock import UNDATED_CLOCK, Clock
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
    details = [f"  warning: {text}" for text in patient["warnings"]]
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
