"""OhioT1DM. Meals are those that people reported; the calculator's input would count them twice."""

import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.formats.log_options import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.formats.ohio import lists, stamps
from cgm_pipeline.formats.raw.log import TEMPORARY_RATE, Log, entries


def find(document: Document) -> Log:
    boluses, schedule, temporary, meals = lists(document, "bolus", "basal", "temp_basal", "meal")
    begin, end = (
        pd.to_datetime(stamps(temporary, field), format="ISO8601", errors="coerce", utc=True)
        for field in ("tsbegin", "tsend")
    )
    minutes = ((end - begin).dt.total_seconds() / 60).to_numpy()
    doses, types = boluses.cells("dose"), boluses.cells("type")
    parts = [
        # The halves of a dual bolus may be equal, and begin together.
        entries(BOLUS, stamps(boluses, "tsbegin"), doses, label=types),
        entries(BASAL_RATE, stamps(schedule, "ts"), schedule.cells("value")),
        entries(
            TEMPORARY_RATE, stamps(temporary, "tsbegin"), temporary.cells("value"), minutes=minutes
        ),
        entries(CARBS, stamps(meals, "ts"), meals.cells("carbs")),
    ]
    return Log("ohio", parts)
