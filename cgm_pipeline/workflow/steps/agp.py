"""Draw the ambulatory glucose profile and the page's sections, and tabulate the nights."""

from typing import TYPE_CHECKING

from cgm_pipeline.data.reading import Units as UnitsName
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.output import read_json, write_json, write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.ingest import patient_in

if TYPE_CHECKING:
    from markupsafe import Markup

    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page


class Settings(Glycemia):
    label: str
    display_units: UnitsName


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.glycemia.episodes import episodes_of
    from cgm_pipeline.glycemia.meals import MealSummary
    from cgm_pipeline.glycemia.nights import night_table
    from cgm_pipeline.glycemia.trace import Trace
    from cgm_pipeline.report.glucose.meal_section import meal_section
    from cgm_pipeline.report.glucose.metric_names import patient_answers
    from cgm_pipeline.report.glucose.patient_section import glucose_section
    from cgm_pipeline.report.glucose.pdf import write_profile_pdf
    from cgm_pipeline.report.glucose.profile_report import ProfileReport
    from cgm_pipeline.report.glucose.sensor_section import sensor_section
    from cgm_pipeline.report.style import Units

    def table(name: str) -> pd.DataFrame:
        return pd.read_parquet(job.input["summarise"] / f"{name}.parquet")

    data, settings = patient_in(job.input["ingest"]), job.settings
    trace, units = Trace.stored(data.readings, data.clock.zone), Units(settings.display_units)
    report = ProfileReport(
        trace=trace,
        episodes=episodes_of(trace, settings.episode_grid),
        metrics=table("metrics"),
        units=units,
        clock=data.clock.caption,
        dated=data.clock.dated,
        sleep=data.sleep[["time", "end"]].to_numpy(),
    )
    nights = night_table(trace, data.sleep, report.episodes, settings)
    times = {at: data.clock.column(nights[at].to_numpy()) for at in ("start", "end")}
    write_parquet(job.folder / "nights.parquet", nights.round(4).assign(**times))
    write_profile_pdf(report, job.patient, settings.label, job.output["pdf"])
    drawn = {"Glucose": glucose_section(report, settings.night, data.entries, nights)}
    if job.input.find("summarise", "meals.parquet"):
        summary = MealSummary.of(table("meals"), table("meal_curves").to_numpy())
        drawn["Meals"] = meal_section(summary, units)
    if job.input.find("summarise", "pairs.parquet"):
        drawn["Sensors"] = sensor_section(table("agreement"), table("pairs"), units)
    answers = {each.question.name: each.text for each in patient_answers(report.summary, units)}
    write_json(job.folder / "sections.json", {"html": drawn, "answers": answers})


def sections(page: "Page") -> list["Section"]:
    from markupsafe import Markup

    from cgm_pipeline.report.answers import Answer, PageQuestion
    from cgm_pipeline.report.patient_page import Section

    drawn = read_json(page.input["agp"] / "sections.json")
    answers = [
        Answer(PageQuestion[name], text, "glucose") for name, text in drawn["answers"].items()
    ]
    glucose = Markup(drawn["html"].pop("Glucose")) + _beside_other_data(page)
    return [
        Section("Glucose", "glucose", glucose, answers=answers),
        *(Section(name, name.lower(), Markup(html)) for name, html in drawn["html"].items()),
    ]


def _beside_other_data(page: "Page") -> "Markup":
    """The whole trace, if there are wearable recordings or logs to show against it."""
    import numpy as np
    from markupsafe import Markup

    from cgm_pipeline.glycemia.trace import Trace
    from cgm_pipeline.report.glucose.patient_section import overview_section
    from cgm_pipeline.windows.rows import worn_spans

    data = page.data
    worn, events = (
        np.array(worn_spans(data, page.plan.selection), np.int64).reshape(-1, 2),
        data.entries,
    )
    if not worn.size and events.empty:
        return Markup()
    trace = Trace.stored(data.readings, data.clock.zone)
    return overview_section(trace, worn, events, page.units, data.clock.dated)
