"""A fast path for Zephyr files exactly as the device's software writes them."""

from collections.abc import Iterator

import numpy as np

from cgm_pipeline.compiled import compiled
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.text import CUT_OFF, MAX_LINE_BYTES

STAMP_BYTES = len("02/10/2014 10:56:44.420")


class NotAsWrittenError(Exception):
    """A line departs from the device's format, so the general reader must take over."""


def scan_blocks(
    source: Source, width: int, positions: list[int], notes: Notes
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield times (µs) and the values of the columns at `positions`, one row of values each."""
    slots = np.full(width, -1)
    slots[positions] = range(len(positions))
    rest = None
    for block in source.blocks(notes):
        start, end = block.find(b"\n") + 1, block.rfind(b"\n") + 1
        # The line across the seam goes alone, which saves copying the block.
        seam = b"" if rest is None or not start else rest + block[:start]
        rest = block[end:] if start else (rest or b"") + block
        if len(rest) > MAX_LINE_BYTES:
            raise NotAsWrittenError
        capacity = (len(seam) + end - start) // (STAMP_BYTES + 2 * width - 1)
        times, values = np.empty(capacity, np.int64), np.empty((len(positions), capacity))
        rows = 0
        for lines in (seam, memoryview(block)[start:end]):
            rows = _scan(np.frombuffer(lines, np.uint8), slots, times, values, rows)
            if rows < 0:
                raise NotAsWrittenError
        yield times[:rows], values[:, :rows]
    # The device ends every line, so even a last line that looks whole may lack digits.
    if rest and rest.strip(b"\0\x1a \r"):
        notes.warn(CUT_OFF)


@compiled("i8(Array(u1, 1, 'C', readonly=True), i8[::1], i8[::1], f8[:, ::1], i8)")
def _scan(
    text: np.ndarray, slots: np.ndarray, times: np.ndarray, values: np.ndarray, row: int
) -> int:
    """Parse whole lines from `row` on; return the next free row, or -1 at an irregular line.

    The text ends in a line feed, which stops every inner loop before the end of the array.
    """

    def byte(at: int) -> int:
        return text[np.uint64(at)]  # an unsigned index needs no check for negatives

    def digits(at: int, count: int) -> int:
        number, wrong = 0, False
        for k in range(count):
            digit = byte(at + k) - 48
            wrong |= (digit < 0) | (digit > 9)
            number = number * 10 + digit
        return -1 if wrong else number

    at, known_at, second = 0, -1, 0
    while at < text.size:
        if text.size - at <= STAMP_BYTES or row == times.size:
            return -1
        # At 250 Hz nearly every stamp repeats the one before, up to its milliseconds.
        change = int(known_at < 0)
        if known_at >= 0:
            for k in range(20):
                change |= byte(at + k) ^ byte(known_at + k)
        if change:
            day, month, year = digits(at, 2), digits(at + 3, 2), digits(at + 6, 4)
            h, m, s = digits(at + 11, 2), digits(at + 14, 2), digits(at + 17, 2)
            marks = (byte(at + 2), byte(at + 5), byte(at + 10), byte(at + 13), byte(at + 16))
            if marks != (47, 47, 32, 58, 58) or byte(at + 19) != 46:  # "// ::" and "."
                return -1
            if not (
                1970 <= year < 2100
                and 0 < month < 13
                and 0 <= h < 24
                and 0 <= m < 60
                and 0 <= s < 60
            ):
                return -1
            length = 28 + (year % 4 == 0) if month == 2 else 30 + (month + month // 8) % 2
            if not 0 < day <= length:
                return -1
            # Counting from March puts the leap day last.
            years, months = year - (month < 3), (month + 9) % 12
            days = 365 * years + years // 4 + (153 * months + 2) // 5 + day - 719_484
            second, known_at = ((days * 24 + h) * 60 + m) * 60 + s, at
        millis = digits(at + 20, 3)
        if millis < 0:
            return -1
        times[row] = (second * 1000 + millis) * 1000
        at += STAMP_BYTES

        for column in range(1, slots.size):
            if byte(at) != 44:  # ","
                return -1
            negative = byte(at + 1) == 45
            at += 1 + negative
            start, number, divisor = at, 0, 1.0
            while 48 <= byte(at) <= 57:
                number, at = number * 10 + (byte(at) - 48), at + 1
            if at == start:
                return -1
            if byte(at) == 46:
                at += 1
                while 48 <= byte(at) <= 57:
                    number, at, divisor = number * 10 + (byte(at) - 48), at + 1, divisor * 10
            # Up to 15 digits both numbers are exact, so their quotient is correctly rounded.
            if at - start > 15:
                return -1
            if slots[column] >= 0:
                values[slots[column], row] = (-number if negative else number) / divisor
        at += byte(at) == 13
        if byte(at) != 10:
            return -1
        at, row = at + 1, row + 1
    return row
