"""A pump's schedule, temporary rates and pauses become the rates that it delivered.

A rate of NaN says that the record ends there, and that delivery is unknown until the next rate.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cgm_pipeline.data.basal import LONGEST_RATE
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import BASAL_RATE
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.formats.raw.log import (
    RATES,
    RESUMED,
    SUSPENDED,
    TEMPORARY_PERCENT,
    TEMPORARY_RATE,
    UNKNOWN_RATE,
)

LONGEST_MINUTES = 72 * 60
SLACK = MINUTE  # exports round a record's start and length to whole minutes
SLOWEST_SAMPLING, FEWEST_SAMPLES = 15 * MINUTE, 24
UNKNOWN_SCHEDULE = "percentage of an unknown basal rate"


def delivered_rates(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Lay temporary rates over the schedule, and pauses over both. Entries are in order of time."""
    kinds = entries["kind"]
    doses = entries.loc[~kinds.isin(RATES), ["time", "kind", "amount"]]
    if len(doses) == len(entries):
        return doses
    temporary = entries[kinds.isin([TEMPORARY_RATE, TEMPORARY_PERCENT])]
    schedule = _schedule(entries[kinds.isin([BASAL_RATE, UNKNOWN_RATE])], temporary.empty)
    rates = _with_temporary(schedule, temporary, notes)
    rates = _with_pauses(rates, entries[kinds.isin([SUSPENDED, RESUMED])])
    rates = rates[rates.notna() | rates.shift().notna()]
    delivered = pd.DataFrame({"time": rates.index, "kind": BASAL_RATE, "amount": rates.to_numpy()})
    return pd.concat([doses, delivered]).sort_values("time", kind="stable")


def _schedule(entries: pd.DataFrame, may_be_sampled: bool) -> pd.Series:
    """Return the rates by their times, with NaN after each that ends before the next begins."""
    entries = entries.drop_duplicates("time", keep="last")  # only the later was in force
    times = entries["time"].to_numpy(np.int64)
    rates = entries["amount"].where(entries["kind"] == BASAL_RATE).to_numpy(float)
    stated, steps = entries["minutes"].to_numpy(float) * MINUTE, np.diff(times)
    sampling = _sampling(steps, rates) if may_be_sampled else np.nan
    lengths = np.where(stated > 0, np.minimum(stated, LONGEST_MINUTES * MINUTE), sampling)
    stops = (
        lengths + np.where(stated > 0, SLACK, 2 * sampling) < np.append(steps, np.inf)[: times.size]
    )
    ends = times[stops] + lengths[stops].round().astype(np.int64)
    return pd.Series(np.r_[rates, np.full(ends.size, np.nan)], np.r_[times, ends]).sort_index()


def _sampling(steps: np.ndarray, rates: np.ndarray) -> float:
    """Return the interval of a log that writes the rate even when it has not changed, or NaN."""
    if steps.size < FEWEST_SAMPLES or (usual := float(np.median(steps))) > SLOWEST_SAMPLING:
        return np.nan
    is_even = np.mean(np.abs(steps - usual) <= SLACK) >= 0.95
    return usual if is_even and np.mean(np.diff(rates) == 0) >= 0.1 else np.nan


def _in_force(rates: pd.Series, times: np.ndarray) -> np.ndarray:
    return np.r_[np.nan, rates][np.searchsorted(rates.index, times, "right")]


def _with_temporary(schedule: pd.Series, temporary: pd.DataFrame, notes: Notes) -> pd.Series:
    if temporary.empty:
        return schedule
    starts = temporary["time"].to_numpy()
    minutes = temporary["minutes"].fillna(LONGEST_MINUTES).clip(0, LONGEST_MINUTES).to_numpy()
    # The next one cancels it; one of no length does nothing else.
    next_starts = np.r_[starts[1:], np.iinfo(np.int64).max]
    ends = np.minimum(starts + np.round(minutes * MINUTE).astype(np.int64), next_starts)

    changes = np.unique(np.r_[starts, ends, schedule.index])
    planned = _in_force(schedule, changes)
    latest = np.searchsorted(starts, changes, "right") - 1
    running = (latest >= 0) & (changes < ends[latest])
    amounts = temporary["amount"].to_numpy()[latest]
    is_share = (temporary["kind"] == TEMPORARY_PERCENT).to_numpy()[latest]
    is_share &= amounts != 0  # a rate of 0% is zero, even if the schedule is unknown
    rates = np.where(running, np.where(is_share, planned * amounts / 100, amounts), planned)
    notes.drop(UNKNOWN_SCHEDULE, np.unique(latest[running & np.isnan(rates)]).size)
    return pd.Series(rates, changes)


def _with_pauses(rates: pd.Series, marks: pd.DataFrame) -> pd.Series:
    """A pause without a length, which nothing resumes within a day, lasts until the next rate."""
    pauses = marks[marks["kind"] == SUSPENDED]
    if pauses.empty:
        return rates
    starts, stated = pauses["time"].to_numpy(np.int64), pauses["minutes"].to_numpy(float) * MINUTE

    def next_of(times: pd.Series | pd.Index) -> np.ndarray:
        return np.r_[times, starts[-1] + 2 * DAY][np.searchsorted(times, starts, "right")] - starts

    lengths = next_of(marks.loc[marks["kind"] == RESUMED, "time"])
    lengths = np.where(stated > 0, np.minimum(stated, lengths), lengths)
    lengths = np.where(lengths <= DAY, lengths, next_of(rates.index))
    ends = np.maximum.accumulate(starts + lengths.astype(np.int64))
    changes = np.unique(np.r_[starts, ends, rates.index])
    latest = np.searchsorted(starts, changes, "right") - 1
    is_paused = (latest >= 0) & (changes < ends[latest])
    return pd.Series(np.where(is_paused, 0, _in_force(rates, changes)), changes)


def continued(events: pd.DataFrame, others: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Where one file's record of the rate ends, take the rate that another file has in force."""
    for other in others:
        ends, theirs = events[events["amount"].isna()], other[other["kind"] == BASAL_RATE]
        if ends.empty or theirs.empty:
            continue
        times = theirs["time"].to_numpy()
        latest = times.searchsorted(ends["time"], "right") - 1
        lasts = np.append(np.diff(times) <= LONGEST_RATE, False)[latest]
        rates = pd.Series(theirs["amount"].to_numpy()[latest], ends.index)
        is_replaced = (times[latest] == ends["time"]) & rates.notna()
        events = events.fillna({"amount": rates[lasts]}).drop(ends.index[is_replaced])
    return events
