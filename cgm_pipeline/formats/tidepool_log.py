"""Tidepool: boluses, basal rates and pen doses; carbohydrates from the calculator or as food."""

import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import Section, first_filled
from cgm_pipeline.formats.log_options import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.formats.raw.log import IN_SERVINGS, Log, entries, insulin_kinds, total
from cgm_pipeline.formats.tidepool import TIME, of_type, tables

FIELDS = (
    *("normal", "extended", "rate", "deliveryType"),
    *("carbInput", "carbUnits", "nutrition", "dose", "formulation"),
)


def find(document: Document) -> Log:
    parts, in_servings = [], 0
    for table in tables(document, *FIELDS):
        boluses, rates, calculator, food, injections = (
            of_type(table, kind) for kind in ("bolus", "basal", "wizard", "food", "insulin")
        )
        delivered = total(boluses.numbers("normal"), boluses.numbers("extended"))
        suspended = rates.words("deliverytype") == "suspend"
        in_grams = calculator.where(calculator.words("carbunits") != "exchanges")
        in_servings += len(calculator) - len(in_grams)
        acting = insulin_kinds(injections.cells("formulation.*actingtype", "formulation"))
        parts += [
            entries(BOLUS, boluses.cells(TIME), delivered),
            entries(BASAL_RATE, rates.cells(TIME), rates.cells("rate").mask(suspended, "0")),
            entries(CARBS, in_grams.cells(TIME), in_grams.cells("carbinput")),
            entries(CARBS, food.cells(TIME), _nested(food, "nutrition", "net")),
            entries(acting, injections.cells(TIME), _nested(injections, "dose", "total")),
        ]
    return Log("tidepool", parts, utc=True, left_out={IN_SERVINGS: in_servings})


def _nested(rows: Section, field: str, name: str) -> pd.Series:
    """A number within an object, which a table either flattens or writes out in one cell."""
    written_out = rows.cells(field).str.extract(rf"""["']{name}["']: ?([\d.]+)""", expand=False)
    return first_filled(rows.cells(f"{field}.*{name}"), written_out.fillna(""))
