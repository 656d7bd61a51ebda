"""CareLink: the pump's deliveries, its calculator's carbohydrates, and the app's markers."""

import numpy as np
import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import Section
from cgm_pipeline.formats import carelink
from cgm_pipeline.formats.log_options import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.formats.raw.log import (
    IN_SERVINGS,
    TEMPORARY_PERCENT,
    TEMPORARY_RATE,
    Log,
    entries,
)

_DELIVERED = "bolusvolumedelivered.*"
_DAILY_TOTAL = "closedloopautoinsulin"
_AUTOMATIC_BASAL = ["closedloopmicrobolus", "closedloopautobasal"]
MICRO_BOLUS_MINUTES = 5
_INSULIN_MARKER = r"(?i)^insulin: ?([\d.,]+).*"
_MEAL_MARKER = r"(?i)^meal: ?([\d.,]+) ?g.*"


def find(document: Document) -> Log:
    sections = [section for sheet in document.sheets for section in carelink.sections(sheet)]
    markers = [_markers(rows, BOLUS, _INSULIN_MARKER) for rows in sections]
    parts = [part for rows in sections for part in _from_pump(rows)]
    parts += [_markers(rows, CARBS, _MEAL_MARKER) for rows in sections]
    totals = [rows.where(rows.words("bolussource") == _DAILY_TOTAL) for rows in sections]
    servings = [rows.where(rows.numbers("bwzcarbinputexchanges") > 0) for rows in sections]
    left_out = {"daily total": sum(map(len, totals)), IN_SERVINGS: sum(map(len, servings))}
    warning = ""
    if any(map(len, markers)):
        warning = "insulin markers do not say which insulin, so long-acting doses count as boluses"
    return Log("carelink", parts + markers, left_out=left_out, warning=warning)


def _from_pump(section: Section) -> list[pd.DataFrame]:
    columns = (_DELIVERED, "basalrate.*", "tempbasalamount", "bwzcarbinputgrams")
    rows = section.where(np.any([section.cells(column) != "" for column in columns], axis=0))
    if not rows:
        return []
    stamps, source = carelink.stamps(rows), rows.words("bolussource")
    delivered, is_basal = rows.numbers(_DELIVERED), source.isin(_AUTOMATIC_BASAL)
    boluses = np.where(is_basal | (source == _DAILY_TOTAL), np.nan, delivered)
    automatic = np.where(is_basal, delivered * 60 / MICRO_BOLUS_MINUTES, np.nan)
    is_share = rows.words("tempbasaltype").str.startswith("percent")
    duration = pd.to_timedelta(rows.cells("tempbasalduration.*"), errors="coerce")
    return [
        # The halves of a dual bolus may be equal, and begin together.
        entries(BOLUS, stamps, boluses, label=rows.cells("bolustype")),
        entries(CARBS, stamps, rows.cells("bwzcarbinputgrams")),
        entries(BASAL_RATE, stamps, rows.cells("basalrate.*")),
        entries(TEMPORARY_RATE, stamps, automatic, minutes=MICRO_BOLUS_MINUTES),
        entries(
            np.where(is_share, TEMPORARY_PERCENT, TEMPORARY_RATE),
            stamps,
            rows.cells("tempbasalamount"),
            minutes=(duration.dt.total_seconds() / 60).to_numpy(),
        ),
    ]


def _markers(section: Section, kind: str, pattern: str) -> pd.DataFrame:
    rows = section.where(section.cells("eventmarker").str.fullmatch(pattern))
    amounts = rows.cells("eventmarker").str.replace(pattern, r"\1", regex=True)
    return entries(kind, carelink.stamps(rows), amounts)
