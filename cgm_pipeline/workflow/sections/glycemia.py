import numpy as np
import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.report.glucose_section import glucose_section
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.windows.quality import coverage
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.sections.look import Look


def sections(job: Job, data: Ingested, look: Look) -> list[Section]:
    if not job.input.get("summarise_summary"):
        return []
    glucose = data.glucose()
    glucose["time"] = as_datetimes(glucose["time"].to_numpy(), data.zone)
    spans = [as_datetimes(np.array(span), data.zone) for span in coverage(data)]
    tables = (pd.read_parquet(job.input[f"summarise_{n}"]) for n in ("summary", "profile"))
    html = glucose_section(glucose, spans, *tables, patient=job.settings["id"], **vars(look))
    return [Section("Glucose", "data", html)]
