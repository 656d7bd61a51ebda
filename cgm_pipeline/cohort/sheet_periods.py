"""The dated periods of a sample sheet, such as baseline and follow-up."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from cgm_pipeline.errors import InputError

COLUMNS = ["period", "start", "end"]
NAMED_COLUMN = re.compile(r"(.+)_(?:start|end)")  # baseline_start, baseline_end
_MIDNIGHT = re.compile(r"[ T]0?0:00(?::00)?$")  # spreadsheets add it to a date
_ISO_REMEDY = "Write dates as 2024-03-14"


@dataclass(frozen=True)
class _Entry:
    row: int
    patient: str
    name: str
    dates: tuple[str, str]


def read_periods(
    rows: list[tuple[int, dict[str, str]]], sheet: Path
) -> dict[str, dict[str, list[str]]]:
    """For each patient who has any, each period's first and last day as ISO dates."""
    entries = [entry for number, row in rows for entry in _entries(number, row, sheet)]
    if not entries:
        return {}
    dates = _iso_dates(entries, sheet)
    periods: dict[str, dict[str, list[str]]] = {}
    for entry in entries:
        days = [dates[text] for text in entry.dates]
        if periods.setdefault(entry.patient, {}).setdefault(entry.name, days) != days:
            cause = f"patient {entry.patient} has two periods named '{entry.name}'"
            raise InputError(sheet, cause, "Give each its own name")
    return periods


def _entries(number: int, row: dict[str, str], sheet: Path) -> Iterator[_Entry]:
    if any(cells := [row.get(column, "") for column in COLUMNS]):
        if not all(cells):
            cause = f"row {number} has no {COLUMNS[cells.index('')]}"
            raise InputError(sheet, cause, "Fill in period, start and end, or none of them")
        yield _Entry(number, row["patient"], row["period"], (row["start"], row["end"]))
    for name in dict.fromkeys(match[1] for match in map(NAMED_COLUMN.fullmatch, row) if match):
        start, end = row.get(f"{name}_start", ""), row.get(f"{name}_end", "")
        if start and end:
            yield _Entry(number, row["patient"], name, (start, end))
        elif start or end:
            cause = f"row {number} has only one of {name}_start and {name}_end"
            raise InputError(sheet, cause, "Fill in both, or neither")


def _iso_dates(entries: list[_Entry], sheet: Path) -> dict[str, str]:
    """Day first or month first, whichever alone fits every date of the sheet."""
    from cgm_pipeline.files.dates import NO_DAY, ORDERS, day_numbers  # it imports pandas

    by_order: dict[str, dict[str, int]] = {"dmy": {}, "mdy": {}}
    for entry in entries:
        for text in entry.dates:
            days = dict(zip(ORDERS, day_numbers(_MIDNIGHT.sub("", text)), strict=True))
            if all(days[order] == NO_DAY for order in by_order):
                raise InputError(sheet, f"'{text}' in row {entry.row} is not a date", _ISO_REMEDY)
            for order, read in by_order.items():
                read[text] = days[order]
    fitting = [read for read in by_order.values() if NO_DAY not in read.values()]
    if not fitting:
        raise InputError(sheet, "some dates are day first and others month first", _ISO_REMEDY)
    if fitting[0] != fitting[-1]:
        raise InputError(sheet, "the order of day and month cannot be told", _ISO_REMEDY)
    return {text: str(date(1970, 1, 1) + timedelta(day)) for text, day in fitting[0].items()}
