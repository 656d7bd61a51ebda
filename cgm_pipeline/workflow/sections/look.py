from dataclasses import dataclass
from typing import Self

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.files.calendar import UNDATED_CLOCK
from cgm_pipeline.report.style import Units, titled
from cgm_pipeline.workflow.job import Job


@dataclass(frozen=True)
class Look:
    """What the figures of one patient share."""

    title: str
    units: Units
    clock: str

    @classmethod
    def of(cls, job: Job, data: Ingested) -> Self:
        title = titled(job.settings["title"], job.settings["label"])
        return cls(title, Units(job.settings["config"]["display_units"]), clock_name(data))


def clock_name(data: Ingested) -> str:
    if not data.dates_known:
        return UNDATED_CLOCK
    return data.zone or ("UTC" if data.utc else "the device's clock")
