"""Take the clock's digits out of timestamps, by arithmetic on their bytes.

What is left is the same all day, so the slow pattern that knows every spelling has to read only
one stamp a day.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cgm_pipeline.data.units import SECOND
from cgm_pipeline.files.cells import raw

MARKED_MINUTE = 77  # left in place of the minutes, to show that the pattern took them for minutes
_ZERO, _COLON = ord("0"), ord(":")
_BEFORE_HOUR = np.isin(np.arange(256), list(b" Tt_,")) | (np.arange(256) >= 0x80)
_BEFORE_FRACTION = np.isin(np.arange(256), list(b".,:"))


@dataclass(frozen=True)
class ClockDigits:
    """All zero where `taken` is false; those stamps are unchanged."""

    stamps: pa.Array
    taken: np.ndarray
    hour: np.ndarray
    minute: np.ndarray
    second: np.ndarray
    micros: np.ndarray


def take_clock_digits(stamps: pa.LargeStringArray) -> ClockDigits:
    """Turn "3/1/24 9:05:30.25 PM" into "3/1/24 0:77:00.00 PM"."""
    stamps = stamps.fill_null("")
    text, offsets = raw(stamps)
    text = np.append(text[offsets[0] : offsets[-1]], np.uint8(0))
    offsets = offsets - offsets[0]
    within = pc.find_substring(stamps, ":").to_numpy()
    colon, end, spare = offsets[:-1] + within, offsets[1:], text.size - 1

    def byte(step: int) -> np.ndarray:
        return np.where(colon + step < end, text.take(colon + step, mode="clip"), 0)

    def is_digit(step: int) -> np.ndarray:
        return byte(step) - _ZERO < 10  # unsigned, so smaller bytes wrap round

    def take(step: int, rows: np.ndarray, leave: int = 0) -> np.ndarray:
        at = np.where(rows, colon + step, spare)
        digits = (text[at] - _ZERO) * rows
        text[at] = _ZERO + leave
        return digits

    two_digit_hour = is_digit(-2)
    starts_clock = _BEFORE_HOUR[np.where(two_digit_hour, byte(-3), byte(-2))]
    taken = (within > 2) & starts_clock & is_digit(-1) & is_digit(1) & is_digit(2)
    with_seconds = taken & (byte(3) == _COLON) & is_digit(4) & is_digit(5)
    hour = 10 * take(-2, taken & two_digit_hour) + take(-1, taken)
    minute = 10 * take(1, taken, MARKED_MINUTE // 10) + take(2, taken, MARKED_MINUTE % 10)
    second = 10 * take(4, with_seconds) + take(5, with_seconds)
    micros = np.zeros(len(stamps), np.int64)
    in_fraction = with_seconds & _BEFORE_FRACTION[byte(6)]
    for place in range(1, 10):
        in_fraction &= is_digit(6 + place)
        if not in_fraction.any():
            break
        micros += take(6 + place, in_fraction) * np.int64(SECOND // 10**place)
    rest = pa.LargeStringArray.from_buffers(len(stamps), pa.py_buffer(offsets), pa.py_buffer(text))
    return ClockDigits(rest, taken, hour, minute, second, micros)
