"""Dexcom Clarity, G5 to G7. In every language the event type follows the timestamp."""

from dataclasses import dataclass

import pandas as pd

from cgm_pipeline.data.reading import CARBS
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, matching, rows_with
from cgm_pipeline.files.sections import under
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import UNIT, Export, unit_in
from cgm_pipeline.formats.raw.log import Log, entries, in_grams, insulin_kinds

_NOT_SENSOR = r"[ck]alibr|[ée]talon|ijk|калибр|alert|alarm|warn|aviso|avviso"
_RATE = f"(?:{UNIT}).*/ ?(?:min|мин|分)"
_STAMP_PATTERN = r"\(.{4}-..-...?..:..:..\)"  # "(YYYY-MM-DDThh:mm:ss)", in any language's letters
TIME_TO_GLUCOSE, KIND_TO_PATIENT, GLUCOSE_TO_TRANSMITTER = 6, 2, 5  # columns
_INSULIN = ".*(?:insul|инсулин|インスリン).*"


@dataclass(frozen=True)
class ClarityColumns:
    """The header's row, and the columns."""

    row: int
    time: int
    kind: int
    subtype: int | None
    glucose: int


def find(document: Document) -> Export | None:
    return document.in_one_sheet(_in_sheet)


def layout(sheet: Sheet) -> ClarityColumns | None:
    head = sheet.head
    for row in rows_with(head.head(5000), UNIT)[:20]:
        names = headers(head.loc[row])
        rates, clocks = matching(names, _RATE), matching(names, _STAMP_PATTERN)
        levels = [column for column in matching(names, UNIT) if column not in rates]
        if len(levels) != 1 or not (clocks or (rates and levels[0] >= TIME_TO_GLUCOSE)):
            continue
        glucose = levels[0]
        time = clocks[0] if clocks else glucose - TIME_TO_GLUCOSE
        kind = next(iter(matching(names, "^event.?type$")), time + 1)
        if kind == glucose or kind >= len(names):
            continue
        body = _with_glucose(head, row, glucose)
        if not clocks and not (_kinds(body[kind]) == "EGV").any() and (body[time] != "").all():
            continue  # some other table with a rate column
        after_kind = kind + 1 if kind + 1 < glucose else None
        subtype = next(iter(matching(names, "^event.?subtype$")), after_kind)
        return ClarityColumns(row, time, kind, subtype, glucose)
    return None


def _in_sheet(sheet: Sheet) -> Export | None:
    columns = layout(sheet)
    if columns is None:
        return None
    body = _with_glucose(sheet.grid, columns.row, columns.glucose)
    kinds = _kinds(body[columns.kind])
    candidates = kinds[(body[columns.time] != "") & ~kinds.str.contains(_NOT_SENSOR, case=False)]
    # Translations differ, but no other event is nearly as frequent as the sensor's.
    sensor = "EGV" if (kinds == "EGV").any() or candidates.empty else candidates.mode()[0]
    readings = body[kinds == sensor]
    names = headers(sheet.head.loc[columns.row])
    running, transmitter = _transmitter_columns(names, columns.glucose)
    return Export(
        "dexcom",
        readings[columns.time],
        readings[columns.glucose],
        unit_in(sheet.head.loc[columns.row, columns.glucose]),
        other_rows=len(body) - len(readings),
        marked=None if columns.subtype is None else readings[columns.subtype],
        devices=None if transmitter is None else readings[transmitter],
        running_s=None if running is None else readings[running],
        person=_person(sheet.grid, columns),
    )


def _transmitter_columns(names: list[str], glucose: int) -> tuple[int | None, int | None]:
    """Of the transmitter's time and its ID. In every language they close the row."""
    named = [matching(names, f"^transmitter.?{word}") for word in ("time", "id")]
    if any(named) or len(list(filter(None, names[glucose:]))) != GLUCOSE_TO_TRANSMITTER + 2:
        return next(iter(named[0]), None), next(iter(named[1]), None)
    return glucose + GLUCOSE_TO_TRANSMITTER, glucose + GLUCOSE_TO_TRANSMITTER + 1


def _with_glucose(grid: pd.DataFrame, header: int, glucose: int) -> pd.DataFrame:
    body = grid.loc[header + 1 :]
    return body[(body[glucose] != "") & (body[glucose] != grid.loc[header, glucose])]


def _kinds(cells: pd.Series) -> pd.Series:
    return cells.str.upper().str.rstrip(".")


def _person(grid: pd.DataFrame, columns: ClarityColumns) -> str:
    """The first two rows have no time, and give the first and the last name."""
    about = columns.kind + KIND_TO_PATIENT
    body = grid.loc[columns.row + 1 :]
    untimed = body[body[columns.time] == ""]
    untimed = untimed[~untimed[columns.kind].str.contains("birth|identif", case=False)]
    if about >= columns.glucose or untimed.empty:
        return ""
    names = untimed[about] + " " + untimed[about].shift(-1, fill_value="")
    is_first_name = untimed[columns.kind] == untimed[columns.kind].iloc[0]
    return "\n".join(filter(None, names[is_first_name].str.strip().unique()))


def find_log(document: Document) -> Log:
    """What the user typed into the app, in the two columns after the glucose."""
    parts = []
    for sheet in document.sheets:
        if columns := layout(sheet):
            rows = under(sheet, columns.row)
            stamps, subtypes = rows.at(columns.time), rows.at(columns.subtype)
            carbs = next((c for c, name in enumerate(rows.names) if in_grams(name)), None)
            parts.append(entries(insulin_kinds(subtypes), stamps, rows.cells(_INSULIN)))
            parts.append(entries(CARBS, stamps, rows.at(carbs)))
    return Log("dexcom", parts)


FORMAT = Format(
    "dexcom",
    "Dexcom Clarity, G5 to G7",
    "The CSV export, in any language. The sensor's rows (EGV) are read, with the insulin and "
    "carbohydrates that were typed into the app. The transmitter's time puts the rows in order.",
    met_real_files=True,
    glucose=find,
    log=find_log,
    by_position=True,
)
