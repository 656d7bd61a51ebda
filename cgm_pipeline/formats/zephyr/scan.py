"""A fast path for long Zephyr files, as the device wrote them or as other programs save them."""

import re
from collections.abc import Iterator

import numpy as np

from cgm_pipeline.compiled import compiled
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.files import text
from cgm_pipeline.files.dates import ORDERS
from cgm_pipeline.files.grid import plain
from cgm_pipeline.formats.tables.timed import TimedTable

SHORTEST_STAMP = len("1/1/14 0:00:00")
_SKIP, _TIME = -1, -2  # what to do with a column that has no slot among the values
_LINE_END = re.compile(rb"\r+\n?|\n")
_TENS = 10.0 ** np.arange(23)  # all exact
_LF, _CR, _SPACE, _QUOTE, _PLUS, _COMMA, _MINUS, _POINT, _SLASH, _ZERO, _COLON = b'\n\r "+,-./0:'
_A, _E, _M, _P, _T = b"aempt"
_LOWER_CASE = 32


class IrregularLineError(Exception):
    """A line is not plain enough, so the general reader must take over."""


def scan_blocks(
    table: TimedTable, columns: list[str], order: str, notes: Notes
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield times (µs), and a row of values for each of `columns`."""
    start = table.sheet.document.text_start
    separator = text.find_separator(_LINE_END.sub(b"\n", start[:20_000]))
    slots = np.full(len(table.header), _SKIP)
    slots[[table.position(name) for name in columns]] = range(len(columns))
    slots[table.time[0]] = _TIME
    may_group = np.array([separator != "," or plain(name) in table.whole for name in columns], bool)
    for pieces in _whole_lines(table, separator, notes):
        capacity = sum(map(len, pieces)) // (SHORTEST_STAMP + slots.size)
        times, values = np.empty(capacity, np.int64), np.empty((len(columns), capacity))
        rows = 0
        for lines in pieces:
            layout = ord(separator), ORDERS.index(order), slots, may_group
            rows = _scan(np.frombuffer(lines, np.uint8), *layout, times, values, rows)
            if rows < 0:
                raise IrregularLineError
        yield times[:rows], values[:, :rows]


def _whole_lines(
    table: TimedTable, separator: str, notes: Notes
) -> Iterator[list[bytes | memoryview]]:
    """The lines below the header. The one across a seam goes alone, to save copying the block."""
    rest, to_skip = b"", table.header_row
    previous: list[bytes] = []
    for block in text.utf8_blocks(table.source, notes):
        if not to_skip and len(block) < text.MAX_LINE_BYTES and not _LINE_END.search(block):
            rest += block  # the last few bytes
            continue
        start = 0
        for _ in range(to_skip or 1):
            line_end = _LINE_END.search(block, start)
            if line_end is None:
                raise IrregularLineError
            start = line_end.end()
        end = max(block.rfind(b"\n"), block.rfind(b"\r", -text.MAX_LINE_BYTES)) + 1
        seam = b"" if to_skip else rest + block[:start]
        yield [seam, memoryview(block)[start:end]]
        rest, to_skip = block[end:], 0
        previous = (seam + block[max(start, end - 5000) : end]).rstrip().splitlines()[-1:]
        if len(rest) > text.MAX_LINE_BYTES:
            raise IrregularLineError
    if rest.strip():
        rows = text.split_rows(table.source, b"\n".join([*previous, rest]), separator)
        if text.is_cut_off(rows[-1], rows[0]):
            notes.warn("cut_off", text.CUT_OFF)
        else:
            yield [rest + b"\n"]


@compiled("i8(Array(u1, 1, 'C', readonly=True), i8, i8, i8[::1], b1[::1], i8[::1], f8[:, ::1], i8)")
def _scan(
    lines: np.ndarray,
    separator: int,
    order: int,
    slots: np.ndarray,
    may_group: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    row: int,
) -> int:
    """Parse whole lines from `row` on; return the next free row, or -1 at an irregular line.

    The text ends in a line ending, which stops every inner loop before the end of the array.
    The helpers are closures because numba inlines those.
    """

    def byte(at: int) -> int:
        return lines[np.uint64(at)]  # an unsigned index needs no check for negatives

    def is_digit(at: int) -> bool:
        return _ZERO <= byte(at) <= _ZERO + 9

    def ends_line(at: int) -> bool:
        return (byte(at) == _LF) | (byte(at) == _CR)

    def digits(at: int, number: int) -> tuple[int, int]:
        """`number` with the digits from `at` appended, and where they end."""
        while is_digit(at):
            number, at = number * 10 + (byte(at) - _ZERO), at + 1
        return number, at

    def is_same(at: int, other: int, size: int) -> bool:
        """For 12 to 24 bytes, as two overlapping halves: loops of a fixed length are unrolled."""
        change = 0
        for k in range(12):
            change |= byte(at + k) ^ byte(other + k)
        for k in range(12):
            change |= byte(at + size - 12 + k) ^ byte(other + size - 12 + k)
        return change == 0

    def past_spaces(at: int) -> int:
        while byte(at) == _SPACE:
            at += 1
        return at

    def whole_seconds(at: int) -> tuple[int, int]:
        """Seconds since 1970, or -1, and where they end."""
        a = b = c = hour = minute = second = 0
        for field in range(6):
            start = at
            number, at = digits(at, 0)
            if not 0 < at - start <= 4 or (field >= 4 and at - start != 2):
                return -1, at
            a, b, c, hour, minute, second = b, c, hour, minute, second, number
            if field < 5:
                mark = byte(at)
                if field < 2:
                    fits = _MINUS <= mark <= _SLASH
                elif field == 2:
                    fits = (mark == _SPACE) | (mark | _LOWER_CASE == _T)
                else:
                    fits = mark == _COLON
                if not fits:
                    return -1, at
                at += 1
        if a > 99 or order == 2:
            year, month, day = a, b, c
        else:
            year, month, day = (c, b, a) if order == 0 else (c, a, b)
        year += 2000 * (year < 100)
        length = 28 + (year % 4 == 0) if month == 2 else 30 + (month + month // 8) % 2
        if not (1970 <= year < 2100 and 0 < month < 13 and 0 < day <= length):
            return -1, at
        if hour > 23 or minute > 59 or second > 59:
            return -1, at
        # Counting from March puts the leap day last.
        years, months = year - (month < 3), (month + 9) % 12
        days = 365 * years + years // 4 + (153 * months + 2) // 5 + day - 719_484
        return ((days * 24 + hour) * 60 + minute) * 60 + second, at

    def decimal(at: int, comma: bool, grouped: bool) -> tuple[float, int]:
        """A number, NaN if there is none, and where it ends; -1 if it is not plain."""
        negative = byte(at) == _MINUS
        start = at + negative
        number, at = digits(start, 0)
        if at == start:
            return np.nan, at
        power = 0
        if byte(at) == _POINT or (comma and byte(at) == _COMMA):
            mark, could_be_thousands = at, 0 < number < 1000 and (grouped or byte(at) == _COMMA)
            number, at = digits(at + 1, number)
            power = mark + 1 - at
            if could_be_thousands and power == -3:
                return np.nan, -1
        # Up to 15 digits the number and the power are exact, so the result is correctly rounded.
        if at - start > 15:
            return np.nan, -1
        if byte(at) | _LOWER_CASE == _E and (byte(at + 1) == _MINUS or byte(at + 1) == _PLUS):
            exponent, end = digits(at + 2, 0)
            power += -exponent if byte(at + 1) == _MINUS else exponent
            if not 2 < end - at < 6 or abs(power) >= _TENS.size:
                return np.nan, -1
            at = end
        value = number / _TENS[-power] if power < 0 else number * _TENS[power]
        return (-value if negative else value), at

    at, known_at, known_size, known_second = 0, 0, 0, 0
    while at < lines.size:
        first = at
        while byte(first) == separator:
            first += 1
        if ends_line(first):
            at = first + 1
            continue
        if row == times.size:
            return -1
        for column in range(slots.size):
            if column:
                if byte(at) != separator:
                    return -1
                at += 1
            at = past_spaces(at)
            quoted = byte(at) == _QUOTE
            at += quoted
            comma, slot = quoted | (separator != _COMMA), slots[column]
            if slot == _TIME:
                # At 250 Hz nearly every stamp repeats the one before, up to its milliseconds.
                is_room = 0 < known_size < lines.size - at
                if not (is_room and is_same(at, known_at, known_size)):
                    known_second, end = whole_seconds(at)
                    if known_second < 0 or end - at > 24:
                        return -1
                    known_at, known_size = at, end - at
                at, second, micros = at + known_size, known_second, 0
                if byte(at) == _POINT or (comma and byte(at) == _COMMA):
                    start = at + 1
                    micros, at = digits(start, 0)
                    if not 0 < at - start <= 6:
                        return -1
                    micros *= int(_TENS[6 - (at - start)])
                at = past_spaces(at)
                half = byte(at) | _LOWER_CASE
                if (half == _A) | (half == _P) and byte(at + 1) | _LOWER_CASE == _M:
                    hour = second // 3600 % 24
                    if hour <= 12:
                        second += 3600 * (hour % 12 + 12 * (half == _P) - hour)
                    at += 2
                times[row] = second * 1_000_000 + micros
            elif slot == _SKIP:
                stop = _QUOTE if quoted else separator
                while byte(at) != stop and not ends_line(at):
                    at += 1
            else:
                values[slot, row], at = decimal(at, comma, may_group[slot])
                if at < 0:
                    return -1
            if quoted and byte(at) != _QUOTE:
                return -1
            at = past_spaces(at + quoted)
        if not ends_line(at):
            return -1
        at, row = at + 1, row + 1
    return row
