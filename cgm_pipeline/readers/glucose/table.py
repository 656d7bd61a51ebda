"""Any table with a time and a glucose column, for one patient or many."""

import re

import numpy as np
import pandas as pd

from cgm_pipeline.errors import InputError, UnrecognisedError, suggest
from cgm_pipeline.files.document import Container, Document
from cgm_pipeline.files.grid import headers, matching, plain
from cgm_pipeline.files.numbers import to_numbers
from cgm_pipeline.files.stamps import CLOCK, DATE, STAMP, joined, normalised
from cgm_pipeline.files.text import not_text
from cgm_pipeline.readers.glucose.export import UNIT, Export, unit_in
from cgm_pipeline.readers.options import Reading

_GLUCOSE = (
    r"gl[uyi][ckz]|глюк|γλυκ|血糖|葡萄糖|グルコース|혈당|blutzucker|sugar|"
    r"(?<![a-z])(?:gl|bgl?|sg|sgv|cgm|egv|cbg)(?![a-z])"
)
_SENSOR = r"cgm|sensor|histor|sgv|egv|interstit"
_NOT_SENSOR = (
    r"scan|[ck]alib|strip|(?<![a-z])meter|glucometer|finger|manual|smbg|mbg|capillar|alert|alarm"
)
_NOT_LEVEL = r"rate|trend|target|delta|[kc]eton|/ ?min|lactat|predict|insulin|carb|chol|triglyc"
_OTHER_MEASURE = (
    r"heart|pulse|puls|bpm|(?<![a-z])(?:hrv?|rr|br|eda|ibi|id|index)(?![a-z])|step|stress|temp|"
    r"insulin|bolus|basal|carb|calor|ecg|acc|weight|press|spo2|sleep|breath|dose|activ|[kc]eton"
)
_TIME = (
    r"time|date|dat[auo]|zeit|fecha|hora|heure|tijd|epoch|(?<![a-z])ts(?![a-z])|时间|日時|врем|дата"
)
_PATIENT = (
    r"^(?:(?:usubj|subj(?:ect)?|pat(?:ient)?|pt|participant|person|proband|paciente|user|study|p)"
    r"[ _.-]?(?:id|no|nr|num|number|code|name)?|id|name)$"
)
_KIND = r"typ|event|source|kind|tipo"
SAMPLE_ROWS = 3000


def find(document: Document, reading: Reading) -> Export:
    if document.container is Container.BINARY:
        raise not_text(document.source)
    if not document.sheets:
        cause = f"the {document.container.value} has no sensor entries in a known layout"
        raise UnrecognisedError(document, cause, "Export the readings as CSV")
    sheet = max(document.sheets, key=lambda sheet: len(sheet.head))
    if not document.is_small:
        _in_grid(sheet.head, document, reading)  # refuse a long file of another kind early
    return _in_grid(sheet.grid, document, reading)


