"""Dexcom Clarity: what the user typed into the app, in the two columns after the glucose."""

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import under
from cgm_pipeline.formats import dexcom
from cgm_pipeline.formats.log_options import CARBS
from cgm_pipeline.formats.raw.log import Log, entries, in_grams, insulin_kinds

_INSULIN = ".*(?:insul|инсулин|インスリン).*"


def find(document: Document) -> Log:
    parts = []
    for sheet in document.sheets:
        if columns := dexcom.layout(sheet):
            rows = under(sheet, columns.row)
            stamps, subtypes = rows.at(columns.time), rows.at(columns.subtype)
            carbs = next((c for c, name in enumerate(rows.names) if in_grams(name)), None)
            parts.append(entries(insulin_kinds(subtypes), stamps, rows.cells(_INSULIN)))
            parts.append(entries(CARBS, stamps, rows.at(carbs)))
    return Log("dexcom", parts)
