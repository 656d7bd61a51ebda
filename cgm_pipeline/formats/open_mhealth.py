"""Open mHealth's blood-glucose schema: data points, or one body with a list (as in AI-READI)."""

from collections.abc import Iterator
from typing import Any

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import first_filled, from_records
from cgm_pipeline.formats.raw.export import COMMON_LIMITS, Export, NoReadings
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.values import in_one_unit

FIELDS = (
    "effective_time_frame.date_time",
    "effective_time_frame.time_interval.start_date_time",
    "effective_time_frame.time_interval.end_date_time",
    "blood_glucose.value",
    "blood_glucose.unit",
    "event_type",
    "specimen_source",
    "blood_specimen_type",
    "descriptive_statistic",
)


def find(document: Document) -> Export | NoReadings | None:
    if not all(key in document.json_bytes for key in (b'"blood_glucose"', b'"effective_time_f')):
        return None
    measures = from_records(_measures(document.json), FIELDS)
    readings = measures.where(
        measures.words("eventtype").isin(["", "egv"])
        & measures.words("specimensource").isin(["", "interstitialfluid"])
        & (measures.cells("bloodspecimentype") == "")
        & (measures.cells("descriptivestatistic") == "")
    )
    header = from_records([document.json], ["header.patient_id"])
    person = "".join(header.at(0))
    if not readings:
        return NoReadings("open_mhealth", "blood samples or summaries", person)
    times = first_filled(*(readings.cells(f".*{end}datetime") for end in ("frame", "start", "end")))
    values, units = in_one_unit(readings.cells(".*value"), readings.cells(".*unit"))
    other_rows = len(measures) - len(readings)
    return Export(
        "open_mhealth", times, values, units, other_rows, limits=COMMON_LIMITS, person=person
    )


def _measures(content: Any) -> Iterator[dict[str, Any]]:
    """Every object that has a blood glucose, however it is wrapped, in file order."""
    waiting = [content]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list):
            waiting += reversed(item)
        elif isinstance(item, dict) and "blood_glucose" in item and "effective_time_frame" in item:
            yield item
        elif isinstance(item, dict):
            waiting += reversed(item.values())


FORMAT = Format(
    "open_mhealth",
    "Open mHealth",
    "JSON in the blood-glucose schema. Blood samples, calibrations and averages are left out.",
    glucose=find,
)
