"""From records to pages and tables."""

import sys
from typing import Any

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import printable
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import PATIENT_STAGES, Job, Record

SHOWN_PROBLEMS = 20


def page(job: Job, fault: str = "") -> Record:
    """After a `fault` in drawing, write a page that only says so: the cohort needs one."""
    import pandas as pd

    from cgm_pipeline.cohort.ingest import Ingested
    from cgm_pipeline.files.clock import as_datetimes
    from cgm_pipeline.report.patient_page import PatientResults, write_patient_report

    records: dict[str, Any] = {stage: job.earlier(stage) for stage in PATIENT_STAGES}
    status, reason = _status(records)
    if fault:
        status, reason, records = "failed", fault, {stage: {} for stage in records}
    tables = {
        name: pd.read_parquet(job.interim / file)
        for name, file in (("curves", layout.CURVES_FILE), ("held_out", layout.HELD_OUT_FILE))
        if (job.interim / file).exists() and not fault
    }
    zone, clock = None, "the device's clock"
    if "data" in records["ingest"]:
        data = Ingested.from_dict(records["ingest"]["data"])
        tables["glucose"], zone = data.glucose(), data.zone
        clock = zone or ("UTC" if data.utc else clock)
    for table in tables.values():
        if "time" in table:
            table["time"] = as_datetimes(table["time"].to_numpy(), zone)
    spans = [as_datetimes(span, zone) for span in records["window"].get("coverage", [])]
    about: dict[str, Any] = {
        "patient": job.spec["patient"],
        "label": job.spec["label"],
        "status": status,
        "reason": reason,
    }
    results = PatientResults(**about | records | tables, coverage=spans, clock=clock)
    write_patient_report(results, job.spec["config"], _provenance(), layout.REPORTS / job.name)
    fit, predict = records["fit"], records["predict"]
    return {
        "status": status,
        "reason": reason,
        "label": job.spec["label"],
        "summary": records["window"].get("summary"),
        "system": fit.get("system"),
        "best": fit.get("best", {}),
        "comparison": fit.get("table", []),
        "prediction": predict.get("table", []),
        "folds": predict.get("folds", []),
    }


def _status(records: dict[str, Record]) -> tuple[str, str]:
    if reasons := [r["reason"] for r in records.values() if r["status"] == "failed"]:
        return "failed", " ".join(reasons)
    return records["ingest"]["status"], " ".join(
        r["reason"] for r in records.values() if r["reason"]
    )


def _provenance() -> dict[str, Any]:
    import platform

    from cgm_pipeline import __version__
    from cgm_pipeline.workflow.versions import library_versions

    return {"cgm-pipeline": __version__, "python": platform.python_version(), **library_versions()}


def cohort(job: Job) -> Record:
    from cgm_pipeline.report.cohort_page import write_cohort_report

    config = job.spec["config"]
    patients = [
        job.earlier("page", folder) | {"patient": patient, "folder": folder}
        for patient, folder in job.spec["folders"].items()
    ]
    left_out = job.earlier("leave_one_out")["table"] if config["leave_one_out"] else None
    others = job.spec["other_reports"]
    write_cohort_report(patients, left_out, others, config, _provenance(), layout.REPORTS)
    return {"statuses": [[p["patient"], p["status"], p["reason"]] for p in patients]}


def check(job: Job) -> Record:
    """Apart from the cohort page, because Snakemake deletes the outputs of a job that fails."""
    statuses = job.earlier("cohort")["statuses"]
    problems = [entry for entry in statuses if entry[1] != "ok"]
    for patient, status, reason in problems[:SHOWN_PROBLEMS]:
        print(printable(f"Patient {patient} {status}: {reason}"), file=sys.stderr)
    if len(problems) == len(statuses):
        raise InputError(
            layout.REPORTS / "status.csv", "no patient succeeded", "Mend the faults above"
        )
    done = f"{len(statuses) - len(problems)} of {len(statuses)} patients done"
    print(f"{done}. Open {(layout.REPORTS / 'index.html').resolve()}", file=sys.stderr)
    return {"jobs": job.spec["jobs"]}
