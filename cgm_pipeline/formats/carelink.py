"""Medtronic CareLink: a section per device, each with its own header, newest rows first."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, matching, rows_with
from cgm_pipeline.files.sections import MAX_SECTIONS, TOP_ROWS, NamedRows, header_row, under_each
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import UNIT, Export, NoReadings, unit_in
from cgm_pipeline.formats.raw.log import (
    IN_SERVINGS,
    RATES,
    RESUMED,
    SUSPENDED,
    TEMPORARY_PERCENT,
    TEMPORARY_RATE,
    UNKNOWN_RATE,
    Log,
    entries,
    marks,
)

SENSOR_RANGE = (40.0, 400.0)
NEWER_FLOOR = 50.0  # of the sensors that came with the 780G
_NEWER_MODELS = r"780 ?g|mmt-188\d|simplera|guardian\W*4"
_RAW_CURRENT = r"\bisig\b"  # so named in every language
_LAST_NAME = "lastname|nachname|apellidos?|nom|nomdefamille|cognome|achternaam|sobrenome"
_DELIVERED = "bolusvolumedelivered.*"
_SELECTED = "bolusvolumeselected.*"
_DAILY_TOTAL = "closedloopautoinsulin"
_AUTOMATIC_BASAL = ["closedloopmicrobolus", "closedloopautobasal", "clmicrobolus"]
MICRO_BOLUS_MINUTES = 5
_INSULIN_MARKER = r"(?i)^insulin: ?([\d.,]+).*"
_MEAL_MARKER = r"(?i)^meal: ?([\d.,]+) ?g.*"


def find(document: Document) -> Export | NoReadings | None:
    return document.in_one_sheet(_in_sheet)


def sections(sheet: Sheet) -> list[NamedRows]:
    """The dated rows under each header."""
    if rows_with(sheet.head, _RAW_CURRENT).empty:
        return []
    candidates = rows_with(sheet.grid, _RAW_CURRENT)[:MAX_SECTIONS]
    starts = [row for row in candidates if _sensor_column(headers(sheet.grid.loc[row]))]
    found = under_each(sheet, starts)
    return [each.where(each.at(_date_column(each)).str.contains(r"^\d")) for each in found]


def stamps(section: NamedRows) -> pd.Series:
    date = _date_column(section)
    clock = section.position("time")
    return joined(section.at(date), section.at(date + 1 if clock is None else clock))


def _in_sheet(sheet: Sheet) -> Export | NoReadings | None:
    found = sections(sheet)
    if not found:
        return None
    times, values, units, other_rows = [], [], set(), 0
    for section in found:
        names = headers(pd.Series(section.names))
        sensor = _sensor_column(names)
        readings = section.where(section.at(sensor) != "")
        times.append(stamps(readings))
        values.append(readings.at(sensor))
        units.add(unit_in(names[sensor]))
        meter = matching(names, UNIT)[0]  # the first column with a unit
        if meter != sensor:
            other_rows += int((section.at(meter) != "").sum())
    person = _person(sheet)
    if any(found) and not any(map(len, values)):
        return NoReadings("carelink", "a pump's or a meter's records", person)
    unit = units.pop() if len(units) == 1 else None
    cells = pd.concat(times), pd.concat(values)
    is_newer = not rows_with(sheet.head.head(TOP_ROWS), _NEWER_MODELS).empty
    limits = (NEWER_FLOOR,) if is_newer else ()
    return Export(
        "carelink", *cells, unit, other_rows, clipped=SENSOR_RANGE, limits=limits, person=person
    )


def _sensor_column(names: list[str]) -> int:
    """The column before the sensor's raw current; else 0."""
    named = matching(names, r"^sensor glucose \(")
    before = [column - 1 for column in matching(names, _RAW_CURRENT)]
    return next((c for c in named + [c for c in before if c > 2] if unit_in(names[c])), 0)


def _date_column(section: NamedRows) -> int:
    column = section.position("date|datum|data|fecha|dato")
    return 1 if column is None else column


def _person(sheet: Sheet) -> str:
    """The last and the first name begin the row under their labels."""
    row = header_row(sheet, _LAST_NAME)
    if row is None:
        return ""
    grid = sheet.grid
    named = grid[grid[0].shift() == grid.loc[row, 0]]
    return "\n".join((named[1] + " " + named[0]).str.strip().unique())


def find_log(document: Document) -> Log:
    """The pump's deliveries, its calculator's carbohydrates, and the app's markers."""
    tables = [section for sheet in document.sheets for section in sections(sheet)]
    markers = [_markers(rows, BOLUS, _INSULIN_MARKER) for rows in tables]
    parts = [part for rows in tables for part in _from_pump(rows)]
    parts += [_markers(rows, CARBS, _MEAL_MARKER) for rows in tables]
    totals = [rows.where(rows.words("bolussource") == _DAILY_TOTAL) for rows in tables]
    servings = [rows.where(rows.numbers("bwzcarbinputexchanges") > 0) for rows in tables]
    left_out = {"daily total": sum(map(len, totals)), IN_SERVINGS: sum(map(len, servings))}
    left_out["calculation without a bolus"] = sum(int(_is_abandoned(rows).sum()) for rows in tables)
    warnings = []
    if any(map(len, markers)):
        warnings.append(
            "insulin markers do not say which insulin, so long-acting doses count as boluses"
        )
    if (days := _days_with_only_a_total(tables, totals)).size:
        parts = [
            part[~(part["kind"].isin(RATES) & _days(part["stamp"]).isin(days))] for part in parts
        ]
        parts.append(marks(UNKNOWN_RATE, days + " 00:00:00", days != ""))
        warnings.append(
            f"on {days.size:,} days the pump chose its own basal insulin (SmartGuard), and the "
            "export has only daily totals, which include corrections. The schedule was not "
            "followed, so basal insulin is left empty on those days"
        )
    return Log("carelink", parts + markers, left_out=left_out, warning="; ".join(warnings))


