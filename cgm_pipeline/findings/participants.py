"""Who took part: a row for each patient, and the first table of a paper."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

# The figures of each patient's Fitness, with their names in the first table.
WEAR = {
    "cgm_days": "Days of CGM",
    "cgm_wear_percent": "CGM wear (%)",
    "wearable_valid_days": "Valid days of the wearable",
    "overlap_days": "Valid days of both",
}
AFTER_THE_SHEETS = [*WEAR, "fit_for_analysis", "included", "why_not_included", "data_label"]
SUMMARY = ["characteristic", "level", "group", "n", "percent", "mean", "sd", "median", "q1", "q3"]
EVERYONE, NO_GROUP, MISSING = "All included", "No group", "Not given"
MOST_LEVELS = 12  # a column with more different words is no category

_NO_VALUE = re.compile(r"n/?a|n\.a\.|nan|null|missing|unknown|[-–.?]|", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?:0|[1-9]\d{0,14})?(?:[.,]\d+)?")  # "007" is a code


def participants(ours: pd.DataFrame, sheets: pd.DataFrame) -> pd.DataFrame:
    """Put the sample sheet's columns, which hold text, between the patient and their wear."""
    taken = {name: f"{name} (sample sheet)" for name in ours}
    own = pd.DataFrame(
        {taken.get(str(name), name): _typed(cells) for name, cells in sheets.items()}
    )
    table = pd.concat([ours[["patient", "group"]], own, ours[AFTER_THE_SHEETS]], axis=1)
    return table.astype({"wearable_valid_days": "Int64", "overlap_days": "Int64"})


def _typed(cells: pd.Series) -> pd.Series:
    """Numbers, if every value is one. A comma is a decimal mark, unless it may mark thousands."""
    given = cells[[not _NO_VALUE.fullmatch(cell) for cell in cells]]
    if not all(_NUMBER.fullmatch(cell) and not re.search(r"[1-9],\d{3}$", cell) for cell in given):
        return cells
    numbers = given.map(lambda cell: float(cell.replace(",", "."))).astype(float)
    return numbers.reindex(cells.index).convert_dtypes()


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Describe the included patients, as a whole and by group, in the columns of SUMMARY."""
    included = table[table["included"]]
    groups = {EVERYONE: included}
    if included["group"].nunique() > 1:
        groups |= {
            str(name) or NO_GROUP: own for name, own in included.groupby("group", sort=False)
        }
    rows = [
        {"characteristic": "Patients", "group": name, "n": len(g)} for name, g in groups.items()
    ]
    for column in [*table.columns[2 : -len(AFTER_THE_SHEETS)], *WEAR]:
        described = _describe(included[column], groups, may_be_codes=column not in WEAR)
        rows += [row | {"characteristic": WEAR.get(column, column)} for row in described]
    return pd.DataFrame(rows, columns=SUMMARY).fillna({"level": ""})


def _describe(
    column: pd.Series, groups: Mapping[str, pd.DataFrame], may_be_codes: bool
) -> Iterator[dict[str, object]]:
    if column.dtype.kind not in "fi":  # of several values for one patient, the first counts
        column = _typed(column.fillna("").astype(str).map(lambda cell: cell.partition("; ")[0]))
    if column.dtype.kind in "fi" and not (may_be_codes and column.dropna().isin([0, 1, 2]).all()):
        for name, members in groups.items() if column.notna().any() else ():
            own = column[members.index].dropna().astype(float)
            quartiles = dict(
                zip(("q1", "median", "q3"), own.quantile([0.25, 0.5, 0.75]), strict=True)
            )
            yield {"group": name, "n": own.size, "mean": own.mean(), "sd": own.std(), **quartiles}
        return
    words = column.astype("string").fillna("")
    words = words.groupby(words.str.casefold()).transform("first")  # "Male" and "male" are one
    if not (levels := sorted(set(words) - {""})) or len(levels) > MOST_LEVELS:
        return
    for level in levels + [""] * bool((words == "").any()):
        for name, members in groups.items():
            has = words[members.index] == level
            yield {
                "level": level or MISSING,
                "group": name,
                "n": has.sum(),
                "percent": 100 * has.mean(),
            }
