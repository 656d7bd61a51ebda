"""Draw the ambulatory glucose profile, once for print and for the page."""

from typing import TYPE_CHECKING

from cgm_pipeline.formats.options import Units as UnitsName
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.output import write_text
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.ingest import clock_name, load_ingested

if TYPE_CHECKING:
    from markupsafe import Markup

    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page


class Settings(Glycemia):
    label: str
    display_units: UnitsName


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.glycemia.trace import Trace
    from cgm_pipeline.report.glucose.patient_section import glucose_section
    from cgm_pipeline.report.glucose.pdf import write_profile_pdf
    from cgm_pipeline.report.glucose.profile_report import ProfileReport
    from cgm_pipeline.report.style import Units

    data, settings = load_ingested(job.input["ingest"]), job.settings
    report = ProfileReport(
        trace=Trace.of(data.glucose(), data.zone),
        episodes=pd.read_parquet(job.input["summarise"] / "episodes.parquet"),
        metrics=pd.read_parquet(job.input["summarise"] / "metrics.parquet"),
        units=Units(settings.display_units),
        clock=clock_name(data),
    )
    write_profile_pdf(report, job.patient, settings.label, job.output["pdf"])
    write_text(job.folder / "section.html", glucose_section(report, settings.night))


def sections(page: "Page") -> list["Section"]:
    from markupsafe import Markup

    from cgm_pipeline.report.patient_page import Section

    html = Markup((page.input["agp"] / "section.html").read_text(encoding="utf-8"))
    return [Section("Glucose", "glucose", html + _beside_other_data(page))]


def _beside_other_data(page: "Page") -> "Markup":
    """The whole trace, if there are wearable recordings or logs to show against it."""
    import numpy as np
    from markupsafe import Markup

    from cgm_pipeline.files.clock import as_datetimes
    from cgm_pipeline.report.data_figures import glucose_trace
    from cgm_pipeline.report.pages import render
    from cgm_pipeline.report.style import embedded
    from cgm_pipeline.windows.quality import coverage

    data = page.data
    spans = [as_datetimes(np.array(span), data.zone) for span in coverage(data)]
    events = data.events()
    if not spans and events.empty:
        return Markup()
    glucose = data.glucose()
    for table in (glucose, events):
        table["time"] = as_datetimes(table["time"].to_numpy(), data.zone)
    figure = glucose_trace(glucose, spans, events, **page.look)
    return render("glucose_trace.html", figure=embedded(figure), logged=not events.empty)
