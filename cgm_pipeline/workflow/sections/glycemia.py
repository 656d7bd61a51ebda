import numpy as np
from markupsafe import Markup

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.report.data_figures import glucose_trace
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.report.style import embedded
from cgm_pipeline.windows.quality import coverage
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.sections.look import Look


def sections(job: Job, data: Ingested, look: Look) -> list[Section]:
    if not (drawn := job.input.get("agp_section")):
        return []
    html = Markup(drawn.read_text(encoding="utf-8"))
    return [Section("Glucose", "glucose", html + _beside_other_data(data, look))]


def _beside_other_data(data: Ingested, look: Look) -> Markup:
    """The whole trace, if there are wearable recordings or logs to show against it."""
    spans = [as_datetimes(np.array(span), data.zone) for span in coverage(data)]
    events = data.events()
    if not spans and events.empty:
        return Markup()
    glucose = data.glucose()
    for table in (glucose, events):
        table["time"] = as_datetimes(table["time"].to_numpy(), data.zone)
    figure = glucose_trace(glucose, spans, events, **vars(look))
    return render("glucose_trace.html", figure=embedded(figure), logged=not events.empty)
