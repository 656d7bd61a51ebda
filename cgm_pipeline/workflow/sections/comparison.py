import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.comparison.verdict import confidence_verdict
from cgm_pipeline.report.methods_section import Compared, methods_section, quality_section
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.windows.quality import DataQuality
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load
from cgm_pipeline.workflow.sections.look import Look

PRINTED = ("cgm_figure", "solution_error")


def sections(job: Job, data: Ingested, look: Look) -> list[Section]:
    found = []
    if job.input.get("mask_quality"):
        quality = load(DataQuality, job.input["mask_quality"])
        html, verdict = (
            quality_section(quality, look.title),
            confidence_verdict(quality.trusted_share),
        )
        found.append(Section("Wearable", "wearable", html, verdict))
    if job.input.get("figure_cgm_figure"):
        compared = _compared(job)
        html = methods_section(compared, job.settings["config"]["repeats"], look.title)
        found.append(Section("Methods", "methods", html, compared.findings.verdict))
    return found


def _compared(job: Job) -> Compared:
    limits = job.input.get("fit_limits")
    return Compared(
        load(Findings, job.input["fit_findings"]),
        pd.read_parquet(job.input["fit_comparison"]),
        pd.read_parquet(limits) if limits else None,
        {
            name: job.input[f"figure_{name}"].read_bytes()
            for name in ("cgm_figure", "solution_error")
        },
    )
