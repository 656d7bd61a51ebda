"""Tandem: the bolus table, with its calculator's carbohydrates, and the basal table."""

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import first_filled
from cgm_pipeline.formats import tandem
from cgm_pipeline.formats.log_options import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.formats.raw.log import Log, entries

_TIMES = ("requestdatetime", "eventdatetime", "completiondatetime", "bolexstartdatetime")
BASAL_DOSES_AN_HOUR = 12


def find(document: Document) -> Log:
    parts = []
    for rows in tandem.sections(document):
        stamps = first_filled(*map(rows.cells, _TIMES))
        if rows.has("insulindelivered"):
            # The total includes the extended part (bolex), but is blank if that is all.
            units = first_filled(*map(rows.cells, ("insulindelivered", "bolexinsulindelivered")))
            parts += [entries(BOLUS, stamps, units), entries(CARBS, stamps, rows.cells("carbsize"))]
        elif rows.has("commandedbasaldose.*"):
            rates = rows.numbers("commandedbasaldose.*") * BASAL_DOSES_AN_HOUR
            parts.append(entries(BASAL_RATE, stamps, rates))
        elif rows.has("basalrate"):
            parts.append(entries(BASAL_RATE, stamps, rows.cells("basalrate")))
    return Log("tandem", parts)
