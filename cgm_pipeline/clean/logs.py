"""The entries that a format found, to events on one timeline."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.clean.log_copies import copies_within
from cgm_pipeline.clean.rates import delivered_rates
from cgm_pipeline.data.cadence import to_timeline
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import DAY
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.dates import NO_DAY, ORDERS
from cgm_pipeline.files.stamps import NO_TIME, Stamps, parse_stamps, split_stamps
from cgm_pipeline.formats.log_options import BASAL_RATE, BOLUS, CARBS, LONG_ACTING
from cgm_pipeline.formats.raw.log import RATES, TEMPORARY_PERCENT, TEMPORARY_RATE, Log

# Well past what a pump or a pen gives at once, or a meal holds.
LARGEST = {
    BOLUS: 150,
    LONG_ACTING: 400,
    BASAL_RATE: 50,
    TEMPORARY_RATE: 50,
    TEMPORARY_PERCENT: 1000,
    CARBS: 1000,
}
SPAN_MARGIN = 2 * DAY  # a long-acting dose lasts that long, and some studies are a day off
COPY = "copy of another entry"
_WRITTEN_MIDNIGHT = r"0[:h]00|0\.00\b|\d{10}"  # or a Unix time


@dataclass(frozen=True)
class Clock:
    """How to place a log's stamps."""

    zone: str | None = None
    date_order: str | None = None
    offset: int = 0
    span: tuple[int, int] | None = None  # of the CGM, which settles an open date order

    def near_span(self, times: np.ndarray) -> np.ndarray:
        if self.span is None:
            return np.ones(times.shape, bool)
        return (times >= self.span[0] - SPAN_MARGIN) & (times <= self.span[1] + SPAN_MARGIN)


def no_events() -> pd.DataFrame:
    types = {"time": "int64", "kind": "str", "amount": "float64"}
    return pd.DataFrame(columns=list(types)).astype(types)


def clean(
    log: Log, entries: pd.DataFrame, clock: Clock, where: object, notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """One patient's `entries` as `time` (µs, rising), `kind` and `amount`; and whether in UTC."""
    if log.warning:
        notes.warn(log.warning)
    entries = _with_possible_amounts(entries, where, notes)
    entries, utc = on_timeline(log, entries, clock, where, notes)
    if entries.empty:
        return no_events(), utc
    copy = copies_within(entries)
    notes.drop(COPY, copy.sum())
    events = delivered_rates(entries[~copy], notes)
    # Of two rates at one time, only the later was in force.
    replaced = (events["kind"] == BASAL_RATE) & events.duplicated(["time", "kind"], keep="last")
    return events[~replaced].astype({"kind": "str"}).reset_index(drop=True), utc


def on_timeline(
    log: Log, entries: pd.DataFrame, clock: Clock, where: object, notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """The entries that can be placed, with their `time` (µs, rising); and whether in UTC."""
    entries, order = _with_a_time(entries, log.date_order, clock, where, notes)
    if entries.empty:
        return entries.assign(time=0), log.utc
    stamps = parse_stamps(entries["stamp"], where, order, Notes())
    utc = stamps.utc or log.utc
    entries = entries.assign(time=stamps.times).sort_values("time", kind="stable")
    # Sorted, since unlike a sensor's rows a log's tell nothing about a repeated hour.
    sorted_stamps = Stamps(entries["time"].to_numpy(), utc)
    entries["time"] = to_timeline(sorted_stamps, clock.zone, clock.offset, notes)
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
    entries: pd.DataFrame, order: str | None, clock: Clock, where: object, notes: Notes
) -> tuple[pd.DataFrame, str | None]:
    """The entries that have a date and a time of day, and the order of their dates if known."""
    stamped = entries[entries["stamp"].str.contains(r"\d")]
    if stamped.empty:
        notes.drop("no time", len(entries))
        return stamped, order
    parts = split_stamps(stamped["stamp"], where)
    order = order or clock.date_order or _order_from_span(parts.days, clock)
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


def _order_from_span(days: np.ndarray, clock: Clock) -> str | None:
    """A log is too sparse to show its date order, but most of it must lie beside the CGM."""
    if clock.span is None:
        return None
    beside = clock.near_span(days.astype(np.int64).clip(-(10**6), 10**6) * DAY + clock.offset)
    counts = beside.sum(axis=0)
    best = int(np.argmax(counts))
    rivals = days[:, counts == counts[best]]
    return ORDERS[best] if counts[best] and not np.ptp(rivals, axis=1).any() else None
