"""Calendar dates, and the decision between day first, month first and year first."""

import re
from datetime import date

import numpy as np

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import DAY, HOUR
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.grid import plain

ORDERS = ("dmy", "mdy", "ymd")
NO_DAY = np.iinfo(np.int32).min
YEARS = range(1901, 2200)  # a spreadsheet puts a bare time of day in 1899 or 1900

# Beginnings of month names in English, German, French, Spanish, Italian, Portuguese, Dutch and
# the Nordic languages.
_MONTHS = [
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic|des",
]
_MONTH = re.compile("|".join(rf"\b({names})" for names in _MONTHS))
_EPOCH = date(1970, 1, 1).toordinal()


def day_numbers(text: str) -> list[int]:
    """Days since 1970 under each of ORDERS; NO_DAY where the text is no date in that order."""
    numbers = re.findall("[0-9]+", text)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    # The last name counts: a weekday before it may look like a month (mardi, martes).
    names = list(_MONTH.finditer(re.sub(r"\d", " ", plain(text)))) if len(numbers) == 2 else []
    if names:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return [_day(year, str(names[-1].lastindex), day)] * 3
    if len(numbers) != 3:
        return [NO_DAY] * 3
    a, b, c = numbers
    if len(a) == 4:
        return [_day(a, b, c)] * 3
    return [_day(c, b, a), _day(c, a, b), _day(a, b, c)]


def _day(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return NO_DAY
    full_year = int(year) + (2000 if len(year) == 2 else 0)
    try:
        return (
            date(full_year, int(month), int(day)).toordinal() - _EPOCH
            if full_year in YEARS
            else NO_DAY
        )
    except ValueError:
        return NO_DAY


def is_dated(days: np.ndarray) -> np.ndarray:
    """Which rows are a date in some order."""
    return (days[:, 0] != NO_DAY) | (days[:, 1] != NO_DAY) | (days[:, 2] != NO_DAY)


def choose_order(
    days: np.ndarray, clock: np.ndarray, setting: str | None, where: object, notes: Notes
) -> str:
    """The order that all of `days` (rows by ORDERS) supports; `setting` settles a tie."""
    if not _differ(days, [0, 1, 2]):  # year first, months by name, or no dates at all
        return setting or ORDERS[0]
    dated = is_dated(days)
    known, clock = days.compress(dated, axis=0), clock[dated]
    possible = [i for i in range(3) if (known[:, i] != NO_DAY).all()]
    if not possible:
        cause = "some dates are day first and others month first"
        raise InputError(where, cause, "Export the file again, without saving it in a spreadsheet")
    if _differ(known, possible):
        crossings = {i: _midnights_crossed(known[:, i], clock) for i in possible}
        possible = [i for i in possible if 2 * crossings[i] >= max(crossings.values())]
    names = [ORDERS[i] for i in possible]
    if setting in names:
        possible = [ORDERS.index(setting)]
    elif _differ(known, possible):
        row = int(np.argmax(np.ptp(known[:, possible], axis=1) > 0))
        readings = " or ".join(str(date.fromordinal(known[row, i] + _EPOCH)) for i in possible)
        cause = f"the order of day and month cannot be told: a date may be {readings}"
        raise InputError(where, cause, f"Set date_order to {' or '.join(names)}")
    elif setting:
        notes.warn(
            "other_date_order",
            f"date_order is {setting}, but the dates only fit {names[0]}, which was used",
        )
    _refuse_half_swapped(known, known[:, possible[0]], clock, where)
    return ORDERS[possible[0]]


def _differ(days: np.ndarray, orders: list[int]) -> bool:
    return any((days[:, order] != days[:, orders[0]]).any() for order in orders[1:])


def _midnights_crossed(days: np.ndarray, clock: np.ndarray) -> int:
    """A sensor runs through the night, but only the right order puts the next day next."""
    times = np.sort(days * DAY + clock, kind="stable")  # quick on rows that are nearly in order
    return int(((np.diff(times // DAY) == 1) & (np.diff(times) <= 2 * HOUR)).sum())


def _refuse_half_swapped(
    days: np.ndarray, chosen: np.ndarray, clock: np.ndarray, where: object
) -> None:
    """A spreadsheet in the wrong locale converts days 1 to 12, swapped, and leaves the rest."""
    converted = (days[:, 0] == days[:, 1]) & (days[:, 0] == days[:, 2])
    dates = {int(day): date.fromordinal(day + _EPOCH) for day in np.unique(chosen[converted])}
    if not dates or converted.all() or max(each.day for each in dates.values()) > 12:
        return
    back = {
        n: date(each.year, each.day, each.month).toordinal() - _EPOCH for n, each in dates.items()
    }
    swapped = chosen.copy()
    swapped[converted] = [back[day] for day in chosen[converted]]
    if _midnights_crossed(swapped, clock) > _midnights_crossed(chosen, clock):
        cause = "a spreadsheet has swapped day and month in some of the dates"
        raise InputError(where, cause, "Use the original export")
