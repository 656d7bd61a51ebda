"""Where a table of no known format has its sections, its header and its times.

They are placed as if the start were 1970-01-01 00:00, which no output shows.
"""

import re
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.units import DAY, HOUR, MINUTE, SECOND
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.cells import spread, starts_with_digit, to_numbers
from cgm_pipeline.files.dates import is_dated
from cgm_pipeline.files.grid import headers, matching, plain
from cgm_pipeline.files.stamps import CLOCK, DATE, STAMP, joined, normalised, split_stamps
from cgm_pipeline.formats.raw.glucose import UNIT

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

_OFFSET_NAME = r"(?:time|utc|gmt|tz|zone).?offset|^offset$|^time.?zone$|^tz$"
_OFFSET = r"(?:UTC|GMT)?[-+]?\d+(?:[:.]\d+)?"

MAX_SECTIONS = 50
MAX_TITLE_ROWS, ELAPSED_ROWS_JUDGED = 100, 200_000
_TIME_NAME = (
    r"time|date|dat[auo]|zeit|fecha|hora|heure|tijd|epoch|(?<![a-z])ts(?![a-z])|时间|日時|врем|дата"
)
_UNIX_TIME = r"[12]\d{9}(?:\d{2,4}|\d{6}|\d{9})?(?:[.,]\d+)?|1[.,]\d+[eE]\+\d\d"
_SPREADSHEET_DAYS = r"[3-6]\d{4}(?:[.,]\d+)?"
_MAY_BE_TIME = r"\d{4}|\d\d?[:h.]\d\d|\d\D+\d\d?\D+\d|\d\D{3,}\d"
_STARTS_AS_DATA = r"^['<>+-]?\d|\d:\d\d"
_BARE_NUMBER = r"'?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"
_BARE_UNIT = rf"[(\[]?(?:{UNIT})(?:/l)?[)\]]?"

TimeColumns = tuple[int, ...]  # one of stamps, or one of dates and one of clocks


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


@dataclass(frozen=True)
class TableShape:
    names: list[str]  # plain; all empty without a header
    above: pd.DataFrame  # the last rows before the body
    body: pd.DataFrame
    time: TimeColumns
    all_times: set[int]  # every column that holds a date or a time
    elapsed: Elapsed | None = None  # where the table has no dates

    @property
    def headers(self) -> list[str]:
        """The names with their own capitals, where one row holds them."""
        written = self.above.to_numpy()[-1] if len(self.above) else self.names
        pairs = zip(written, self.names, strict=True)
        return [cell if plain(cell) == name else name for cell, name in pairs]

    @property
    def is_utc(self) -> bool:
        """Samsung Health writes UTC, and beside it the wearer's offset as UTC-0400."""
        name, offset = self.names[self.time[-1]], self.offset_column
        if (
            offset is not None
            and self.names[offset].endswith("time_offset")
            and "local" not in name
        ):
            return bool(re.match(r"UTC[-+]\d{4}", self.body[offset].iloc[0])) or _says_utc(name)
        return _says_utc(name)

    @property
    def offset_column(self) -> int | None:
        """The column that has each row's offset from UTC."""
        named = (c for c, name in enumerate(self.names) if re.search(_OFFSET_NAME, name))
        filled = (c for c in named if len(self.body) and not self.elapsed)
        return next((c for c in filled if re.fullmatch(_OFFSET, self.body[c].iloc[0])), None)

    def offsets(self, rows: pd.DataFrame) -> np.ndarray | None:
        """Return the µs to add to UTC. A bare number needs its unit in the header."""
        if (column := self.offset_column) is None:
            return None
        codes, cells = pd.factorize(rows[column])
        ending = re.findall("[a-z]+", self.names[column])[-1]
        units = {1000: "ms"} | _UNITS
        unit = next((unit for unit, names in units.items() if re.fullmatch(names, ending)), 0)
        found = np.full(len(cells), np.nan)
        for number, cell in enumerate(cells):
            if unit and re.fullmatch(r"[-+]?\d+(?:\.\d+)?", cell):
                found[number] = float(cell) * unit
            elif parts := re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d):?([0-5]\d)", cell):
                found[number] = int(f"{parts[1]}1") * (
                    int(parts[2]) * HOUR + int(parts[3]) * MINUTE
                )
        return found[codes].astype(np.int64) if (np.abs(found) <= 14 * HOUR).all() else None

    def stamps(self, rows: pd.DataFrame) -> pd.Series:
        return self.elapsed.stamps(rows) if self.elapsed else stamp_cells(rows, self.time)


