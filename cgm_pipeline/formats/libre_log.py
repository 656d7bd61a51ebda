"""LibreView: doses and food from the app's notes and the reader's calculator."""

import numpy as np

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.numbers import to_numbers
from cgm_pipeline.files.sections import Section, under
from cgm_pipeline.formats import libre
from cgm_pipeline.formats.log_options import BOLUS, CARBS, LONG_ACTING
from cgm_pipeline.formats.raw.export import unit_in
from cgm_pipeline.formats.raw.log import IN_SERVINGS, Log, entries, total

_ENGLISH = {
    "rapid": "rapidactinginsulinunits",
    "grams": "carbohydratesgrams",
    "servings": "carbohydratesservings",
    "long": "longactinginsulin(?:value)?units",
    "meal": "mealinsulinunits",
    "correction": "correctioninsulinunits",
    "change": "userchangeinsulinunits",
}
# In other languages: columns after the historic glucose, and from the strip's glucose.
_AFTER_HISTORIC = {"rapid": 3, "grams": 5, "servings": 6}
_FROM_STRIP = {"long": -2, "meal": 2, "correction": 3, "change": 4}
_TO_STRIP, _TO_STRIP_WITHOUT_SERVINGS = 10, 9


def find(document: Document) -> Log:
    parts, in_servings = [], 0
    for sheet in document.sheets:
        if layout := libre.layout(sheet):
            rows = under(sheet, layout.row)
            stamps, columns = rows.at(layout.time), _columns(rows, layout.historic)
            value = {name: to_numbers(rows.at(columns.get(name))) for name in _ENGLISH}
            # The calculator's three parts add up to the dose, which may be noted beside them.
            calculated = total(value["meal"], value["correction"], value["change"])
            rapid = np.where(np.isnan(value["rapid"]), calculated, value["rapid"])
            parts.append(entries(BOLUS, stamps, rapid))
            parts.append(entries(LONG_ACTING, stamps, value["long"]))
            parts.append(entries(CARBS, stamps, value["grams"]))
            in_servings += int(((value["servings"] > 0) & np.isnan(value["grams"])).sum())
    return Log("libre", parts, left_out={IN_SERVINGS: in_servings})


def _columns(rows: Section, historic: int) -> dict[str, int | None]:
    named = {name: rows.position(pattern) for name, pattern in _ENGLISH.items()}
    with_unit = [column for column, name in enumerate(rows.names) if unit_in(name)]
    strip = next((column for column in with_unit if column > historic + 1), 0)
    if any(named.values()) or strip - historic not in (_TO_STRIP, _TO_STRIP_WITHOUT_SERVINGS):
        return named
    named |= {name: historic + step for name, step in _AFTER_HISTORIC.items()}
    named |= {name: strip + step for name, step in _FROM_STRIP.items()}
    if strip - historic == _TO_STRIP_WITHOUT_SERVINGS:
        named["servings"] = None
    return named
