import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.ecg.options import DEFAULT_THRESHOLD
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.windows.slot_file import load_choice
from cgm_pipeline.windows.streams import stored_streams
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.sections.look import Look


def sections(job: Job, data: Ingested, look: Look) -> list[Section]:
    if not job.input.get("beats_table"):
        return []
    from cgm_pipeline.ecg.review import review_slots
    from cgm_pipeline.report.heart_section import heart_section

    table, source = pd.read_parquet(job.input["beats_table"]), data.selection.measured[0]
    if not table["recorded"].any():
        return []
    mgdl = data.glucose()["glucose_mgdl"].to_numpy()
    (stream,) = (s for s in stored_streams(data.folder, data.recordings) if s.kind == source.kind)
    batches = stream.batches([source.source])
    review = review_slots(table, len(table) // mgdl.size, _threshold(job, data), batches, source)
    html = heart_section(review, mgdl, data.zone, look.units, look.title)
    return [Section("Heart", "heart", html)]


def _threshold(job: Job, data: Ingested) -> float:
    """The mask's own, if it went by beat quality."""
    rows = job.input.get("mask_rows")
    chosen = load_choice(rows).threshold if rows and data.selection.masks_by_beats else None
    return DEFAULT_THRESHOLD if chosen is None else chosen
