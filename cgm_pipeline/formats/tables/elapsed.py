"""Times that are hours or days from a start, as studies publish them to hide the dates.

They are placed as if the start were 1970-01-01 00:00, which no output shows.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.units import DAY, HOUR, MINUTE, SECOND
from cgm_pipeline.files.numbers import to_numbers

UNDATED = Note(
    "undated",
    "its times count from a start, so the dates are unknown; time 0 was taken for midnight",
)
LONGEST_STUDY = 3660 * DAY
_UNITS = {
    DAY: "d|days?",
    HOUR: "h|hrs?|hours?",
    MINUTE: "mins?|minutes?",
    SECOND: "s|secs?|seconds?",
}
_FROM_A_START = "abs|absolute|elapsed|since|from|after|rel|relative|cumulative"
_OTHER_WORDS = "t|time|timestamp|in|of|the|study|start|baseline|enroll?ment|number|no|total"
_TOO_SHORT_ALONE = ("d", "h", "hr", "s", "min")  # hr is a heart rate
_CLOCK = r"\d\d?:\d\d(?::\d\d)?"
DURATION = r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?"  # "2 days 14:05", "62:05:00"
_OF_THE_CALENDAR = r"week.?day|day.?of.?(?:the.?)?week"
_PERSON = r"(?<![a-z])id$|subj|patient|participant|person"


@dataclass(frozen=True)
class Elapsed:
    """A column that counts `unit`, or a day's number with a column for the time of day."""

    columns: tuple[int, ...]
    unit: int  # µs, of the last column; 0 if that is a clock or a duration, such as 14:05
    all_times: frozenset[int]  # these and the table's other ways to write the same

    def micros(self, rows: pd.DataFrame) -> np.ndarray:
        """As floats, with NaN where a row has no time."""
        last = rows[self.columns[-1]]
        if self.unit:
            times = to_numbers(last) * self.unit
        else:
            parts = last.str.extract(f"^{DURATION}$").astype(float).fillna({0: 0, 3: 0})
            times = parts.to_numpy() @ np.array([DAY, HOUR, MINUTE, SECOND], float)
        if len(self.columns) == 2:
            times = times + (to_numbers(rows[self.columns[0]]) - 1) * DAY  # day 1 is our day 1
        precision = SECOND if self.unit > SECOND else 1000
        rounded = np.round(times / precision) * precision
        return np.where(np.abs(times) < LONGEST_STUDY, rounded, np.nan)

    def stamps(self, rows: pd.DataFrame) -> pd.Series:
        """As text, so that they take the way of every other table's stamps."""
        times = self.micros(rows)
        whole = pa.array(np.nan_to_num(times).astype(np.int64), mask=np.isnan(times))
        text = whole.cast(pa.timestamp("us")).cast(pa.large_string()).fill_null("")
        return pd.Series(pd.array(text, dtype="str"), rows.index)


def find_elapsed(names: list[str], body: pd.DataFrame) -> Elapsed | None:
    """The header must give the unit. Unless it also says "since" or the like, times must rise."""
    durations = [c for c in body.columns if _is_duration(body[c])]
    units = {column: unit for column, name in enumerate(names) if (unit := _unit(name))}
    if not units or durations:
        return next((Elapsed((c,), 0, frozenset([c, *units])) for c in durations), None)
    clocks = [c for c in body.columns if body[c].head(50).str.fullmatch(_CLOCK).mean() > 0.9]
    calendar = [c for c, name in enumerate(names) if re.fullmatch(_OF_THE_CALENDAR, name)]
    every = frozenset([*units, *clocks, *calendar])
    said = [c for c in units if re.search(rf"(?<![a-z])(?:{_FROM_A_START})(?![a-z])", names[c])]
    days = [c for c in units if units[c] == DAY and not np.nansum(to_numbers(body[c]) % 1)]
    within_day = dict.fromkeys(clocks, 0) | {
        c: unit for c, unit in units.items() if _stays_within_a_day(body[c], unit)
    }
    alone = sorted(units, key=lambda c: (c not in said, units[c]))
    singles = [Elapsed((c,), units[c], every) for c in alone]
    pairs = [Elapsed((day, c), unit, every) for day in days for c, unit in within_day.items()]
    counting = [each for each in singles if each.columns[0] in set(said) - set(days)]
    people = [c for c, name in enumerate(names) if re.search(_PERSON, name)]
    for each in [*counting, *pairs, *singles]:
        times = each.micros(body)
        if np.isnan(times).mean() > 0.5 or np.nanmax(times) == np.nanmin(times):
            continue
        goes_back = np.diff(times) < 0
        for column in people:
            goes_back &= (body[column] == body[column].shift()).to_numpy()[1:]
        if each in counting or each in pairs or not goes_back.any():
            return each
    return None


def _is_duration(cells: pd.Series) -> bool:
    """It rises past 24 hours, which tells it from the time of day, and from a workout's length."""
    if not cells.head(50).str.fullmatch(DURATION).all():
        return False
    times = Elapsed((0,), 0, frozenset()).micros(cells.to_frame(0))
    counts_days = "day" in cells.iloc[0] or np.nanmax(times, initial=0) > DAY
    return bool(counts_days and times.size > 2 and np.mean(np.diff(times) > 0) > 0.9)


def _unit(name: str) -> int:
    words = re.findall(r"[a-z]+", name)
    if name in _TOO_SHORT_ALONE:
        return 0
    left = [word for word in words if not re.fullmatch(f"{_FROM_A_START}|{_OTHER_WORDS}", word)]
    if len(left) != 1 or (left == ["hr"] and "time" not in words):
        return 0
    return next((unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, left[0])), 0)


def _stays_within_a_day(cells: pd.Series, unit: int) -> bool:
    values = to_numbers(cells)
    return unit < DAY and bool(np.any(values > 0)) and not np.any(values * unit > DAY)
