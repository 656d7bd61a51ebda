"""Nightscout treatments, as JSON or as a table. The basal schedule is not among them."""

import numpy as np
import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import (
    Section,
    first_filled,
    from_records,
    records_in,
    with_header,
)
from cgm_pipeline.formats.log_options import CARBS, LONG_ACTING
from cgm_pipeline.formats.nightscout import TREATMENT_HEADER
from cgm_pipeline.formats.raw.log import TEMPORARY_RATE, Log, entries, insulin_kinds, total

FIELDS = (
    *("eventType", "created_at", "timestamp", "isValid", "type"),
    *("insulin", "insulinType", "isBasalInsulin", "carbs"),
    *("absolute", "rate", "relative", "duration"),
)


def find(document: Document) -> Log:
    tables = list(with_header(document, *TREATMENT_HEADER))
    if b'"eventType"' in document.json_bytes:
        tables.append(from_records(records_in(document.json, "treatments", "result"), FIELDS))
    return Log("nightscout", [part for table in tables for part in _entries(table)], utc=True)


def _entries(table: Section) -> list[pd.DataFrame]:
    # AndroidAPS keeps what the user deleted, and logs the insulin that fills a new tube.
    rows = table.where((table.words("isvalid") != "false") & (table.words("type") != "priming"))
    stamps = first_filled(rows.cells("createdat"), rows.cells("timestamp"))
    event, minutes = rows.words("eventtype"), rows.numbers("duration")
    is_temporary = (event == "tempbasal").to_numpy()
    extended = np.where(event == "combobolus", rows.numbers("relative") * minutes / 60, np.nan)
    insulin = np.where(is_temporary, np.nan, total(rows.numbers("insulin"), extended))
    kinds = insulin_kinds(rows.cells("insulintype"))
    kinds = np.where(rows.words("isbasalinsulin") == "true", LONG_ACTING, kinds)
    rates = first_filled(rows.cells("absolute"), rows.cells("rate")).where(is_temporary, "")
    return [
        entries(kinds, stamps, insulin),
        entries(CARBS, stamps, rows.cells("carbs")),
        entries(TEMPORARY_RATE, stamps, rates, minutes=minutes),
    ]
