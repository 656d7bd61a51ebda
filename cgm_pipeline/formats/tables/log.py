"""Tables of doses and meals, known by plain headers or described by a mapping in the config."""

import re
from dataclasses import replace
from fnmatch import fnmatch

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS, LONG_ACTING, LogMapping
from cgm_pipeline.errors import InputError, UnrecognisedError, suggest
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import plain
from cgm_pipeline.files.sections import (
    NamedRows,
    first_filled,
    header_row,
    key,
    top_rows,
    under,
    with_header,
)
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.glucose import TOTALS
from cgm_pipeline.formats.raw.log import (
    ENERGY,
    FAT,
    FIBRE,
    KILOJOULES_IN_A_KCAL,
    PROTEIN,
    Log,
    amounts_in,
    each_row,
    entries,
    named_meals,
    nutrients,
)
from cgm_pipeline.formats.tables.layout import find_layout

# Insulin has one unit. Carbohydrates may be servings and basal a dose, so these must give theirs.
_UNITS = "(?:u|iu|units?)?"
HEADERS = {
    BOLUS: f"(?:bolus|(?:rapid|fast)acting)(?:insulin|dose|volume|amount)?(?:delivered)?{_UNITS}"
    "|(?:csii|pump)bolusinsulin[a-z]*?(?:iu|units?)",
    LONG_ACTING: f"longacting(?:insulin|dose)?{_UNITS}",
    BASAL_RATE: "basal(?:rate|amount)?(?:u|iu|units?)(?:per)?h(?:r|our)?|commandedbasalrate"
    "|(?:csii|pump)basalinsulin[a-z]*?uhr?",
    CARBS: "(?:carb(?:ohydrate)?s?|cho)(?:input|intake|value)?(?:g|grams?)",
}
# Protein and fat are never counted in servings, so beside them carbohydrates are grams too.
CARBS_AMONG_NUTRIENTS = "(?:total)?carb(?:ohydrate)?s?(?:g|grams?)?"
_GRAMS = "(?:total|intake)?(?:in)?(?:g|gr|grams?)?"
NUTRIENT_HEADERS = {
    PROTEIN: f"(?:total|dietary)?(?:prot(?:ein[aes]?s?)?|eiwei(?:ss|ß)|eiwit){_GRAMS}",
    FAT: f"(?:total|dietary)?(?:fats?|fett|lipide?s?|grasas?){_GRAMS}",
    FIBRE: f"(?:total)?(?:dietary)?(?:fib(?:er|re|ra)s?|ballaststoffe){_GRAMS}",
    ENERGY: "(?:total|food|meal|dietary)?(?:(?:[ck]alorie[sn]?|energy|energie)"
    "(?:intake|consumed)?(?:in)?(?:k?cal|kj)?|kcals?|kj)",
}
_NUTRIENTS = (NUTRIENT_HEADERS[PROTEIN], NUTRIENT_HEADERS[FAT])
# Studies that took their pumps' data from Tidepool keep its names, as DiaTrend does.
_TIDEPOOLS_NAMES = {BOLUS: "normal", CARBS: "carbinput"}
_DURATION = "(?:basal)?duration(?:in)?"
_MINUTES_IN = {"ms": 1 / 60_000, "s|sec(?:ond)?s?": 1 / 60, "min(?:ute)?s?": 1, "h|hrs?|hours?": 60}
_MEAL_NAME = "meal(?:type|name|label|category)?"
_GLUCOSE = ".*(?:glucose|cgm|mgdl|mmol).*|gl|sgv|bg"
_MEAL_TIME = "meal(?:start|date)?(?:time(?:stamp)?|start)"
_PATIENT = (
    "(?:usubj|subj(?:ect)?|pat(?:ient)?|pt|participant|person|proband|paciente|user|study(?!$)|deident|p)"
    "(?:id|no|nr|num|number|code)?"
)