def _says_utc(name: str) -> bool:
    return bool(re.search(r"(?:utc|gmt)(?! ?[-+]\d)", name))


def sections(grid: pd.DataFrame) -> list[pd.DataFrame]:
    """Cut before each new header. One that merely repeats, as in pasted files, starts nothing."""
    numbered = reduce(np.logical_or, (starts_with_digit(cells) for _, cells in grid.items()))
    (rows,) = np.nonzero(~numbered)
    if rows.size < 2:
        return [grid]
    wordy = grid.iloc[: rows[-1] + 1].iloc[rows]  # the slice spares joining a long file's blocks
    for column in grid.columns:
        wordy = wordy[~wordy[column].str.contains(_STARTS_AS_DATA).to_numpy()]
    starts: list[int] = []
    current = None
    for row in wordy.index[(wordy != "").sum(axis=1) >= 2][:1000]:
        names, at = headers(wordy.loc[row]), grid.index.get_loc(row)
        below = grid.iloc[at + 1 : at + 3, matching(names, _TIME_NAME)].to_numpy().ravel()
        if names != current and any(re.search(r"\d{4}|\d:\d\d", cell) for cell in below):
            starts.append(at)
            current = names
    cuts = [0, *starts[1:MAX_SECTIONS], len(grid)]
    return [grid.iloc[start:stop] for start, stop in pairwise(cuts)]


def find_layout(grid: pd.DataFrame, where: object) -> TableShape:
    candidates = _time_columns(spread(grid, 400))
    names, above, body = _split_header(grid, candidates[0]) if candidates else ([], grid, grid)
    # A number that could be a timestamp must be called one.
    timed = [
        columns
        for columns in candidates
        if _is_text(body, columns) or re.search(_TIME_NAME, names[columns[0]]) or not any(names)
    ]
    texts = [body[columns[0]].iloc[0] for columns in timed if _is_text(body, columns)]
    if all(re.fullmatch(DURATION, text) for text in texts):
        undated = _without_dates(grid)
        if undated and all(columns[0] in undated.all_times for columns in timed):
            return undated
    if not timed:
        cause = "no column holds dates with times of day"
        remedy = "If its times count from a start, put their unit in the header, as time (hours)"
        raise UnrecognisedError(where, cause, remedy)
    time = next(
        (c for c in timed if re.search("local|display|^start.?date", names[c[0]])), timed[0]
    )
    return TableShape(names, above, body, time, {column for each in timed for column in each})


def _without_dates(grid: pd.DataFrame) -> TableShape | None:
    top = grid.head(MAX_TITLE_ROWS)
    numbers = sum(starts_with_digit(cells).astype(int) for _, cells in top.items())
    first = int(np.argmax(np.asarray(numbers) >= 2))
    if not first:
        return None
    above, body = grid.iloc[max(first - 3, 0) : first], grid.iloc[first:]
    for row in reversed(range(len(above))):  # a row of units may stand under the names
        names = _names(above.iloc[: row + 1])
        if elapsed := find_elapsed(names, body.head(ELAPSED_ROWS_JUDGED)):
            return TableShape(names, above, body, elapsed.columns, set(elapsed.all_times), elapsed)
    return None


