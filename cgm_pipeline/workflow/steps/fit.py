"""Compare the methods on a patient's system."""

from typing import TYPE_CHECKING

from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load, save
from cgm_pipeline.workflow.steps.mask import ROWS
from cgm_pipeline.workflow.steps.window import SLOTS

if TYPE_CHECKING:
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page

Settings = Fit


def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.comparison.by_share import by_share
    from cgm_pipeline.comparison.compare import compare
    from cgm_pipeline.comparison.limits_by_share import limits_by_share
    from cgm_pipeline.comparison.whole import cautions, describe, published, with_further_methods
    from cgm_pipeline.windows.rows import load_choice
    from cgm_pipeline.windows.slots import load_slots
    from cgm_pipeline.windows.system import load_system

    system, seed = load_system(job.input["system"]), job.settings.seed
    result = compare(system, job.settings, job.threads, with_experiment=True)
    result = with_further_methods(system, result, seed, {})
    write_parquet(job.folder / "comparison.parquet", published(result.table))
    write_parquet(job.folder / "with_experiment.parquet", result.table)
    write_parquet(job.folder / "curves.parquet", result.curves)
    write_parquet(job.folder / "by_share.parquet", by_share(system, seed))
    save(job.folder / "findings.json", describe(system, result, seed))
    if "window" in job.input:  # the paper's authors published no noise levels
        slots = load_slots(job.input["window"] / SLOTS)
        if slots.noise is not None:
            levels = slots.levels[load_choice(job.input["mask"] / ROWS).kept]
            limits = limits_by_share(system, levels, "low" if slots.noise_bad == "low" else "high")
            write_parquet(job.folder / "limits.parquet", limits)
    return Record(warnings=cautions(system))


def sections(page: "Page") -> list["Section"]:
    import pandas as pd

    from cgm_pipeline.comparison.results import Findings
    from cgm_pipeline.report.answers import THE_METHODS, Answer, PageQuestion
    from cgm_pipeline.report.methods_section import Compared, methods_section
    from cgm_pipeline.report.patient_page import Section

    folder, limits = page.input["fit"], page.input.find("fit", "limits.parquet")
    compared = Compared(
        load(Findings, folder / "findings.json"),
        pd.read_parquet(folder / "with_experiment.parquet"),
        pd.read_parquet(folder / "by_share.parquet"),
        pd.read_parquet(limits) if limits else None,
        {file.stem: file.read_bytes() for file in page.input.all("figure") if file.match("*.svg")},
    )
    html = methods_section(compared, page.config.repeats, page.title)
    answer = Answer(PageQuestion.METHOD, f"{THE_METHODS} {compared.findings.headline}", "methods")
    return [Section("Methods", "methods", html, answers=[answer])]
