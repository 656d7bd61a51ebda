"""Glucose cells to mg/dL: units, "Low" and "High", and values that cannot be."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.grid import plain
from cgm_pipeline.files.numbers import NO_VALUE, to_numbers
from cgm_pipeline.formats.raw.export import MGDL_PER, Export, unit_in

LOW_MGDL, HIGH_MGDL = 40.0, 400.0
POSSIBLE_MGDL = (19.0, 600.0)  # the widest range that any sensor or meter shows
ROUNDING_MGDL = 0.9  # half of 0.1 mmol/L
LOW, HIGH, ERROR = "Low", "High", "Error code"  # what a format's own codes are rewritten to

_UNIT_SUFFIX = r"(?i) ?(?:mg/dl|mmol/l)$"
_LOW = (
    "lo low niedrig tief bas basse faible bajo baja basso bassa baixo baixa laag låg lågt lav "
    "lavt matala niski niska nízká nízký alacsony düşük низкий низк χαμηλή 低 低値 낮음 נמוך منخفض"
)
_HIGH = (
    "hi high hoch haut haute élevé élevée alto alta elevado hoog hög högt høj høy høyt "
    "korkea wysoki wysoka vysoká vysoký magas yüksek высокий выс υψηλή 高 高値 높음 גבוה مرتفع"
)
_LIMITS = {
    plain(w): v for words, v in ((_LOW, LOW_MGDL), (_HIGH, HIGH_MGDL)) for w in words.split()
}


def decoded(cells: pd.Series, codes: Mapping[float, str]) -> pd.Series:
    """Rewrite the numbers that a format uses as codes to LOW, HIGH or ERROR."""
    numbers = to_numbers(cells)
    for code, meaning in codes.items():
        cells = cells.mask(numbers == code, meaning)
    return cells


def in_one_unit(cells: pd.Series, unit_cells: pd.Series) -> tuple[pd.Series, str | None]:
    """Values and their unit, for a format that gives a unit in every row."""
    units = unit_cells.map({text: unit_in(text) for text in unit_cells.unique()})
    stated = units.dropna().unique()
    if len(stated) <= 1:
        return cells, next(iter(stated), None)
    mgdl = to_numbers(cells) * units.map(MGDL_PER).to_numpy(dtype=float)
    converted = pd.Series(mgdl, cells.index).astype("str").fillna("")
    return converted.mask(cells.map(plain).isin(list(_LIMITS)), cells), "mg/dL"


def to_mgdl(
    export: Export, setting: str | None, where: object, notes: Notes
) -> tuple[np.ndarray, np.ndarray, str]:
    """Return values (NaN where dropped), which of them are censored, and the file's units."""
    cells = export.values
    numbers, codes = to_numbers(cells), np.zeros(len(cells), bool)
    text = np.isnan(numbers)
    if text.any():
        numbers[text] = to_numbers(cells[text].str.replace(_UNIT_SUFFIX, "", regex=True))
        codes[text] = cells[text] == ERROR
    if export.highest_error_code:
        codes |= (numbers >= 0) & (numbers <= export.highest_error_code)
    notes.drop("error code", codes.sum())
    words = np.isnan(numbers) & ~codes
    numbers[codes] = np.nan
    stated = export.units or unit_in(cells.iloc[0])
    units = stated or _units_from_values(numbers[numbers > 0], setting, where)

    mgdl = np.clip(numbers, -1, 1e6) * MGDL_PER[units]
    impossible = (mgdl < POSSIBLE_MGDL[0]) | (mgdl > POSSIBLE_MGDL[1])
    _refuse_other_units(numbers[impossible], int((numbers > 0).sum()), units, where)
    notes.drop("impossible value", impossible.sum())
    mgdl[impossible] = np.nan
    censored = (mgdl <= export.clipped[0]) | (mgdl >= export.clipped[1])
    if export.marked is not None:
        limit_words = [word for word in export.marked.unique() if plain(word) in _LIMITS]
        at_limit = (mgdl <= LOW_MGDL + ROUNDING_MGDL) | (mgdl >= HIGH_MGDL - ROUNDING_MGDL)
        censored |= at_limit & export.marked.isin(limit_words).to_numpy()
    if words.any():
        mgdl[words] = _limits(cells[words], mgdl, words, by_neighbours=export.format != "table")
        censored |= words & ~np.isnan(mgdl)
        notes.drop("not a number", np.isnan(mgdl[words]).sum())
    # A file that writes "Low" and "High" gives a limit's own number only for a true reading.
    if not (censored & words).any():
        censored |= _at_a_limit(mgdl, export.limits)
    return mgdl, censored, units


def _at_a_limit(mgdl: np.ndarray, limits: tuple[float, ...]) -> np.ndarray:
    """The file's lowest and highest readings, where they are a sensor's floor and ceiling."""
    at_limit = np.zeros(len(mgdl), bool)
    if limits and not np.isnan(mgdl).all():
        for extreme in (np.nanmin(mgdl), np.nanmax(mgdl)):
            if np.abs(np.subtract(limits, extreme)).min() <= ROUNDING_MGDL:
                at_limit |= mgdl == extreme
    return at_limit


def _units_from_values(numbers: np.ndarray, setting: str | None, where: object) -> str:
    numbers = numbers[:: numbers.size // 20_000 + 1]
    low, middle, high = np.quantile(numbers, [0.25, 0.5, 0.75]) if numbers.size else (0, 0, 0)
    if low >= 35 and middle >= 45:
        return "mg/dL"
    if middle >= 3 and high <= 28:
        return "mmol/L"
    if setting:
        return setting
    cause = f"no header gives the units, and values around {middle:g} do not settle them"
    raise InputError(where, cause, "Set glucose_units to mg/dL or mmol/L")


def _refuse_other_units(impossible: np.ndarray, total: int, units: str, where: object) -> None:
    low, high = (2, 19) if units == "mg/dL" else (40, 400)
    fitting = impossible[(impossible >= low) & (impossible <= high)]
    # A few distinct values are error codes; many are readings.
    if fitting.size > total / 2 or np.unique(fitting).size > max(10, min(total / 100, 20)):
        cause = f"the file is in {units}, but {fitting.size:,} of {total:,} values fit another unit"
        raise InputError(where, cause, "Correct the header, or convert all rows to one unit")


def _limits(words: pd.Series, mgdl: np.ndarray, at: np.ndarray, by_neighbours: bool) -> np.ndarray:
    """The sensor's limit for each word that means "Low" or "High", else NaN."""
    series = pd.Series(mgdl)
    neighbours = pd.DataFrame({"before": series.ffill()[at], "after": series.bfill()[at]})
    around = neighbours.mean(axis=1).groupby(words.to_numpy()).median()
    blank = set(words[words.str.fullmatch(NO_VALUE) | words.str.contains("err|\\d", case=False)])
    meaning = {}
    for word, level in around.items():
        key = plain(word)
        meaning[word] = _LIMITS.get(key, {"<": LOW_MGDL, ">": HIGH_MGDL}.get(key[:1], np.nan))
        # In a language that we lack, the readings on either side tell which limit was passed.
        if np.isnan(meaning[word]) and by_neighbours and word not in blank:
            meaning[word] = LOW_MGDL if level <= 60 else HIGH_MGDL if level >= 350 else np.nan
    return words.map(meaning).to_numpy(dtype=float)
