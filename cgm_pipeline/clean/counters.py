"""What each row of steps or energy stands for: an epoch, the total so far, or a whole day."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from cgm_pipeline.clean.amounts import A_TOTAL, LONGEST_INTERVAL, counted_once
from cgm_pipeline.data.cadence import steps_between
from cgm_pipeline.data.clock import wall_clock
from cgm_pipeline.data.measures import Measure
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

BUSIEST_DAY = 200 * MINUTE  # at the fastest pace; a larger number is no day's total
DAYS_JUDGED = 20_000


def as_amounts(
    batch: Batch, measures: Mapping[str, Measure], zone: str | None, notes: Notes
) -> Batch:
    """Make each row of these columns the amount of its own interval. The times are placed."""
    size, times = batch.times.size, batch.times
    ranks = np.zeros(size, np.int32) if batch.ranks is None else batch.ranks.astype(np.int32)
    lengths = np.zeros(size, np.int64) if batch.lengths is None else batch.lengths.copy()
    values = batch.values | {column: batch.values[column].astype(float) for column in measures}
    presumed = np.column_stack([times, times + MINUTE])
    devices, last_rank = [np.flatnonzero(ranks == rank) for rank in np.unique(ranks)], ranks.max()
    for column, measure in measures.items():
        amounts, fastest = values[column], measure.most_per_minute / MINUTE
        most = np.where(lengths > 0, np.maximum(lengths, MINUTE) * fastest, np.inf)
        for device in devices:
            rows = _in_order(device[(lengths[device] == 0) & ~np.isnan(amounts[device])], times)
            if not rows.size:
                continue
            own = times[rows]
            if _counts_up(amounts[rows], own, measure):
                verb = "are" if measure.name.endswith("s") else "is"
                cause = f"its {measure.name} {verb} a running total, so the rise from row to row"
                notes.warn("running_total", f"{cause} was taken")
                rows = rows[~_dropouts(amounts, rows, notes)]
                own = times[rows]
                since = np.diff(own, prepend=own[0]).clip(MINUTE)
                amounts[rows] = _rises(amounts[rows], since)
                most[rows] = np.maximum(since, _epoch(own)) * fastest
                presumed[rows] = np.column_stack([own - since.clip(max=LONGEST_INTERVAL), own])
                if devices[1:]:  # it only adds what no other device counted
                    amounts[rows[amounts[rows] == 0]] = np.nan
                    ranks[device] = last_rank + 1
                continue
            presumed[rows, 1] = own + min(_epoch(own), HOUR)
            most[rows] = _room(own) * fastest
            repeated, alone = _days_totals(own, amounts[rows], most[rows], measure, zone, batch.utc)
            notes.drop(A_TOTAL, repeated.size)
            amounts[rows[repeated]] = np.nan
            lengths[rows[alone]], most[rows[alone]] = _day_lengths(own[alone], zone), np.inf
        _drop_too_fast(amounts, most, measure, notes)
    emptied = _is_empty(values) & ~_is_empty(batch.values)
    # Where rows say whose or what they are, those of one time add up, and are not averaged.
    add_up = {"labels", "ranks", "lengths"} & set(batch.extras) and np.unique(times).size < size
    if lengths.any() or devices[1:] or add_up:
        batch = replace(batch, values=values, ranks=ranks, lengths=lengths)
        return counted_once(batch, list(measures), notes, presumed)
    return Batch(times, values, batch.utc, off=batch.off).rows(~emptied)


def _is_empty(values: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.asarray(np.logical_and.reduce([np.isnan(column) for column in values.values()]))


def _in_order(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A few steps back are a clock's, and then the file's order is the true one."""
    is_shuffled = np.count_nonzero(np.diff(times[rows]) < -DAY / 2) or (
        np.count_nonzero(np.diff(times[rows]) < 0) > 0.02 * rows.size + 1
    )
    return rows[np.argsort(times[rows], kind="stable")] if is_shuffled else rows


def _epoch(times: np.ndarray) -> int:
    """Only records that follow each other show how long one lasts."""
    steps = steps_between(times)
    return int(np.quantile(steps, 0.25, method="lower")) if steps.size else HOUR