def find(document: Document, patient_column: str | None) -> Log:
    """Read the columns whose headers name a kind of entry beyond doubt, as "Carbs (g)" does."""
    parts, utc, dates_known = [], False, True
    for sheet in document.sheets:
        headers, row = _header(sheet)
        if row is None:
            continue
        try:
            shape = find_layout(sheet.grid.loc[row:], document)
        except UnrecognisedError:
            continue  # such as daily totals
        rows = under(sheet, row)
        rows = rows.where(~rows.cells(_PATIENT, "id").str.fullmatch(TOTALS))
        stamps, utc, dates_known = shape.stamps(rows.rows), shape.is_utc, not shape.elapsed
        # The Jaeb Center corrects a wrong clock in a second column, which is blank elsewhere.
        corrected = rows.cells("(?:device|data)dttmadj(?:usted)?")
        stamps = first_filled(corrected, stamps)
        patient = _patients(rows, patient_column)
        parts += [
            _amounts(kind, rows, header, stamps, patient)
            for kind, header in headers.items()
            if rows.has(header)
        ]
        parts += _foods(rows, stamps, headers[CARBS], patient)
    return Log("table", parts, utc, dates_known=dates_known)


def _header(sheet: Sheet) -> tuple[dict[str, str], int | None]:
    """Return the pattern of each kind's key, and the row that has any of them."""
    if (row := header_row(sheet, *_NUTRIENTS)) is not None:
        return HEADERS | {CARBS: CARBS_AMONG_NUTRIENTS}, row
    if (row := header_row(sheet, *_TIDEPOOLS_NAMES.values())) is not None:
        return HEADERS | _TIDEPOOLS_NAMES, row
    row = header_row(sheet, "|".join(HEADERS.values()))
    return HEADERS, header_row(sheet, _MEAL_TIME) if row is None else row


def columns_read(sheet: Sheet, mappings: list[LogMapping]) -> list[str]:
    """List the patterns of the keys that a log takes from this sheet. Without a log it is empty."""
    mapped = [
        re.escape(key(column))
        for mapping in mappings
        if header_row(sheet, *map(key, _columns(mapping))) is not None
        for column in _columns(mapping)
    ]
    headers, row = _header(sheet)
    if not mapped and row is None:
        return []
    return [*(mapped or headers.values()), *NUTRIENT_HEADERS.values(), _MEAL_NAME, _DURATION + ".+"]


def _amounts(
    kind: str, rows: NamedRows, header: str, stamps: pd.Series, patient: pd.Series | str
) -> pd.DataFrame:
    minutes = np.full(len(rows), np.nan)
    for unit, length in _MINUTES_IN.items() if kind == BASAL_RATE else ():
        minutes = np.fmin(minutes, rows.numbers(f"{_DURATION}(?:{unit})") * length)
    cells, label = rows.cells(header), each_row(stamps)
    if kind == BASAL_RATE:
        cells = cells.mask(cells.str.contains("suspend|paused|stopped", case=False), "0")
    return entries(kind, stamps, cells, minutes=minutes, label=label, patient=patient)


def _foods(
    rows: NamedRows, stamps: pd.Series, carbs: str, patient: pd.Series | str
) -> list[pd.DataFrame]:
    """The names of a table's meals, and their nutrients."""
    names, grams = _meal_names(rows, carbs), amounts_in(rows.cells(carbs))
    amounts = {
        kind: amounts_in(rows.cells(header))
        for kind, header in NUTRIENT_HEADERS.items()
        if rows.has(header)
    }
    if (energy := amounts.pop(ENERGY, None)) is not None:
        is_food = (names != "").to_numpy() | (np.nansum([grams, *amounts.values()], axis=0) > 0)
        # Calories on rows without any food are those that a watch saw burnt.
        if is_food[energy > 0].sum() >= (energy > 0).sum() / 2:
            in_kilojoules = key(rows.name(NUTRIENT_HEADERS[ENERGY])).endswith("kj")
            amounts[ENERGY] = energy / (KILOJOULES_IN_A_KCAL if in_kilojoules else 1)
    found = [named_meals(stamps, names, patient)]
    if amounts:
        found += nutrients(stamps, amounts, grams, label=each_row(stamps), patient=patient)
    return found


