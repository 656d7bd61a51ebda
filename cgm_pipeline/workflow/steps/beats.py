"""Measure the heart in each slot."""

from typing import TYPE_CHECKING

from cgm_pipeline.ecg.options import DEFAULT_THRESHOLD
from cgm_pipeline.output import write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, may_fail_the_patient
from cgm_pipeline.workflow.steps.survey import Planned, load_planned

if TYPE_CHECKING:
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page

BEATS = "beats.parquet"

Settings = Planned


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.data.cadence import as_datetimes
    from cgm_pipeline.windows.slots import measure_beats
    from cgm_pipeline.windows.streams import stored_streams

    data, plan = load_planned(job.input["ingest"], job.settings.plan)
    streams, times = stored_streams(data.folder, data.recordings), data.glucose()["time"].to_numpy()
    table = measure_beats(streams, plan.selection, times, plan.windowing)
    if table is None:
        return Record()
    table.insert(0, "time", as_datetimes(table["start"].to_numpy(), data.zone))
    write_parquet(job.folder / BEATS, table)
    return Record(found=["beats"])


def sections(page: "Page") -> list["Section"]:
    import pandas as pd

    from cgm_pipeline.ecg.review import review_slots
    from cgm_pipeline.report.heart_section import heart_section
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.windows.streams import stored_streams

    data, file = page.data, page.input.find("beats", BEATS)
    if not file or not (table := pd.read_parquet(file))["recorded"].any():
        return []
    source, mgdl = data.selection.measured[0], data.glucose()["glucose_mgdl"].to_numpy()
    (stream,) = (s for s in stored_streams(data.folder, data.recordings) if s.kind == source.kind)
    batches = stream.batches([source.source])
    review = review_slots(table, len(table) // mgdl.size, _threshold(page), batches, source)
    html = heart_section(review, mgdl, data.zone, page.units, page.title)
    return [Section("Heart", "heart", html)]


def _threshold(page: "Page") -> float:
    """The mask's own, if it went by beat quality."""
    from cgm_pipeline.windows.slot_file import load_choice

    rows = page.input.find("mask", "rows.parquet")
    chosen = load_choice(rows).threshold if rows and page.data.selection.masks_by_beats else None
    return DEFAULT_THRESHOLD if chosen is None else chosen
