"""Which column and rows of a table of no known format hold sensor glucose, and whose."""

import re

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError, UnrecognisedError, suggest
from cgm_pipeline.files.cells import as_arrow, categories, distinct, spread, to_numbers
from cgm_pipeline.files.grid import matching, plain
from cgm_pipeline.formats.raw.glucose import UNIT, Export, unit_in
from cgm_pipeline.formats.tables.layout import TableShape


def _words(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


GLUCOSE = (
    r"gl[uyi][ckz]|глюк|γλυκ|血糖|葡萄糖|グルコース|혈당|blutzucker|blood.?sugar|cgm|"
    r"bloedsuiker|blods[ou][ck]ker|verensokeri|" + _words("gl|bgl?|sg|sgv|egv|cbg")
)
SENSOR = r"cgm|sensor|histor|sgv|egv|interstit"
NOT_SENSOR = (
    r"scan|[ck]alib|strip|(?<![a-z])meter|glucometer|finger|manual|smbg|mbg|capillar|alert|alarm|"
    r"direct.?read"
)
_OTHER_MEASURE = (
    r"heart|puls|bpm|step|stress|temp|insulin|bolus|basal|carb|calor|kcal|ecg|ekg|acc|weight|"
    r"press|spo2|oxygen|sleep|breath|resp|dose|activ|[kc]eton|rmssd|sdnn|variab|energy|distance|"
    r"speed|altitude|batter|humid|light|intens|score|count|percent|%|duration|protein|fib[er]{2}|"
    r"herz|cardi|systol|diastol|"
    + _words("hrv?|rri?|br|eda|gsr|scl|ibi|prv|ppg|bvp|mets?|fat|ms|id|index|lux|mmhg|kg|g")
)
_SEEMS_TO_BE = (
    r"heart rate|pulse|steps|stress|temperature|insulin|calories|ecg|acceleration|weight|"
    r"pressure|spo2|oxygen|sleep|respiration|activity|ketones|energy|distance"
)
# Beside the word glucose or its unit, these make a column something other than its level.
_NOT_LEVEL = (
    r"rate|trend|target|delta|[kc]eton|/ ?min|lactat|predict|insulin|carb|chol|triglyc|input|"
    r"eingabe|bolus|wizard|correction|infusion|intake|tablet|glucagon|glycogen|serial|"
    r"\(g\)|" + _words("index|load|id|grams?|isf") + r"|[ _]g$"
)
_FILLED = r"fill|imput|interp"
_DERIVED = rf"{_FILLED}|smooth|filter|clean|lag|prev|next|diff|mean|avg|roll|scaled|norm|[-+]\d"
_FOOD = r"food|meal|calor|kcal|carb|protein|fib[er]{2}|" + _words("fat")
PATIENT = (
    r"^(?:(?:usubj|subj(?:ect)?|pat(?:ient)?|pt|participant|person|proband|paciente|user|study|"
    r"deident|p)"
    r"[ _.-]?(?:id|no|nr|num|number|code|name)?|id|name)$"
)
_KIND, _UNIT_COLUMN = r"typ|event|source|kind|tipo|^class$", r"^unit|^einheit"
_SENSOR_KIND = r"cgm|egv|sgv|cbg|sensor(?: glucose)?|historic(?: glucose)?"
# Words that mark the sensor's rows only where most rows have them.
_PLAIN_KIND = r"readings?|time.?series|automatic"
_DELETED, _VALID = r"^(?:is.?)?deleted$", r"^is.?valid$"
_OTHER_READING = (
    r"\(?(?:scan(?:ned)?|blood(?: sample)?|finger.?(?:stick|prick)?|smbg|capillary|strip|"
    r"direct.?read)\)?"
)
# Such a column says which rows count, or whose they are.
ABOUT_THE_ROW = f"{_KIND}|{_DELETED}|{_VALID}|{PATIENT}|^is.?(?:{NOT_SENSOR})"
ABOUT_THE_ROW += "|index$|[ _]id$|^unnamed|^row"
_NUMBER = r"^'?[-+<>]?\d[\d.,]*(?:[eE][-+]?\d+)? ?(?:m\w+/\w+)?$"
SAMPLE_ROWS = 3000
SPARSE = 0.2  # of the fullest glucose column's cells; finger sticks beside a sensor fill far fewer


def find_readings(layout: TableShape, where: object, reading: Reading) -> Export:
    names, body = layout.names, layout.body
    patient = _patient_column(layout, where, reading)
    glucose, named = _glucose_column(layout, {patient, *layout.all_times}, where, reading)
    # Files that were pasted together repeat their header.
    body = body[~body[glucose].isin(["", *layout.above[glucose].tail(2)])]
    labels = [c for c in body.columns if c not in {patient, glucose, *layout.all_times}]
    readings = body[_sensor_rows(body, names, labels)]
    if not named:
        readings, named = _rows_called_glucose(readings, names, labels, where)
    stated = {unit_in(c) for unit in matching(names, _UNIT_COLUMN) for c in readings[unit].unique()}
    if len(stated - {None}) > 1:
        raise InputError(where, "the rows are in different units", "Convert them to one unit")
    return Export(
        "table",
        layout.stamps(readings),
        _with_stray_decimals(readings, names, glucose, labels, where),
        unit_in(names[glucose]) or next(iter(stated - {None}), None),
        len(body) - len(readings),
        utc=layout.is_utc,
        dates_known=not layout.elapsed,
        patients=None if patient is None else patient_ids(readings[patient], names[patient]),
        named=named or bool(re.search(GLUCOSE, names[layout.time[0]])),
    )


def other_glucose_columns(layout: TableShape, chosen: pd.Series) -> list[int]:
    """Those that may be another sensor's: not the chosen one again, converted or smoothed."""
    unfit = {*matching(layout.names, f"{NOT_SENSOR}|{_NOT_LEVEL}|{_DERIVED}"), *layout.all_times}
    named = [c for c in matching(layout.names, GLUCOSE) if c not in unfit]
    sample = spread(chosen, SAMPLE_ROWS) if len(named) > 1 else chosen[:0]
    values = to_numbers(sample)

    def is_the_same(column: int) -> bool:
        ratios = to_numbers(layout.body.loc[sample.index, column]) / np.where(
            values, values, np.nan
        )
        ratios = ratios[~np.isnan(ratios)]
        return bool(ratios.size and np.std(ratios) <= 0.01 * np.mean(ratios))

    return [column for column in named if len(sample) and not is_the_same(column)]


def _named_column(names: list[str], wanted: str, setting: str, where: object) -> int:
    if plain(wanted) not in names:
        cause = f"it has no column '{wanted}'{suggest(wanted, names)}"
        raise UnrecognisedError(where, cause, f"Correct {setting}")
    return names.index(plain(wanted))


def _patient_column(layout: TableShape, where: object, reading: Reading) -> int | None:
    if reading.patient_column:
        return _named_column(layout.names, reading.patient_column, "patient_column", where)
    return likely_id_column(layout)


def likely_id_column(layout: TableShape) -> int | None:
    names, body = layout.names, layout.body
    people = {c: len(categories(body[c]).categories) for c in matching(names, PATIENT)}
    # A column called "id" may just number the rows.
    columns = [column for column, count in people.items() if count <= max(len(body) / 2, 1)]
    return max(columns, key=lambda c: ("name" not in names[c], people[c]), default=None)


def patient_ids(cells: pd.Series, header: str) -> pd.Series:
    if (cells == "").any():  # merged cells name a patient once
        cells = cells.replace("", None).ffill().fillna("unknown")
    if "name" not in header:
        return cells
    return "patient-" + pd.Series(pd.factorize(cells)[0] + 1, cells.index).astype("str")


def _glucose_column(
    layout: TableShape, taken: set[int | None], where: object, reading: Reading
) -> tuple[int, bool]:
    """The column, and whether its name says so."""
    names = layout.names
    if reading.glucose_column:
        return _named_column(names, reading.glucose_column, "glucose_column", where), True
    sample = spread(layout.body, SAMPLE_ROWS)
    filled = {c: sample[c].str.contains(_NUMBER).sum() for c in sample.columns if c not in taken}
    unfit = matching(names, f"{NOT_SENSOR}|{_NOT_LEVEL}")
    numeric = [column for column, count in filled.items() if count and column not in unfit]
    named = [c for c in matching(names, f"{GLUCOSE}|{UNIT}") if c in numeric]
    sugar = [c for c in matching(names, "sugar") if c in numeric]
    if not named and not matching(names, _FOOD):
        named = sugar
    named = [c for c in named if not any(_is_filled_in(layout, sample, c, own) for own in named)]
    named = [c for c in named if re.search(SENSOR, names[c])] or named
    named = [c for c in named if filled[c] > SPARSE * max(filled[other] for other in named)]
    if len(named) == 2 and {unit_in(names[c]) for c in named} == {"mg/dL", "mmol/L"}:
        named = [c for c in named if unit_in(names[c]) == "mg/dL"]
    if len(named) > 1:
        cause = f"several columns may be glucose (numbers {', '.join(str(c + 1) for c in named)})"
        raise InputError(where, cause, "Set glucose_column to the name of the sensor's column")
    if named:
        return named[0], True
    others = {*sugar, *matching(names, _OTHER_MEASURE)}
    left = [c for c in numeric if c not in others and (names[c] or not any(names))]
    left = [c for c in left if not _counts_up(sample[c])]
    if matching(names, _UNIT_COLUMN):
        left = [c for c in left if names[c] == "value"] or left
    if len(left) != 1 or taken.intersection(matching(names, r"heart|hr_|sleep|step|basal|bolus")):
        raise _not_named(names, where)
    return left[0], False


def _is_filled_in(layout: TableShape, sample: pd.DataFrame, column: int, measured: int) -> bool:
    """Say whether a column is another with its gaps filled."""
    if column == measured:
        return False
    whole, own = to_numbers(sample[column]), to_numbers(sample[measured])
    is_own = ~np.isnan(own)
    # A column with few of the values may be an extract, such as the lows.
    is_most = is_own.mean() >= 0.5 or re.search(_FILLED, layout.names[column])
    if not (is_most and np.allclose(whole[is_own], own[is_own], rtol=0, atol=0.051)):
        return False
    counts = [np.isfinite(to_numbers(layout.body[each])).sum() for each in (column, measured)]
    says_so = [bool(re.search(_FILLED, layout.names[each])) for each in (column, measured)]
    return bool((counts[0], says_so[0]) > (counts[1], says_so[1]))


def _not_named(names: list[str], where: object) -> InputError:
    remedy = "Set glucose_column, or map a wearable's table under wearables"
    words = [match[0] for name in names if (match := re.search(_SEEMS_TO_BE, name))]
    cause = "none of its columns is known, as glucose or as a wearable's measure"
    if words:
        cause = f"it seems to hold {', '.join(list(dict.fromkeys(words))[:4])} and no glucose"
    return UnrecognisedError(where, cause, remedy)


def _counts_up(cells: pd.Series) -> bool:
    """Row numbers pass through the range of glucose too."""
    return len(cells) > 20 and bool(np.mean(np.diff(to_numbers(cells)) > 0) > 0.95)


def _marked(cells: pd.Series, pattern: str, whole: bool = False) -> np.ndarray:
    codes, texts = distinct(as_arrow(cells))
    search = texts.str.fullmatch if whole else texts.str.contains
    return search(pattern, case=False).to_numpy()[codes]


def _sensor_rows(body: pd.DataFrame, names: list[str], labels: list[int]) -> np.ndarray:
    keep = np.ones(len(body), bool)
    for column in labels:
        cells, name = body[column], names[column]
        if re.search(_KIND, name):
            sensor = _marked(cells, _SENSOR_KIND, whole=True)
            if (
                not sensor.any()
                and (usual := _marked(cells, _PLAIN_KIND, whole=True)).sum() > usual.size / 2
            ):
                sensor = usual
            keep &= sensor if sensor.any() and "source" not in name else ~_marked(cells, NOT_SENSOR)
            continue
        if re.search(rf"^(?:is.?)?(?:{NOT_SENSOR})|{_DELETED}", name):
            other = _marked(cells, "1|true|yes|y|x", whole=True)
        elif re.search(_VALID, name):
            other = _marked(cells, "0|false|no|n", whole=True)
        else:  # whatever the column is called; a remark that mentions a scan marks nothing
            other = cells.str.fullmatch(_OTHER_READING, case=False).to_numpy()
        if not other.all():
            keep &= ~other
    return keep


def _rows_called_glucose(
    rows: pd.DataFrame, names: list[str], labels: list[int], where: object
) -> tuple[pd.DataFrame, bool]:
    """Where one column holds any measure, another may say row by row which, or in what unit."""
    for column in matching(names, f"{_KIND}|{_UNIT_COLUMN}|measure|metric|variable|parameter"):
        if column not in labels:
            continue
        kinds = {kind: plain(kind) for kind in rows[column].unique()}
        glucose = [kind for kind, word in kinds.items() if re.search(f"{GLUCOSE}|{UNIT}", word)]
        # Apps file a sensor as blood glucose too, unless they have a kind of its own for it.
        of_sensor = [kind for kind in glucose if "blood" not in kinds[kind]]
        if rows[column].isin(of_sensor).sum() > rows[column].isin(glucose).sum() / 2:
            glucose = of_sensor
        if glucose:
            blank = [""] if re.search(_UNIT_COLUMN, names[column]) else []  # given only once
            return rows[rows[column].isin(glucose + blank)], True
        if kinds and all(re.search(_OTHER_MEASURE, word) for word in kinds.values()):
            raise _not_named(list(kinds.values()), where)
    return rows, False


def _with_stray_decimals(
    rows: pd.DataFrame, names: list[str], glucose: int, labels: list[int], where: object
) -> pd.Series:
    """An unquoted decimal comma splits a value over two cells, and pushes the rest along."""
    values, following = rows[glucose], glucose + 1
    if not names[glucose] or following not in labels:
        return values
    split = rows[following].str.fullmatch(r"\d{1,3}") & values.str.fullmatch(r"\d+")
    if not split.any():
        return values
    last = max(column for column, name in enumerate(names) if name)
    if last > glucose:
        pushed_out = (rows.loc[:, last + 1 :] != "").any(axis=1)
        words_belong = rows[following].str.contains("^[A-Za-z]").any()
        split &= pushed_out | (words_belong and (rows[following][~split] != "").all())
    # In mg/dL a few lost decimals change nothing, and the cells may as well be remarks.
    in_mmol = (values[split].str.len() <= 2).all() and np.nanmedian(to_numbers(values)) < 35
    if not split.any() or (split.mean() <= 0.3 and not in_mmol):
        return values
    alone = not any(rows[c].str.contains(_NUMBER).any() for c in labels if c < glucose)
    if last == glucose and alone and values.str.contains(".", regex=False).any():
        return values.mask(split, values + "." + rows[following])
    cause = "rows have more cells than the header: commas mark both columns and decimals"
    raise InputError(where, cause, "Save the file with semicolons, or with decimal points")
