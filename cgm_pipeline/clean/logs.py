"""The entries that a format found become doses and meals on the timeline, each counted once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.clean.basal import delivered_rates
from cgm_pipeline.data.clock import NO_TIME, Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import empty
from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS, LONG_ACTING
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.dates import NO_DAY, ORDERS
from cgm_pipeline.files.stamps import parse_stamps, split_stamps
from cgm_pipeline.formats.raw.log import (
    ENERGY,
    FAT,
    FIBRE,
    MARKS,
    MEAL,
    PROTEIN,
    RATES,
    TEMPORARY_PERCENT,
    TEMPORARY_RATE,
    Log,
)

# Well past what a pump or a pen gives at once, or a meal holds.
LARGEST = {
    BOLUS: 150,
    LONG_ACTING: 400,
    BASAL_RATE: 50,
    TEMPORARY_RATE: 50,
    TEMPORARY_PERCENT: 1000,
    CARBS: 1000,
    **dict.fromkeys([MEAL, *MARKS], 1),
    **dict.fromkeys([PROTEIN, FAT, FIBRE], 1000),
    ENERGY: 10_000,
}
SPAN_MARGIN = 2 * DAY  # a long-acting dose lasts that long, and some studies are a day off
IMPOSSIBLE_NUTRIENT = "impossible amount of a nutrient"
COPY = "copy of another entry"
_WRITTEN_MIDNIGHT = r"0[:h]00|0\.00\b|\d{10}"  # or a Unix time

WITHIN_A_FILE = MINUTE
# One export cuts the seconds off, or stamps a bolus's end. A loop doses no oftener than this.
BETWEEN_FILES = 2 * MINUTE
DECIMALS = 3


@dataclass(frozen=True)
class LogTiming:
    """What places a log's stamps."""

    zone: str | None = None
    date_order: str | None = None
    offset: int = 0
    span: tuple[int, int] | None = None  # of the CGM, which settles an open date order

    def near_span(self, times: np.ndarray) -> np.ndarray:
        if self.span is None:
            return np.ones(times.shape, bool)
        return (times >= self.span[0] - SPAN_MARGIN) & (times <= self.span[1] + SPAN_MARGIN)


