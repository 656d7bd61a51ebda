"""The cells in which a format found glucose, as a raw Stream in mg/dL."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME, Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import MGDL, Batch, Stamping, Stream, from_memory
from cgm_pipeline.data.units import MGDL_PER_MMOL
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.cells import NO_VALUE, categories, to_numbers
from cgm_pipeline.files.grid import plain
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import parse_stamps

MGDL_PER = {"mg/dL": 1.0, "mmol/L": MGDL_PER_MMOL, "g/L": 100.0}
_UNITS = {
    "mg/dL": r"mg[ _]?(?:/|per)?[ _]?d[ _]?l|мг/дл|毫克/分升",
    "mmol/L": r"mmol|ммоль|毫摩尔",
    "g/L": r"\(g/l\)| g/l",
}
UNIT = "|".join(_UNITS.values())
# For exports that do not name the sensor. Some uploaders write a limit as one past it.
COMMON_LIMITS = (39.0, 40.0, 400.0, 401.0, 500.0, 501.0)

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

# What a spreadsheet's last rows have in the column of IDs.
TOTALS = (
    r"(?i)(?:(?:grand|sub)\W?)?totale?s?\W*|.* total|"
    r"(?:sum|summe|gesamt|mean|average|median|overall|summary|all(?: patients| subjects)?)\W*"
)
NOT_A_READING = "not a sensor reading"


@dataclass(frozen=True)
class Export:
    """Cells of the rows that hold a sensor reading, in file order."""

    format: str
    times: pd.Series
    values: pd.Series
    units: str | None = None
    other_rows: int = 0  # glucose values that are not sensor readings
    utc: bool = False
    patients: pd.Series | None = None
    # Values at or past these (mg/dL) were clipped by the device.
    clipped: tuple[float, float] = (0.0, float("inf"))
    # Limits (mg/dL) that the sensor may have had: one counts if the file reaches it and no further.
    limits: tuple[float, ...] = ()
    marked: pd.Series | None = None  # "Low" or "High" here censors a value at the sensor's limit
    highest_error_code: float = 0.0
    # Serial numbers, which are compared in memory and never shown.
    devices: pd.Series | None = field(default=None, repr=False)
    running_s: pd.Series | None = None  # the device's count of seconds, which no clock change moves
    dates_known: bool = True  # False where times count from a start
    named: bool = True  # False when nothing in the file says that it is glucose
    person: str = field(default="", repr=False)  # whom it names; compared in memory, never shown


@dataclass(frozen=True)
class NoReadings:
    """A format's own file that holds no CGM, so that nothing else takes its numbers for glucose."""

    format: str
    holds: str  # completes "it holds ..., not CGM readings"
    person: str = field(default="", repr=False)


def unit_in(header: str) -> str | None:
    found = [unit for unit, pattern in _UNITS.items() if re.search(pattern, header, re.IGNORECASE)]
    return found[0] if len(found) == 1 else None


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


def parse(export: Export, source: Source, reading: Reading, notes: Notes) -> Stream:
    """Make a raw Stream of the readings, in the file's order and on the file's own clock.

    Its columns are `glucose_mgdl` and `censored`. Where the export gives them, `device` is a hash
    of the serial number or else of the name, and `running_s` is the device's own count of seconds.
    """
    notes.drop(NOT_A_READING, export.other_rows)
    if export.values.empty:
        cause = "it has no sensor readings"
        kind = UnrecognisedError if export.other_rows else InputError
        raise kind(source, cause, "Export a period in which a CGM was worn")
    try:
        return _parse(export, source, reading, notes)
    except InputError as error:
        if export.named:
            raise
        cause = f"nothing names its numbers, and if they are glucose, {error.cause}"
        raise UnrecognisedError(error.where, cause, error.remedy) from None


def _parse(export: Export, source: Source, reading: Reading, notes: Notes) -> Stream:
    stamps = parse_stamps(export.times, source, reading.date_order, notes)
    mgdl, censored, units = to_mgdl(export, reading.glucose_units, source, notes)
    if export.patients is None:
        ids = pd.Categorical.from_codes(np.zeros(len(mgdl), np.int8), [""])
    else:
        ids = categories(export.patients)
    values = {MGDL: mgdl, "censored": censored}
    if export.devices is not None and (export.devices != "").all():
        values["device"] = pd.util.hash_array(categories(export.devices))
    elif export.person:
        values["device"] = pd.util.hash_array(np.array([export.person], object)).repeat(len(mgdl))
    if export.running_s is not None:
        values["running_s"] = to_numbers(export.running_s)
    batch = Batch(stamps.times, values, stamps.utc or export.utc, ids)
    if len(ids.categories) > 1 and (is_total := ids.categories.str.fullmatch(TOTALS)).any():
        notes.drop("a row of totals", is_total[ids.codes].sum())
        kept = ~is_total[ids.codes]
        batch = replace(batch.rows(kept), patients=ids[kept].remove_unused_categories())
    usable_readings(batch, source, notes)
    return Stream(
        (str(source),),
        export.format,
        list(values),
        from_memory([batch]),
        units={MGDL: units},
        clock=Clock(dated=export.dates_known, utc=batch.utc),
        stamps=Stamping.WRITTEN,
        notes=tuple(notes),
        has_ids=True,
        named=export.named,
    )


def usable_readings(batch: Batch, where: object, notes: Notes) -> np.ndarray:
    """Say which rows have both a time and a value. There must be at least one."""
    usable = (batch.times != NO_TIME) & ~np.isnan(batch.values[MGDL])
    if not usable.any():
        cause = f"no reading is left ({', '.join(notes.dropped)})"
        raise InputError(where, cause, "Check the units and the period of the export")
    return usable
