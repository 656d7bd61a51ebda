import shutil
from dataclasses import replace
from pathlib import Path

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.report.patient_page import PatientPage, Section, write_patient_page
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, combined, failed, load, read_record
from cgm_pipeline.workflow.sections import comparison, glycemia, heart, prediction
from cgm_pipeline.workflow.sections.look import Look
from cgm_pipeline.workflow.versions import provenance

AREAS = (glycemia, heart, comparison, prediction)


def run(job: Job) -> Record:
    for path in map(Path, job.settings["obsolete"]):
        shutil.rmtree(path, ignore_errors=True)
        path.unlink(missing_ok=True)
    names = [name for name in job.input.named if name.endswith("_record")]
    outcome = combined([read_record(job.input[name]) for name in names])
    outcome = replace(outcome, warnings=outcome.warnings + job.settings["warnings"])
    ingested = job.input.get("ingest_ingested")
    data = load(Ingested, ingested) if ingested else None
    _write(job, outcome, _sections(job, data) if data else [], data)
    return outcome


def after_fault(job: Job, reason: str) -> None:
    """A page that only says so, since the cohort's page links to it."""
    _write(job, failed(reason), [], None)


def _sections(job: Job, data: Ingested) -> list[Section]:
    look = Look.of(job, data)
    return [section for area in AREAS for section in area.sections(job, data, look)]


def _write(job: Job, outcome: Record, sections: list[Section], data: Ingested | None) -> None:
    page = PatientPage(
        patient=job.settings["id"],
        label=job.settings["label"],
        status=outcome.status,
        reason=outcome.reason,
        warnings=outcome.warnings,
        sections=sections,
        data=data,
        config=job.settings["config"],
        versions=provenance(),
    )
    write_patient_page(page, job.output["page"])