def _meal_names(rows: NamedRows, carbs: str) -> pd.Series:
    """A name is blank where no meal starts, since a table may repeat the last meal on every row."""
    names = rows.cells(_MEAL_NAME)
    if rows.has(_MEAL_TIME) and not rows.has(carbs):
        times = rows.cells(_MEAL_TIME)
        is_a_list_of_meals = times.str.contains(r"\d").mean() > 0.5 and not rows.has(_GLUCOSE)
        return names.replace("", "meal").where(is_a_list_of_meals & (times != ""), "")
    grams = rows.numbers(carbs)
    return names.where((grams > 0) | ((grams == 0) & (names != names.shift())), "")


def _patients(rows: NamedRows, setting: str | None) -> pd.Series:
    ids = rows.cells(key(setting)) if setting and rows.has(key(setting)) else rows.cells(_PATIENT)
    # A column called "id" may just number the rows.
    if not rows.has(_PATIENT) and not setting and rows.cells("id").nunique() <= len(rows) / 2:
        ids = rows.cells("id")
    return ids.replace("", None).ffill().fillna("")  # merged cells name a patient once


def with_nutrients(log: Log, document: Document) -> Log:
    """Add the nutrients to the log of a study's diary, which has them under plain headers."""
    if not any(with_header(document, *_NUTRIENTS)):
        return log
    found = [part[part["kind"].isin(NUTRIENT_HEADERS)] for part in find(document, None).parts]
    return replace(log, parts=[*log.parts, *found])


def find_mapped(document: Document, mappings: list[LogMapping]) -> Log | None:
    """Several mappings may describe one file, each for the rows of one kind."""
    parts, used = [], []
    for mapping in mappings:
        if mapping.files and not names_file(mapping, document):
            continue
        tables = list(with_header(document, *map(key, _columns(mapping))))
        if mapping.files and not tables:
            raise _lacking_column(document, mapping)
        for table in tables:
            parts += _entries(table, mapping)
            used.append(mapping)
    if not used:
        return None
    shared = any(mapping.patient for mapping in used)
    return Log("table", parts, utc=any(mapping.utc for mapping in used), shared=shared)


def names_file(mapping: LogMapping, document: Document) -> bool:
    return mapping.files is not None and fnmatch(document.name.lower(), mapping.files.lower())


def _columns(mapping: LogMapping) -> list[str]:
    columns = [*mapping.time_columns, *mapping.amounts.values(), *mapping.where]
    return [*columns, mapping.patient] if mapping.patient else columns


def _entries(rows: NamedRows, mapping: LogMapping) -> list[pd.DataFrame]:
    for column, wanted in mapping.where.items():
        rows = rows.where(rows.cells(key(column)).map(plain) == plain(str(wanted)))
    time = [rows.cells(key(column)) for column in mapping.time_columns]
    stamps = joined(*time) if len(time) > 1 else time[0]
    patient = rows.cells(key(mapping.patient)) if mapping.patient else ""
    parts = [
        _amounts(kind, rows, key(column), stamps, patient)
        for kind, column in mapping.amounts.items()
    ]
    return parts + (_foods(rows, stamps, key(mapping.carbs), patient) if mapping.carbs else [])


def _lacking_column(document: Document, mapping: LogMapping) -> InputError:
    wanted = {key(column): column for column in _columns(mapping)}
    rows = [(sheet, *row) for sheet in document.sheets for row in top_rows(sheet).items()]
    lacking, names = list(wanted.values()), []
    for sheet, row, keys in rows:
        absent = [column for name, column in wanted.items() if name not in keys]
        # Only a row that is partly right is a header, whose cells may be shown.
        if len(absent) < len(lacking):
            lacking, names = absent, sheet.head.loc[row].tolist()
    cause = f"it has no column '{lacking[0]}'{suggest(lacking[0], names)}"
    return InputError(document, cause, "Correct the mapping under logs")
