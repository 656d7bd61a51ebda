"""Compare the methods on a patient's system."""

from typing import TYPE_CHECKING

from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load, save
from cgm_pipeline.workflow.steps.mask import ROWS
from cgm_pipeline.workflow.steps.window import SLOTS

if TYPE_CHECKING:
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page

Settings = Fit


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.comparison.findings import compare_all, describe
    from cgm_pipeline.comparison.limits_by_share import limits_by_share
    from cgm_pipeline.windows.rows import load_choice
    from cgm_pipeline.windows.slots import load_slots
    from cgm_pipeline.windows.system import load_system

    system = load_system(job.input["system"])
    result = compare_all(system, job.settings, job.threads)
    write_parquet(job.folder / "comparison.parquet", result.table)
    write_parquet(job.folder / "curves.parquet", result.curves)
    save(job.folder / "findings.json", describe(system, result, job.settings.seed))
    if "window" in job.input:  # the paper's authors published no noise levels
        slots = load_slots(job.input["window"] / SLOTS)
        if slots.noise is not None:
            levels = slots.levels[load_choice(job.input["mask"] / ROWS).kept]
            limits = limits_by_share(system, levels, "low" if slots.noise_bad == "low" else "high")
            write_parquet(job.folder / "limits.parquet", limits)


def sections(page: "Page") -> list["Section"]:
    import pandas as pd

    from cgm_pipeline.comparison.results import Findings
    from cgm_pipeline.comparison.verdict import method_headline
    from cgm_pipeline.report.answers import THE_METHODS, Answer, PageQuestion
    from cgm_pipeline.report.methods_section import Compared, methods_section
    from cgm_pipeline.report.patient_page import Section

    folder, limits = page.input["fit"], page.input.find("fit", "limits.parquet")
    compared = Compared(
        load(Findings, folder / "findings.json"),
        pd.read_parquet(folder / "comparison.parquet"),
        pd.read_parquet(limits) if limits else None,
        {file.stem: file.read_bytes() for file in page.input.all("figure") if file.match("*.png")},
    )
    html = methods_section(compared, page.config.repeats, page.title)
    headline = method_headline(compared.table, compared.findings.start_error)
    answer = Answer(PageQuestion.METHOD, f"{THE_METHODS} {headline}", "methods")
    return [Section("Methods", "methods", html, answers=[answer])]
