"""Times that a wearable's file holds more than once: copies, a clock set back, coarse stamps."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import cadence
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, joined
from cgm_pipeline.data.units import HOUR, MINUTE

SHORTEST_PASS, LONGEST_SET_BACK = 10 * MINUTE, 26 * HOUR
MIN_ROWS = 3  # fewer are stray stamps, and no pass of the clock
MAX_PASSES = 200  # in a batch; with more, its rows are simply in no order
REMEMBERED_BATCHES = 8
COPY, RECORDED_TWICE = "repeated row, counted once", "second pass of a time recorded twice"
AVERAGED = "repeated timestamp, averaged"


def first_passes(batches: Iterator[Batch], notes: Notes) -> Iterator[Batch]:
    """Where the stamps step back over a time that is already recorded, keep the first pass.

    The average of two passes is a value that nobody measured.
    """
    recent: deque[list[Batch]] = deque(maxlen=REMEMBERED_BATCHES)
    for batch in batches:
        backs = np.flatnonzero(np.diff(batch.times) <= -SHORTEST_PASS) + 1
        if backs.size > min(MAX_PASSES, 0.05 * batch.times.size + 1):
            yield batch
            continue
        recent.append([])
        for start, stop in pairwise([0, *backs, batch.times.size]):
            run = batch.rows(slice(start, stop))
            for earlier in (earlier for runs in recent for earlier in runs):
                run = _without_overlap(run, earlier, notes)
            if run.times.size:
                recent[-1].append(run)
        if recent[-1]:
            yield joined(recent[-1])


def _without_overlap(run: Batch, earlier: Batch, notes: Notes) -> Batch:
    """Each column is judged apart, since a table may list one measure after another."""
    if not run.times.size or earlier.times[-1] - run.times[0] < SHORTEST_PASS:
        return run
    if run.times[-1] < earlier.times[0]:
        return run
    values, overlaps, same = {}, np.zeros(run.times.size, bool), True
    for name, column in run.values.items():
        first = pd.Series(earlier.values[name], earlier.times).dropna().sort_index(kind="stable")
        covered = _covered(run.times, first.index.to_numpy()) & ~np.isnan(column)
        rows = pd.MultiIndex.from_arrays([run.times[covered], column[covered]])
        same &= rows.isin(pd.MultiIndex.from_arrays([first.index, first])).sum() >= 0.9 * len(rows)
        values[name] = np.where(covered, np.nan, column)
        overlaps |= covered
    if overlaps.sum() < MIN_ROWS:
        return run
    notes.drop(COPY if same else RECORDED_TWICE, overlaps.sum())
    if not same:
        _warn_of_two_passes(earlier.times[-1] - run.times[0] + cadence(earlier.times), notes)
    emptied = overlaps & np.isnan(list(values.values())).all(axis=0)
    return replace(run, values=values).rows(~emptied)


def _covered(times: np.ndarray, recorded: np.ndarray) -> np.ndarray:
    """Say whether each time lies within an unbroken stretch of the rising times `recorded`."""
    if recorded.size < MIN_ROWS:
        return np.zeros(times.size, bool)
    before = recorded[np.maximum(np.searchsorted(recorded, times, "right") - 1, 0)]
    after = recorded[np.minimum(np.searchsorted(recorded, times), recorded.size - 1)]
    longest_step = max(1.5 * cadence(recorded), SHORTEST_PASS)
    return (before <= times) & (times <= after) & (after - before <= longest_step)


def _warn_of_two_passes(length: int, notes: Notes) -> None:
    amount = f"{length / HOUR:.3g} h" if length >= HOUR else f"{length / MINUTE:.0f} min"
    if length > LONGEST_SET_BACK:
        notes.warn(
            "recorded_twice",
            f"it records the same {amount} twice with different values, as two devices or two "
            "people would; the first was kept, so give each its own file",
        )
    else:
        notes.warn(
            "clock_set_back",
            f"the device's clock was set back {amount}, as after a flight or daylight saving; "
            "of the time that it recorded twice, the first pass was kept",
        )


def one_row_each(batches: Iterator[Batch], notes: Notes) -> Iterator[Batch]:
    """Sort the batches, and leave one row for each stamp."""
    held, rows, averaged = None, 0, notes.dropped.get(AVERAGED, 0)
    for batch in batches:
        rows += batch.times.size
        if held and batch.times[0] == held.times[-1]:  # one stamp's rows, split between two batches
            shared = held.times == held.times[-1]
            held, batch = held.rows(~shared), joined([held.rows(shared), batch])
        if held and held.times.size:
            yield _merged(held, notes)
        held = batch
    if held:
        yield _merged(held, notes)
    if (averaged := notes.dropped.get(AVERAGED, 0) - averaged) > 0.01 * rows:
        notes.warn(
            "averaged",
            f"{averaged:,} of its {rows:,} rows repeat a timestamp with another value, and were "
            "averaged; check that the stamps kept their seconds, and that it holds one person",
        )


def _merged(batch: Batch, notes: Notes) -> Batch:
    if np.all(batch.times[1:] > batch.times[:-1]):
        return batch
    batch = batch.rows(np.argsort(batch.times, kind="stable"))
    times, starts, sizes = np.unique(batch.times, return_index=True, return_counts=True)
    values = {}
    extra, differ = np.zeros(times.size, int), np.zeros(times.size, bool)
    for name, column in batch.values.items():
        known = ~np.isnan(column)
        counts = np.add.reduceat(known, starts, dtype=int)
        low, high = np.fmin.reduceat(column, starts), np.fmax.reduceat(column, starts)
        means = np.add.reduceat(np.where(known, column, 0), starts) / np.maximum(counts, 1)
        values[name] = np.where(high > low, means, low)
        extra, differ = np.maximum(extra, counts - 1), differ | (high > low)
    for twice in _sorted_passes(times, sizes, differ):
        for name, column in batch.values.items():
            values[name][twice] = column[starts[twice]]
        notes.drop(RECORDED_TWICE, twice.stop - twice.start)
        _warn_of_two_passes(np.ptp(times[twice]) + cadence(times[twice]), notes)
        extra[twice] = 0
    notes.drop(AVERAGED, extra[differ].sum())
    notes.drop(COPY, extra[~differ].sum())
    return replace(batch.rows(starts), values=values)


def _sorted_passes(times: np.ndarray, sizes: np.ndarray, differ: np.ndarray) -> Iterator[slice]:
    """Sorting a file whose clock was set back leaves one stretch in which every stamp is double."""
    edges = np.flatnonzero(np.diff(np.r_[False, sizes == 2, False])).reshape(-1, 2)
    edges = edges[np.diff(edges)[:, 0] >= MIN_ROWS]
    if sizes.max() > 2 and np.mean(sizes > 2) > 0.01:  # coarse stamps
        return
    for start, stop in edges[times[edges[:, 1] - 1] - times[edges[:, 0]] >= SHORTEST_PASS]:
        if stop - start < times.size and differ[start:stop].mean() > 0.1:
            yield slice(start, stop)