def clean_entries(
    log: Log, entries: pd.DataFrame, timing: LogTiming, where: object, notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """Return one patient's `time` (µs, rising), `kind` and `amount`, and whether in UTC."""
    if log.warning:
        notes.warn("log_format", log.warning)
    entries = _with_possible_amounts(entries, where, notes)
    entries, utc = placed_entries(log, entries, timing, where, notes)
    if entries.empty:
        return empty("entries"), utc
    copy = copies_within(entries)
    notes.drop(COPY, copy.sum())
    events = delivered_rates(entries[~copy], notes)
    return events.astype({"kind": "str"}).reset_index(drop=True), utc


def clean_foods(
    log: Log, entries: pd.DataFrame, timing: LogTiming, where: object, notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """Return the names and nutrients of meals, with their `label`, as `clean_entries` would."""
    entries, utc = placed_entries(log, entries, timing, where, notes)
    possible = entries["amount"].between(0, entries["kind"].map(LARGEST).astype(float))
    notes.drop(IMPOSSIBLE_NUTRIENT, (~possible).sum())
    entries = entries[possible & ~copies_within(entries)] if len(entries) else entries
    return entries[["time", "kind", "amount", "label"]].astype({"time": "int64"}), utc


def placed_entries(
    log: Log, entries: pd.DataFrame, timing: LogTiming, where: object, notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """Return the entries that can be placed, with a rising `time`, and whether that is UTC."""
    entries, order = _with_a_time(entries, log.date_order, timing, where, notes)
    if entries.empty:
        return entries.assign(time=0), log.utc
    stamps = parse_stamps(entries["stamp"], where, order, Notes())
    utc = stamps.utc or log.utc
    entries = entries.assign(time=stamps.times).sort_values("time", kind="stable")
    # Sorted, since unlike a sensor's rows a log's tell nothing about a repeated hour.
    entries["time"] = Clock(timing.zone, utc=utc).place(
        entries["time"].to_numpy(), timing.offset, notes
    )
    return entries[entries["time"] != NO_TIME], utc


def _with_possible_amounts(entries: pd.DataFrame, where: object, notes: Notes) -> pd.DataFrame:
    amounts = entries["amount"]
    possible = (amounts >= 0) & (amounts <= entries["kind"].map(LARGEST).astype(float))
    if (~possible).sum() > max(len(entries) / 2, 2):
        row = entries.index[~possible][0]
        cause = f"most amounts are text, or too large for U, U/h or g (first in row {row})"
        raise InputError(where, cause, "Write them as plain numbers in those units")
    notes.drop("not a number", amounts.isna().sum())
    notes.drop("impossible amount", (~possible & amounts.notna()).sum())
    return entries[possible]


def _with_a_time(
    entries: pd.DataFrame, order: str | None, timing: LogTiming, where: object, notes: Notes
) -> tuple[pd.DataFrame, str | None]:
    """Return the entries that have a date and a time of day, and their date order if known."""
    stamped = entries[entries["stamp"].str.contains(r"\d")]
    if stamped.empty:
        notes.drop("no time", len(entries))
        return stamped, order
    parts = split_stamps(stamped["stamp"], where)
    order = order or timing.date_order or _order_from_span(parts.days, timing)
    dated = (parts.days != NO_DAY).any(axis=1)
    if order and (parts.days[dated, ORDERS.index(order)] == NO_DAY).sum() <= 0.05 * dated.sum():
        dated = parts.days[:, ORDERS.index(order)] != NO_DAY  # a few slips of the hand
    if (~dated).sum() > max(len(stamped) / 2, 2):
        cause = f"most timestamps cannot be read, first in row {stamped.index[~dated][0]}"
        raise InputError(where, cause, "Write them as 2024-03-31 14:05")
    # A spreadsheet leaves out the clock at midnight, when a pump's schedule begins.
    timed = (parts.clock != 0) | stamped["stamp"].str.contains(_WRITTEN_MIDNIGHT).to_numpy()
    timed |= stamped["kind"].isin(RATES).to_numpy() & parts.has_clock
    notes.drop("unreadable timestamp", (~dated).sum())
    notes.drop("no time", len(entries) - len(stamped) + (dated & ~timed).sum())
    return stamped[dated & timed], order


def _order_from_span(days: np.ndarray, timing: LogTiming) -> str | None:
    """A log is too sparse to show its date order, but most of it must lie beside the CGM."""
    if timing.span is None:
        return None
    beside = timing.near_span(days.astype(np.int64).clip(-(10**6), 10**6) * DAY + timing.offset)
    counts = beside.sum(axis=0)
    best = int(np.argmax(counts))
    rivals = days[:, counts == counts[best]]
    return ORDERS[best] if counts[best] and not np.ptp(rivals, axis=1).any() else None


def copies_within(entries: pd.DataFrame) -> np.ndarray:
    """Say which of one file's entries, in order of time, repeat an earlier one."""
    same = [entries["kind"], entries["amount"].round(DECIMALS), entries["label"]]
    since_last = entries["time"].groupby([column.to_numpy() for column in same]).diff()
    is_dose = entries["minutes"].isna() & ~entries["kind"].isin(RATES)
    return np.asarray((since_last == 0) | (is_dose & (since_last < WITHIN_A_FILE)))


def copies_of(known: pd.DataFrame, events: pd.DataFrame) -> np.ndarray:
    """Say which of `events` are among `known`. Each known event accounts for one at most."""
    copy = np.zeros(len(events), bool)
    known_rows, times = _rows_by_amount(known), events["time"].to_numpy()
    all_known_times = known["time"].to_numpy()
    for amount, rows in _rows_by_amount(events).items():
        known_times = np.sort(all_known_times[known_rows.get(amount, [])])
        free = 0
        for row in rows[np.argsort(times[rows], kind="stable")] if known_times.size else ():
            free = max(free, int(np.searchsorted(known_times, times[row] - BETWEEN_FILES)))
            if free < known_times.size and known_times[free] <= times[row] + BETWEEN_FILES:
                copy[row] = True
                free += 1
    return copy


def _rows_by_amount(events: pd.DataFrame) -> dict[tuple[str, float], np.ndarray]:
    return events.round({"amount": DECIMALS}).groupby(["kind", "amount"]).indices
