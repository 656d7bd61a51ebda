"""T1D-UOM's bolus, basal and nutrition files. Dates are day first, whatever its README says."""

import numpy as np

from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS, LONG_ACTING
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import with_header
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.log import Log, each_row, entries, named_meals

AMOUNTS = _BOLUS, _BASAL, _CARBS = ("bolusdose", "basaldose", "carbsg")


def find_log(document: Document) -> Log:
    parts = []
    for kind, time, amount in ((BOLUS, "bolusts", _BOLUS), (CARBS, "mealts", _CARBS)):
        for rows in with_header(document, time, amount):
            stamps = rows.cells(time)
            parts.append(entries(kind, stamps, rows.cells(amount), label=each_row(stamps)))
    for rows in with_header(document, "mealts", _CARBS, "mealtype"):
        parts.append(named_meals(rows.cells("mealts"), rows.cells("mealtype")))
    for rows in with_header(document, "basalts", _BASAL, "insulinkind"):
        kinds = np.where(rows.words("insulinkind") == "l", LONG_ACTING, BASAL_RATE)
        parts.append(entries(kinds, rows.cells("basalts"), rows.cells(_BASAL)))
    return Log("t1d_uom", parts, date_order="dmy")


FORMAT = Format(
    "t1d_uom",
    "T1D-UOM",
    "The study's bolus, basal and nutrition files, whose dates are day first. Its other files are "
    "plain tables.",
    met_real_files=True,
    log=find_log,
    log_columns=AMOUNTS,
)