def _days(times: pd.Series) -> pd.Series:
    return times.str.replace(r"[ T]\d\d?:.*", "", regex=True)


def _days_with_only_a_total(tables: list[NamedRows], totals: list[NamedRows]) -> pd.Series:
    """The days of automatic delivery on which the export lists no micro bolus."""
    if not any(totals):
        return pd.Series(dtype="str")
    days = pd.concat(_days(stamps(rows))[rows.numbers(_DELIVERED) > 0] for rows in totals)
    listed = (rows.where(rows.words("bolussource").isin(_AUTOMATIC_BASAL)) for rows in tables)
    return days[~days.isin(pd.concat(_days(stamps(rows)) for rows in listed))].drop_duplicates()


def _from_pump(section: NamedRows) -> list[pd.DataFrame]:
    columns = (_DELIVERED, _SELECTED, "basalrate.*", "tempbasalamount", "bwzcarbinputgrams")
    rows = section.where(
        np.any([section.cells(column) != "" for column in (*columns, "suspend")], axis=0)
    )
    if not rows:
        return []
    times, source = stamps(rows), rows.words("bolussource")
    delivered, is_basal = rows.numbers(_DELIVERED), source.isin(_AUTOMATIC_BASAL)
    boluses = np.where(is_basal | (source == _DAILY_TOTAL), np.nan, delivered)
    automatic = np.where(is_basal, delivered * 60 / MICRO_BOLUS_MINUTES, np.nan)
    is_share = rows.words("tempbasaltype").str.startswith("percent")
    duration = pd.to_timedelta(rows.cells("tempbasalduration.*"), errors="coerce")
    state = rows.words("suspend")
    is_running = state.str.contains("normal|resum|notsuspended")
    return [
        marks(SUSPENDED, times, (state != "") & ~is_running),
        marks(RESUMED, times, is_running),
        # The halves of a dual bolus may be equal, and begin together.
        entries(BOLUS, _when_programmed(rows, times), boluses, label=rows.cells("bolustype")),
        entries(CARBS, times, rows.cells("bwzcarbinputgrams").mask(_is_abandoned(rows), "")),
        # Micro boluses replace the schedule, until the pump next logs a scheduled rate.
        entries(BASAL_RATE, times, automatic * 0),
        entries(BASAL_RATE, times, rows.cells("basalrate.*")),
        entries(TEMPORARY_RATE, times, automatic, minutes=MICRO_BOLUS_MINUTES),
        entries(
            np.where(is_share, TEMPORARY_PERCENT, TEMPORARY_RATE),
            times,
            rows.cells("tempbasalamount"),
            minutes=(duration.dt.total_seconds() / 60).to_numpy(),
        ),
    ]


def _is_abandoned(rows: NamedRows) -> pd.Series:
    """Calculations that led to no bolus. The user then enters the same meal again, as a rule."""
    status = rows.words("bwzstatus")
    is_delivered = status == "delivered"
    return (
        ~is_delivered
        & (status != "")
        & is_delivered.any()
        & (rows.numbers("bwzcarbinputgrams") > 0)
    )


def _when_programmed(rows: NamedRows, times: pd.Series) -> pd.Series:
    """A square bolus has one row at its start, and one with what was delivered at its end."""
    is_long = rows.cells("bolusduration.*").str.contains("[1-9]")
    is_long |= rows.words("bolustype").str.contains("square")
    squares = rows.where(is_long & (rows.cells("bolusnumber") != ""))
    is_end = squares.cells(_DELIVERED) != ""
    if is_end.all() or not is_end.any():
        return times
    bolus = squares.cells("bolusnumber") + " " + squares.cells(_SELECTED)
    table = pd.DataFrame({"row": bolus.index, "bolus": bolus, "start": times[bolus.index]})
    # The pump uses its numbers again, so the nearest row is the partner.
    ends = table.loc[is_end, ["row", "bolus"]]
    paired = pd.merge_asof(ends, table[~is_end], on="row", by="bolus", direction="nearest")
    return paired.set_index("row")["start"].reindex(times.index).fillna(times)


def _markers(section: NamedRows, kind: str, pattern: str) -> pd.DataFrame:
    rows = section.where(section.cells("eventmarker").str.fullmatch(pattern))
    amounts = rows.cells("eventmarker").str.replace(pattern, r"\1", regex=True)
    return entries(kind, stamps(rows), amounts)


FORMAT = Format(
    "carelink",
    "Medtronic CareLink",
    "The CSV export. Sensor glucose, the pump's deliveries, its calculator's carbohydrates and "
    "the app's markers are read. Glucose is censored at 40 and 400 mg/dL, or at 50 with "
    "a 780G.",
    met_real_files=True,
    glucose=find,
    log=find_log,
    by_position=True,
)