def _room(times: np.ndarray) -> np.ndarray:
    """Return the longest time that each row can stand for."""
    epoch, steps = _epoch(times), np.abs(np.diff(times))
    if not steps.any() or np.mean(steps[steps > 0] <= 1.1 * epoch) > 0.6:
        return np.full(times.size, min(max(epoch, MINUTE), LONGEST_INTERVAL))
    around = np.maximum(np.r_[steps, epoch], np.r_[epoch, steps])
    return around.clip(min(max(epoch, MINUTE), LONGEST_INTERVAL), LONGEST_INTERVAL)


def _counts_up(values: np.ndarray, times: np.ndarray, measure: Measure) -> bool:
    """A running total falls about once a day, and at rest it stands still above zero."""
    changes, large = np.diff(values), values[1:] > measure.most_per_minute
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if not large.any() or rises < 3 * (falls or 1) or np.mean(values > 0) < 0.3:
        return False
    stands = np.count_nonzero(large & (changes == 0))
    return bool(falls <= np.ptp(times) / DAY + 1 + rises / 10 and (rises >= 12 or stands >= rises))


def _dropouts(totals: np.ndarray, rows: np.ndarray, notes: Notes) -> np.ndarray:
    """Blank each single row at which the total collapses, only to go on where it was."""
    own, lost = totals[rows], np.zeros(rows.size, bool)
    lost[1:-1] = (own[1:-1] < own[:-2] / 2) & (own[2:] >= own[:-2])
    notes.drop("a running total that fell for one row", lost.sum())
    totals[rows[lost]] = np.nan
    return lost


def _rises(totals: np.ndarray, since: np.ndarray) -> np.ndarray:
    """After a restart the total is all new, but after a dip only what passes its peak is.

    What the first row has gathered is of no known time.
    """
    before = np.r_[0, totals[:-1]]
    restarts = (totals < before / 2) | ((totals < before) & (since > LONGEST_INTERVAL))
    peaks = pd.Series(totals).groupby(restarts.cumsum()).cummax().to_numpy()
    return np.where(restarts, totals, np.diff(peaks, prepend=np.nan))


def _days_totals(
    times: np.ndarray,
    values: np.ndarray,
    most: np.ndarray,
    measure: Measure,
    zone: str | None,
    utc: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Find the rows that repeat the sum of their day's other rows, and those that stand alone.

    Such a row is at midnight, or else holds more than an epoch can.
    """
    (large,) = np.nonzero(values > measure.most_per_minute)
    clock = wall_clock(times[large], zone) % DAY
    at_midnight = (clock == 0) | (clock >= DAY - MINUTE)
    if utc and not zone:
        at_midnight[:] = False
    suspect = at_midnight | (values[large] > most[large])
    rows, clock = large[suspect][:DAYS_JUDGED], clock[suspect][:DAYS_JUDGED]
    if not rows.size:
        return rows, rows
    others = np.setdiff1d(np.arange(times.size), rows)
    others = others[np.argsort(times[others], kind="stable")]
    so_far, at = np.r_[0, np.cumsum(values[others])], times[rows]

    def held(start: np.ndarray) -> np.ndarray:
        first, stop = np.searchsorted(times[others], [start, start + DAY])
        return np.asarray(so_far[stop] - so_far[first])

    in_day = held(at - clock)
    sums = np.array([in_day, held(at), held(at - DAY)])
    repeats = (np.abs(sums - values[rows]) <= 0.05 * values[rows]).any(axis=0)
    is_possible = values[rows] <= measure.most_per_minute * BUSIEST_DAY / MINUTE
    alone = ~repeats & (in_day == 0) & (clock == 0) & at_midnight[suspect][:DAYS_JUDGED]
    return rows[repeats], rows[alone & is_possible & (values[rows] > most[rows])]


def _day_lengths(midnights: np.ndarray, zone: str | None) -> np.ndarray:
    """A day on which the clocks change has an hour more or less."""
    on_the_wall = wall_clock(midnights + DAY, zone) - wall_clock(midnights, zone)
    return 2 * DAY - on_the_wall


def _drop_too_fast(amounts: np.ndarray, most: np.ndarray, measure: Measure, notes: Notes) -> None:
    if (too_fast := amounts > most).any():
        limit = f"over {measure.most_per_minute:g} {measure.unit} a minute"
        notes.drop(f"{measure.name}: {limit}", too_fast.sum())
        notes.warn(
            "too_fast",
            f"rows with {limit} were left out, {too_fast.sum():,} in all",
            "Check whether they are totals, or another device's",
        )
        amounts[too_fast] = np.nan
