"""Measure the heart in each slot."""

from typing import TYPE_CHECKING

from cgm_pipeline.data.selection import DEFAULT_THRESHOLD
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, may_fail_the_patient
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.plan import Planned

if TYPE_CHECKING:
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page

BEATS = "beats.parquet"

Settings = Planned


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.windows.slots import measure_beats

    data, plan = patient_in(job.input["ingest"]), job.settings.plan
    table = measure_beats(data, plan.selection, data.readings["time"].to_numpy(), plan.windowing)
    if table is None:
        return Record()
    table.insert(0, "time", data.clock.datetimes(table["start"].to_numpy()))
    write_parquet(job.folder / BEATS, table)
    return Record(found=["beats"])


def sections(page: "Page") -> list["Section"]:
    import pandas as pd

    from cgm_pipeline.ecg.review import review_slots
    from cgm_pipeline.report.heart_section import heart_section
    from cgm_pipeline.report.patient_page import Section

    data, file = page.data, page.input.find("beats", BEATS)
    if not file or not (table := pd.read_parquet(file))["recorded"].any():
        return []
    source, mgdl = page.plan.selection.measured[0], data.readings["glucose_mgdl"].to_numpy()
    stream = data.stream(source.kind)
    batches = stream.batches([source.source])
    review = review_slots(table, len(table) // mgdl.size, _threshold(page), batches, source)
    html = heart_section(
        review, mgdl, data.clock.zone, page.units, page.title, stream.device.ecg_unit
    )
    return [Section("Heart", "heart", html)]


def _threshold(page: "Page") -> float:
    """The mask's own, if it went by beat quality."""
    from cgm_pipeline.windows.rows import load_choice

    rows = page.input.find("mask", "rows.parquet")
    chosen = load_choice(rows).threshold if rows and page.plan.selection.masks_by_beats else None
    return DEFAULT_THRESHOLD if chosen is None else chosen
