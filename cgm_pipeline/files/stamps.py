"""Timestamps from text, as microseconds since 1970 on the file's own clock.

What is left is the same all day, so the slow pattern that knows every spelling has to read only
one stamp a day.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import DAY, HOUR, MINUTE, SECOND
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import (
    as_arrow,
    chunked,
    distinct,
    per_distinct,
    raw,
    spread,
    to_numbers,
)
from cgm_pipeline.files.dates import NO_DAY, ORDERS, choose_order, day_numbers, is_dated

_MORNING, _AFTERNOON = (
    r"a\.? ?m\.?|上午|午前|오전|vorm\.|π\.μ\.",
    r"p\.? ?m\.?|下午|午後|오후|nachm\.|μ\.μ\.",
)
_HALF = f"{_MORNING}|{_AFTERNOON}"
CLOCK = (
    rf"(?P<before>{_HALF})? ?(?P<h>\d\d?)[:.h](?P<m>\d\d)"
    rf"(?:[:.](?P<s>\d\d)(?:[.,:](?P<f>\d{{1,9}}))?)?"
    rf" ?(?P<after>{_HALF})? ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?"
)
_LETTER = r"[^\x00-@\[-`{-\x7f]"  # or anything beyond ASCII; \pL is slow to compile
DATE = (
    r"(?:\pL+\.?,? )?(?:\d{1,4} ?[-/.年년] ?\d\d? ?[-/.月월] ?\d{1,4}[.日일]?|(?:19|20)\d{6}"
    r"|\d{1,4}\pL{0,2}[-/. ]*(?:de )?\pL{3,}[-/., ]*(?:de )?\d{1,4}"
    r"|\pL{3,}\.? \d\d?\pL{0,2},? \d{2,4})"
).replace(r"\pL", _LETTER)
_ZONE_NAME = r" ?[\[(][a-z][\w/+\- ]*[\])]"  # [Europe/London] or (BST); the offset before it counts
STAMP = rf"(?i)^(?P<date>{DATE})(?:(?:[ t,_:]+| - | at ){CLOCK}(?P<named>{_ZONE_NAME})?)?$"
_NUMERIC = r"[0-9]+(?:[.,][0-9]+)?(?:[eE]\+?[0-9]+)?"
_COMPACT = r"^(20\d{6})(\d\d)(\d\d)(\d\d)?$"  # 202403011405, with or without seconds
_ROUNDED = r"[0-9][.,][0-9]{1,7}[eE]\+?[0-9]+"  # 1.70928E+09
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d[:.\d]*(?P<zone>Z|[-+][\d:]+)?")
_YEAR_2000, _YEAR_2200 = 10_957, 84_006  # days since 1970
_PIECE = 1 << 16  # stamps at a time, which bounds the memory of the steps between
_UNIX_SECONDS, _EXCEL_DAYS, _EXCEL_1970 = (6e8, 4.2e9), (32_000, 74_000), 25_569

MARKED_MINUTE = 77  # left in place of the minutes, to show that the pattern took them for minutes
_ZERO, _COLON = ord("0"), ord(":")
_BEFORE_HOUR = np.isin(np.arange(256), list(b" Tt_,")) | (np.arange(256) >= 0x80)
_BEFORE_FRACTION = np.isin(np.arange(256), list(b".,:"))


@dataclass(frozen=True)
class Stamps:
    times: np.ndarray  # NO_TIME where unreadable
    utc: bool


def normalised(cells: pd.Series) -> pd.Series:
    return cells.str.replace("[ \u00a0\u202f]+", " ", regex=True).str.lstrip("'")


def joined(dates: pd.Series, clocks: pd.Series) -> pd.Series:
    """One stamp from a date column and a time column."""
    return (per_distinct(dates, _bare_dates) + " " + clocks).where(clocks != "", "")


def _bare_dates(dates: pd.Series) -> pd.Series:
    day = dates.str.replace(r"[ T]0?0:00(:00)?$", "", regex=True)
    serial = day.str.fullmatch(r"[3-6][0-9]{4}")  # a spreadsheet's count of days
    if serial.any():
        days = day[serial].astype("int64").to_numpy() - _EXCEL_1970
        day[serial] = np.datetime_as_string(days.astype("datetime64[D]"))
    return day


@dataclass(frozen=True)
class StampParts:
    """Stamps before the date order is known."""

    days: np.ndarray  # rows by date order
    clock: np.ndarray
    utc_offset: np.ndarray  # NaN on a local clock
    has_clock: bool
    has_half: bool


def split_stamps(cells: pd.Series, where: object) -> StampParts:
    sample = normalised(spread(cells, 1000))
    if sample.str.fullmatch(_NUMERIC).sum() > len(sample) / 2:
        if not sample.str.fullmatch(_COMPACT).any():
            return _from_numbers(cells, where)
        cells = normalised(cells).str.replace(_COMPACT, r"\1 \2:\3:\4", regex=True).str.rstrip(":")
    pieces = [_from_text(cells.iloc[at : at + _PIECE]) for at in range(0, len(cells) or 1, _PIECE)]
    days, clock, offset, timed, half = map(np.concatenate, zip(*pieces, strict=True))
    # A spreadsheet leaves out the clock at midnight; elsewhere a bare date is no timestamp.
    has_clock = bool(timed.sum() >= is_dated(days).sum() / 2)
    return StampParts(days, clock, offset, has_clock, bool(half.any()))


def _from_text(cells: pd.Series) -> tuple[np.ndarray, ...]:
    """Days, clock and UTC offset, and which stamps have a clock and which an AM or PM."""
    digits = take_clock_digits(as_arrow(cells))
    codes, texts = distinct(digits.stamps)
    parts = pc.extract_regex(as_arrow(normalised(texts)), STAMP)

    def field(name: str) -> pa.Array:
        return pc.struct_field(parts, name).fill_null("")

    def given(name: str) -> np.ndarray:
        return pc.binary_length(field(name)).to_numpy() > 0

    def number(name: str) -> np.ndarray:
        return pc.utf8_lpad(field(name), 1, "0").cast(pa.int64()).to_numpy()

    date_codes, dates = distinct(field("date"))
    days = np.array([day_numbers(date) for date in dates], np.int64).reshape(-1, 3)[date_codes]
    days = days.take(codes, axis=0)
    hour, second = number("h")[codes] + digits.hour, number("s")[codes] + digits.second
    minute = number("m")[codes]
    misplaced = digits.taken & (minute != MARKED_MINUTE)
    minute = np.where(digits.taken, digits.minute, minute)
    half = (given("before") | given("after"))[codes]
    if half.any():
        words = field("before").to_pandas() + field("after").to_pandas()
        afternoon = words.str.fullmatch(_AFTERNOON, case=False).to_numpy()[codes]
        hour = np.where(half & (hour <= 12), hour % 12 + 12 * afternoon, hour)
    fraction = pc.utf8_slice_codeunits(pc.utf8_rpad(field("f"), 6, "0"), 0, 6).cast(pa.int64())
    clock = hour * HOUR + minute * MINUTE + second * SECOND
    clock += fraction.to_numpy()[codes] + digits.micros
    # A zone's name alone is not understood, and must not pass for the local clock.
    misplaced |= (given("named") & ~given("sign") & ~given("utc"))[codes]
    days[misplaced | (clock > DAY) | (minute > 59) | (second > 60)] = NO_DAY
    west = pc.equal(field("sign"), "-").to_numpy(zero_copy_only=False)
    shift = np.where(west, -1, 1) * (number("zh") * HOUR + number("zm") * MINUTE)
    offset = np.where(given("sign") | given("utc"), shift, np.nan)
    return days, clock, offset[codes], given("h")[codes], half


def parse_stamps(cells: pd.Series, where: object, order: str | None, notes: Notes) -> Stamps:
    """Parse a column. A few unreadable cells become NO_TIME; many are an error."""
    if stamps := _from_iso(cells):
        return stamps
    parts = split_stamps(cells, where)
    clock, offset = parts.clock, parts.utc_offset
    days = parts.days[:, ORDERS.index(choose_order(parts.days, clock, order, where, notes))]
    valid = days != NO_DAY
    # Studies shift whole files to before 1970; among later dates, such a one is a clock's reset.
    if (days[valid] > _YEAR_2000).sum() > valid.sum() / 2:
        valid &= days >= 0
    if not valid.any() or (~valid).sum() > max(0.05 * valid.size, 2):
        row = cells.index[~valid][0]
        cause = (
            f"{(~valid).sum():,} of {valid.size:,} timestamps cannot be read, first in row {row}"
        )
        raise InputError(where, cause, "Use the original export, or write them as 2024-03-31 14:05")
    if not parts.has_clock:
        raise InputError(where, "the dates have no time of day", "Use the original export")
    zoned = ~np.isnan(offset[valid])
    if zoned.any() and not zoned.all():
        cause = "some timestamps name their zone and others do not"
        raise InputError(where, cause, "Write them all one way")
    if not parts.has_half:
        _refuse_bare_twelve_hours(days[valid], clock[valid] // HOUR, where)
    times = np.where(valid, days * DAY + clock - np.nan_to_num(offset).astype(np.int64), NO_TIME)
    return Stamps(times, bool(zoned.any()))


def _from_iso(cells: pd.Series) -> Stamps | None:
    """A short cut for a column of faultless ISO 8601, about which nothing can be in doubt."""
    if len(cells) < 24:
        return None
    texts = chunked(cells)
    first = _ISO.fullmatch(cells.iloc[0])
    if not first or texts.null_count:
        return None
    kind = pa.timestamp("us", "UTC" if first["zone"] else None)
    try:
        times = texts.cast(kind).cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    # An hour past 12 shows that no AM and PM were lost.
    on_24_hours = first["zone"] or (times[:100_000] % DAY >= 13 * HOUR).any()
    if not on_24_hours or times.min() < 0 or times.max() // DAY >= _YEAR_2200:
        return None
    return Stamps(np.require(times, requirements="W"), bool(first["zone"]))


def _from_numbers(cells: pd.Series, where: object) -> StampParts:
    """Unix time in seconds to nanoseconds, or a spreadsheet's count of days."""
    if spread(cells, 1000).str.fullmatch(_ROUNDED).any():
        cause = "a spreadsheet has rounded the timestamps to a few digits"
        raise InputError(where, cause, "Use the original export")
    values = to_numbers(cells)
    middle = np.nanmedian(values)
    excel = _EXCEL_DAYS[0] < middle < _EXCEL_DAYS[1]
    if excel:
        seconds = np.round((values - _EXCEL_1970) * 86_400)
    else:
        seconds = values / 1000 ** np.clip(np.log10(max(middle, 1) / _UNIX_SECONDS[0]) // 3, 0, 3)
    valid = (seconds > _UNIX_SECONDS[0]) & (seconds < _UNIX_SECONDS[1])
    day, clock = np.divmod(np.round(np.where(valid, seconds, 0) * SECOND).astype(np.int64), DAY)
    days = np.repeat(np.where(valid, day, NO_DAY)[:, None], 3, axis=1)
    offset = np.full(len(cells), np.nan if excel else 0.0)
    return StampParts(days, clock, offset, bool(clock.any()), True)


def _refuse_bare_twelve_hours(days: np.ndarray, hours: np.ndarray, where: object) -> None:
    if hours.min() != 1 or hours.max() != 12:
        return
    wraps = (np.abs(np.diff(hours)) == 11) & (np.diff(days) == 0)
    if 0 < wraps.sum() <= 2 * np.unique(days).size:
        cause = "the times are on a 12-hour clock without AM or PM"
        raise InputError(where, cause, "Save the file with 24-hour times")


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