def rough_times(layout: TableShape) -> np.ndarray:
    """The first rows' times, right within each day whatever the order of day and month."""
    try:
        parts = split_stamps(layout.stamps(layout.body.head(20_000)), "")
    except InputError:
        return np.array([], np.int64)
    if not parts.has_clock:
        return np.array([], np.int64)
    return (parts.days.max(axis=1) * DAY + parts.clock)[is_dated(parts.days)]


def stamp_cells(rows: pd.DataFrame, columns: TimeColumns) -> pd.Series:
    return rows[columns[0]] if len(columns) == 1 else joined(rows[columns[0]], rows[columns[1]])


def _is_text(rows: pd.DataFrame, columns: TimeColumns) -> bool:
    return len(columns) > 1 or not re.fullmatch(_BARE_NUMBER, rows[columns[0]].iloc[0])


def _looks_like_time(cells: pd.Series) -> pd.Series:
    numeric = cells.str.fullmatch(f"{_UNIX_TIME}|{_SPREADSHEET_DAYS}")
    return normalised(cells).str.fullmatch(STAMP) | numeric


def _time_columns(sample: pd.DataFrame) -> list[TimeColumns]:
    """Candidates, best first: a column of stamps, or a date column with a clock column."""
    columns = [c for c in sample.columns if sample[c].str.contains(_MAY_BE_TIME).any()]
    if not columns:
        return []
    # All columns in one call, since compiling these patterns costs more than using them.
    cells = normalised(pd.concat([sample[column] for column in columns]))

    def counts(found: pd.Series) -> dict[int, int]:
        by_column = found.to_numpy().reshape(len(columns), -1).sum(axis=1)
        return dict(zip(columns, by_column, strict=True))

    stamps = counts(_looks_like_time(cells))
    bare_dates = counts(cells.str.fullmatch(rf"(?i){DATE}(?:[ t]0?0:00(?::00)?)?"))
    clocks = counts(cells.str.fullmatch(f"(?i){CLOCK}") & cells.str.contains("[:h]"))
    most = max(stamps.values())
    if not most:
        return []
    dates = [c for c in columns if 0.6 * most < bare_dates[c] == stamps[c]]
    # The date nearest the clock: a date of birth may stand in the same table.
    pairs = [
        (min(dates, key=lambda date: abs(date + 0.5 - clock)), clock)
        for clock in columns
        if dates and clocks[clock] > 0.6 * most
    ]
    singles = [
        (c,)
        for c in columns
        if stamps[c] > 0.6 * most and c not in dates and sample[c].nunique() > min(2, most / 2)
    ]
    lower_half = sample.tail(len(sample) // 2 + 1)
    return sorted([*pairs, *singles], key=lambda found: not _is_text(lower_half, found))


def _split_header(
    grid: pd.DataFrame, time: TimeColumns
) -> tuple[list[str], pd.DataFrame, pd.DataFrame]:
    """The columns' names, the last rows before the data, and the data."""
    for rows in (100, 50_000):
        timed = _looks_like_time(stamp_cells(grid.head(rows), time)).to_numpy()
        # A title may carry a date too, but the row after it is not data.
        data = timed & np.r_[timed[1:], len(timed) == len(grid)]
        if data.any():
            break
    first = int(np.argmax(data if data.any() else timed))
    above, body = grid.iloc[max(first - 3, 0) : first], grid.iloc[first:]
    return _names(above), above, body


def _names(above: pd.DataFrame) -> list[str]:
    top = above.to_numpy().tolist()
    labelled = [
        number
        for number, row in enumerate(top)
        if sum(map(bool, row)) >= 2 and re.search(r"\w", "".join(row))
    ]
    if not labelled:
        return [""] * above.shape[1]
    header = labelled[-1]
    if len(labelled) > 1 and any(re.fullmatch(_BARE_UNIT, plain(cell)) for cell in top[header]):
        header = labelled[-2]  # a row of units under the names
    return [plain(" ".join(cells)).strip(" -") for cells in zip(*top[header:], strict=True)]
