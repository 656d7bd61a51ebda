"""D1NAMO's insulin.csv. Its food.csv has calories but no carbohydrates, so it is not read."""

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import with_header
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.log_options import BOLUS, LONG_ACTING
from cgm_pipeline.formats.raw.log import Log, each_row, entries

COLUMNS = {BOLUS: "fastinsulin", LONG_ACTING: "slowinsulin"}


def find(document: Document) -> Log:
    parts = []
    for rows in with_header(document, "date", "time", *COLUMNS.values()):
        stamps = joined(rows.cells("date"), rows.cells("time"))
        for kind, column in COLUMNS.items():
            parts.append(entries(kind, stamps, rows.cells(column), label=each_row(stamps)))
    return Log("d1namo", parts)
