"""What each format's reader finds in a file, before any time is parsed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from cgm_pipeline.data.patient import NUTRIENTS
from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, LONG_ACTING
from cgm_pipeline.files.cells import NO_VALUE, to_numbers

# A rate in U/h, or a share of the scheduled one, that lasts for some minutes. See clean/basal.py.
TEMPORARY_RATE, TEMPORARY_PERCENT = "temporary_rate", "temporary_percent"
# Marks, whose amount is zero. After the first, the file does not say what was delivered.
UNKNOWN_RATE, SUSPENDED, RESUMED = MARKS = ("unknown_rate", "suspended", "resumed")
RATES = (BASAL_RATE, TEMPORARY_RATE, TEMPORARY_PERCENT, *MARKS)
MEAL = "meal"  # an entry with no amount, whose label is the meal's name, as "Lunch"
PROTEIN, FAT, FIBRE, ENERGY = NUTRIENTS
OF_FOOD = (MEAL, *NUTRIENTS)  # the kinds that describe a meal, and are no events
KILOJOULES_IN_A_KCAL = 4.184
IN_SERVINGS = "carbohydrates in servings"  # of a size that the file does not give
# "Long-acting" in the vendors' languages, and the brands.
LONG_ACTING_WORDS = (
    r"long|lang|lång|lent[aeo]|prolong|basal|slow|intermedia|pitkä|długo|длит|продл|"
    r"lantus|levemir|tresiba|toujeo|basaglar|glargin|detemir|degludec|nph|insulatard|"
    r"isophan|protaphan|semglee|rezvoglar|awiqli|icodec|(?:humulin|novolin) [ni]\b"
)
_UNIT_SUFFIX = r"(?i)(\d) ?(?:u|iu|ie|units?|u/hr?|g|grams?|kcal)$"
_GRAMS = re.compile(r"(?i)\((?:g|gr|gram\w*|г|грамм\w*|グラム|克|公克|그램|γρ\w*)\)")


@dataclass(frozen=True)
class Log:
    format: str
    parts: list[pd.DataFrame]  # from `entries`
    utc: bool = False
    date_order: str | None = None  # if the format has only one
    left_out: dict[str, int] = field(default_factory=dict)  # counts, by reason
    warning: str = ""
    shared: bool = False  # even a single ID in it must be the patient's
    dates_known: bool = True  # False where times count from a start

    @cached_property
    def entries(self) -> pd.DataFrame:
        return pd.concat(self.parts).sort_index(kind="stable")

    @cached_property
    def rows_by_patient(self) -> dict[str, np.ndarray]:
        return self.entries.groupby("patient", sort=False).indices

    def __bool__(self) -> bool:
        return any(len(part) for part in self.parts) or any(self.left_out.values())


def entries(
    kind: str | np.ndarray,
    stamps: pd.Series,
    amounts: pd.Series | np.ndarray,
    *,
    minutes: np.ndarray | float = np.nan,
    label: pd.Series | str = "",
    patient: pd.Series | str = "",
) -> pd.DataFrame:
    """The rows that record something. A rate or a nutrient of zero does, but not a dose.

    `amounts` are cells of text, or numbers with NaN for none. Entries of one file that agree in
    time and amount are copies, unless their `label` differs. A rate ends after its `minutes`.
    """
    if isinstance(amounts, pd.Series):
        numbers = amounts_in(amounts)
        filled = ~amounts.str.fullmatch(NO_VALUE).to_numpy(dtype=bool)
    else:
        numbers, filled = amounts, ~np.isnan(amounts)
    columns = {"kind": kind, "amount": numbers, "minutes": minutes, "label": label}
    found = pd.DataFrame({"stamp": stamps, **columns, "patient": patient})
    return found[filled & ((numbers != 0) | found["kind"].isin([*RATES, *NUTRIENTS]))]


def marks(
    kind: str, stamps: pd.Series, rows: pd.Series, minutes: np.ndarray | float = np.nan
) -> pd.DataFrame:
    """One of MARKS at each of the chosen rows."""
    return entries(kind, stamps, np.where(rows, 0.0, np.nan), minutes=minutes)


def named_meals(stamps: pd.Series, names: pd.Series, patient: pd.Series | str = "") -> pd.DataFrame:
    """The rows that name a meal. They count as meals even without carbohydrates."""
    is_named = ~names.str.fullmatch(f"{NO_VALUE}|no|false|0|0[.,]0+").to_numpy(dtype=bool)
    return entries(MEAL, stamps, np.where(is_named, 1.0, np.nan), label=names, patient=patient)


def nutrients(
    stamps: pd.Series,
    amounts: Mapping[str, np.ndarray],
    carbs: np.ndarray,
    *,
    label: pd.Series | str = "",
    patient: pd.Series | str = "",
) -> list[pd.DataFrame]:
    """The nutrients of the rows in which something was eaten. `amounts` are by kind.

    Two foods may share one amount, so a food is a copy of another only if all of them agree.
    """
    table = pd.DataFrame({**amounts, "carbs": carbs}, stamps.index)
    eaten = (table > 0).any(axis=1).to_numpy()
    label = label + pd.util.hash_pandas_object(table, index=False).astype("str")
    return [
        entries(kind, stamps, np.where(eaten, own, np.nan), label=label, patient=patient)
        for kind, own in amounts.items()
    ]


def which_food(names: pd.Series, stamps: pd.Series, *alike: pd.Series) -> pd.Series:
    """Labels that tell apart the differently named foods among entries of one hour that are alike.

    The first name's label is blank, so an entry without a name can still be a copy of that food.
    """
    numbers = pd.Series(pd.factorize(names)[0], names.index).where(names != "")
    ranks = numbers.groupby([stamps.str[: len("2024-03-31 14")], *alike]).rank("dense")
    return ranks.astype("str").where(ranks > 1, "")


def amounts_in(cells: pd.Series) -> np.ndarray:
    """The numbers in cells that may have their unit, as in "12 g"."""
    return to_numbers(cells.str.replace(_UNIT_SUFFIX, r"\1", regex=True))


def each_row(stamps: pd.Series) -> pd.Series:
    """Labels for a diary, in which two equal doses in one minute are two doses."""
    return pd.Series(stamps.index, stamps.index).astype("str")


def insulin_kinds(descriptions: pd.Series) -> np.ndarray:
    return np.where(descriptions.str.contains(LONG_ACTING_WORDS, case=False), LONG_ACTING, BOLUS)


def in_grams(header: str) -> bool:
    return bool(_GRAMS.search(header))


def total(*parts: np.ndarray) -> np.ndarray:
    """The sum of a dose's parts, of which some may be NaN."""
    return np.nansum(parts, axis=0)
