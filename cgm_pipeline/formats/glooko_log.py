"""Glooko's tables of boluses, basal rates, injections and food, known by their columns' units.

The table of daily totals fits none of these.
"""

import numpy as np
import pandas as pd

from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.numbers import to_numbers
from cgm_pipeline.files.sections import Section
from cgm_pipeline.formats import glooko
from cgm_pipeline.formats.log_options import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.formats.raw.export import unit_in
from cgm_pipeline.formats.raw.log import Log, entries, in_grams, insulin_kinds

_SUSPENDED = r"suspen|sospe|stop|paus|unterbr|onderbr|interr"


def find(document: Document) -> Log:
    tables = glooko.tables(document)
    if any(glooko.time_column(table) and len(table.names) > 4 for table in tables):
        raise InputError(document, "its columns have been reordered", "Use the original export")
    return Log("glooko", [part for table in tables for part in _entries(table)])


def _entries(table: Section) -> list[pd.DataFrame]:
    names, stamps = dict(enumerate(table.names)), glooko.stamps(table)
    if unit_in(names.get(2, "")) and len(names) >= 6:
        # Time, type, glucose input, carbohydrates, ratio, delivered in all, then its two parts.
        carbs = table.at(3 if in_grams(names[3]) else None)
        return [entries(BOLUS, stamps, table.at(5)), entries(CARBS, stamps, carbs)]
    if "%" in names.get(3, ""):
        return [entries(BASAL_RATE, stamps, _rates(table))]
    if len(names) == 4 and "insul" in table.keys[3]:
        # Time, name, units, type.
        return [entries(insulin_kinds(table.at(1) + " " + table.at(3)), stamps, table.at(2))]
    if in_grams(names.get(1, "")):
        return [entries(CARBS, stamps, table.at(1))]
    if in_grams(names.get(2, "")):
        # Time, food, carbohydrates, then the other nutrients.
        return [entries(CARBS, stamps, table.at(2), label=table.at(1))]
    return []


def _rates(table: Section) -> np.ndarray:
    """Time, type, minutes, percentage, rate, delivered. Some pumps give only what was delivered."""
    minutes, rates, delivered = (to_numbers(table.at(column)) for column in (2, 4, 5))
    rates = np.where(
        np.isnan(rates), delivered * 60 / np.where(minutes > 0, minutes, np.nan), rates
    )
    return np.where(np.isnan(rates) & table.at(1).str.contains(_SUSPENDED, case=False), 0, rates)