def _in_grid(grid: pd.DataFrame, where: object, reading: Reading) -> Export:
    sample = grid.iloc[:: max(len(grid) // SAMPLE_ROWS, 1)]
    candidates = _time_columns(sample)
    names, body = _split_header(grid, candidates[0]) if candidates else ([], grid)
    # A number that could be a timestamp must be called one.
    timed = [
        c
        for c in candidates
        if _is_text(body, c) or re.search(_TIME, names[c[0]]) or not any(names)
    ]
    if not timed:
        cause = "no column holds dates with times of day"
        raise UnrecognisedError(where, cause, "Give a CGM export, or a table of times and glucose")
    time = next((c for c in timed if re.search("local|display", names[c[0]])), timed[0])
    patient = _patient_column(body, names, where, reading)
    taken = {patient, *(column for columns in timed for column in columns)}
    glucose, named = _glucose_column(body, names, taken, where, reading)
    _refuse_split_decimals(body, names, glucose, where)

    # Files that were pasted together repeat their header.
    body = body[~body[glucose].isin(["", *grid.loc[: body.index[0] - 1, glucose].tail(2)])]
    readings = body[_sensor_rows(body, names)]
    stated = {
        unit_in(cell) for c in matching(names, "^unit|^einheit") for cell in readings[c].unique()
    }
    if len(stated - {None}) > 1:
        raise InputError(where, "the rows are in different units", "Convert them to one unit")
    return Export(
        "table",
        _stamps(readings, time),
        readings[glucose],
        unit_in(names[glucose]) or next(iter(stated - {None}), None),
        len(body) - len(readings),
        utc=bool(re.search(r"(?:utc|gmt)(?! ?[-+]\d)", names[time[-1]])),
        patients=None if patient is None else _patient_ids(readings[patient], names[patient]),
        named=named or any(re.search(_GLUCOSE, name) for name in names) or bool(stated - {None}),
    )


def _stamps(rows: pd.DataFrame, columns: tuple[int, ...]) -> pd.Series:
    return rows[columns[0]] if len(columns) == 1 else joined(rows[columns[0]], rows[columns[1]])


def _is_text(rows: pd.DataFrame, columns: tuple[int, ...]) -> bool:
    return bool(np.isnan(to_numbers(_stamps(rows.head(1), columns))).all())


def _looks_like_time(cells: pd.Series) -> pd.Series:
    numeric = (
        r"[12]\d{9}(?:\d{2,4}|\d{6}|\d{9})?(?:[.,]\d+)?|[3-6]\d{4}(?:[.,]\d+)?|1[.,]\d+[eE]\+\d\d"
    )
    return normalised(cells).str.fullmatch(STAMP) | cells.str.fullmatch(numeric)


def _time_columns(sample: pd.DataFrame) -> list[tuple[int, ...]]:
    """Candidates, best first: a column of stamps, or a date column with a clock column."""
    share: dict[str, dict[int, int]] = {"stamp": {}, "date": {}, "clock": {}}
    for index in sample.columns:
        if not sample[index].str.contains(r"\d{4}|\d\d?[:h.]\d\d|\d\D+\d\d?\D+\d|\d\D{3,}\d").any():
            continue  # a quick no, since the full patterns are slow to compile
        cells = normalised(sample[index])
        share["stamp"][index] = _looks_like_time(cells).sum()
        share["date"][index] = cells.str.fullmatch(rf"(?i){DATE}(?:[ t]0?0:00(?::00)?)?").sum()
        share["clock"][index] = (
            cells.str.fullmatch(f"(?i){CLOCK}") & cells.str.contains("[:h]")
        ).sum()
    most = max(share["stamp"].values(), default=0)
    usual = {
        kind: [c for c, n in counts.items() if n > 0.6 * most] for kind, counts in share.items()
    }
    dates = [c for c in usual["date"] if share["date"][c] == share["stamp"][c]]
    # The date nearest the clock: a date of birth may stand in the same table.
    pairs = [(min(dates, key=lambda d: abs(d + 0.5 - c)), c) for c in usual["clock"] if dates]
    singles = [
        (c,) for c in usual["stamp"] if c not in dates and sample[c].nunique() > min(2, most / 2)
    ]
    found: list[tuple[int, ...]] = [*pairs, *singles]
    return (
        sorted(found, key=lambda c: not _is_text(sample.tail(len(sample) // 2 + 1), c))
        if most
        else []
    )


def _split_header(grid: pd.DataFrame, time: tuple[int, ...]) -> tuple[list[str], pd.DataFrame]:
    top = grid.head(50_000)
    timed = _looks_like_time(_stamps(top, time))
    # A title may carry a date too, but the row after it is not data.
    data = timed & timed.shift(-1, fill_value=True)
    first = (data if data.any() else timed).idxmax()
    above = grid.loc[: first - 1].tail(3)
    wordy = above.apply(lambda cells: cells.str.contains(r"\w")).any(axis=1)
    labelled = above[wordy & ((above != "").sum(axis=1) >= 2)]
    if labelled.empty:
        return [""] * grid.shape[1], grid.loc[first:]
    row = labelled.index[-1]
    if len(labelled) > 1 and any(
        re.fullmatch(rf"[(\[]?(?:{UNIT})(?:/l)?[)\]]?", n) for n in headers(grid.loc[row])
    ):
        row = labelled.index[-2]  # a row of units under the names
    names = [plain(" ".join(cells)).strip(" -") for _, cells in above.loc[row:].items()]
    return names, grid.loc[first:]


def _named_column(names: list[str], wanted: str, setting: str, where: object) -> int:
    if plain(wanted) not in names:
        cause = f"it has no column '{wanted}'{suggest(wanted, names)}"
        raise UnrecognisedError(where, cause, f"Correct {setting}")
    return names.index(plain(wanted))


def _patient_column(
    body: pd.DataFrame, names: list[str], where: object, reading: Reading
) -> int | None:
    if reading.patient_column:
        return _named_column(names, reading.patient_column, "patient_column", where)
    # A column called "id" may just number the rows.
    columns = [c for c in matching(names, _PATIENT) if body[c].nunique() <= max(len(body) / 2, 1)]
    return max(columns, key=lambda c: ("name" not in names[c], body[c].nunique()), default=None)


def _patient_ids(cells: pd.Series, header: str) -> pd.Series:
    cells = cells.replace("", None).ffill().fillna("unknown")  # merged cells name a patient once
    if "name" not in header:
        return cells
    return "patient-" + pd.Series(pd.factorize(cells)[0] + 1, cells.index).astype("str")


def _glucose_column(
    body: pd.DataFrame, names: list[str], taken: set[int | None], where: object, reading: Reading
) -> tuple[int, bool]:
    """The column, and whether its name says so."""
    if reading.glucose_column:
        return _named_column(names, reading.glucose_column, "glucose_column", where), True
    sample = body.iloc[:: max(len(body) // SAMPLE_ROWS, 1)]
    numeric = [
        c
        for c in body.columns
        if c not in taken
        and sample[c].str.contains(r"^'?[-+<>]?\d[\d.,]*(?:[eE][-+]?\d+)? ?(?:m\w+/\w+)?$").any()
    ]
    unfit = matching(names, f"{_NOT_SENSOR}|{_NOT_LEVEL}")
    named = [c for c in matching(names, f"{_GLUCOSE}|{UNIT}") if c in numeric and c not in unfit]
    named = [c for c in named if re.search(_SENSOR, names[c])] or named
    if len(named) == 2 and {unit_in(names[c]) for c in named} == {"mg/dL", "mmol/L"}:
        named = [c for c in named if unit_in(names[c]) == "mg/dL"]
    if len(named) > 1:
        cause = f"several columns may be glucose (numbers {', '.join(str(c + 1) for c in named)})"
        raise InputError(where, cause, "Set glucose_column to the name of the sensor's column")
    if named:
        return named[0], True
    others = {*unfit, *matching(names, _OTHER_MEASURE)}
    left = [c for c in numeric if c not in others and (names[c] or not any(names))]
    left = [c for c in left if not _counts_up(sample[c])]
    if len(left) != 1 or any(
        c in taken for c in matching(names, r"heart|hr_|sleep|step|basal|bolus")
    ):
        remedy = "Set glucose_column, or map a wearable's table under wearables"
        raise UnrecognisedError(where, "no column is named as glucose", remedy)
    return left[0], False


def _counts_up(cells: pd.Series) -> bool:
    """Row numbers pass through the range of glucose too."""
    return len(cells) > 20 and bool(np.mean(np.diff(to_numbers(cells)) > 0) > 0.95)


def _sensor_rows(body: pd.DataFrame, names: list[str]) -> pd.Series:
    keep = pd.Series(True, index=body.index)
    for column in matching(names, _KIND):
        kinds = body[column].str.lower()
        other = kinds.str.contains(_NOT_SENSOR)
        sensor = kinds.str.fullmatch(r"cgm|egv|sgv|cbg|sensor(?: glucose)?|historic(?: glucose)?")
        keep &= sensor if sensor.any() and "source" not in names[column] else ~other
    return keep


def _refuse_split_decimals(
    body: pd.DataFrame, names: list[str], glucose: int, where: object
) -> None:
    if (
        names[glucose]
        and not names[-1]
        and body[len(names) - 1].str.fullmatch(r"\d\d?").mean() > 0.3
    ):
        cause = "rows have more cells than the header: commas mark both columns and decimals"
        raise InputError(where, cause, "Save the file with semicolons, or with decimal points")
