"""Amounts over intervals, such as steps: each counts once, however many devices counted it."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, joined
from cgm_pipeline.data.units import HOUR, MINUTE, SECOND

LONGEST_PIECE = 5 * MINUTE  # a longer interval's amount is spread over it
LONGEST_INTERVAL = 3 * HOUR  # beyond this it is a day's total, which says nothing of when
BLOCK_ROWS, REACH = 100_000, 2 * LONGEST_INTERVAL


def counted_once(batch: Batch, notes: Notes) -> Batch:
    """A row keeps the share of its amount that no device of a lower rank was recording.

    The result has one row for each time at which an interval, or a piece of one, starts.
    """
    ends = batch.times if batch.ends is None else batch.ends
    ranks = np.zeros(ends.size, np.int8) if batch.ranks is None else batch.ranks
    batch = Batch(batch.times, batch.values, batch.utc)
    notes.drop("unreadable timestamp", np.count_nonzero(batch.times == NO_TIME))
    order = np.argsort(batch.times, kind="stable")[np.count_nonzero(batch.times == NO_TIME) :]
    if not order.size:
        return batch.rows(order)
    starts, blocks = batch.times[order], []
    # Years of records are taken a block at a time, each with the rows that can reach into it.
    for first, stop in pairwise([*np.unique(starts[::BLOCK_ROWS]), starts[-1] + LONGEST_INTERVAL]):
        reach = np.searchsorted(starts, [first - REACH, stop + REACH])
        near = order[reach[0] : reach[1]]
        own_ends = np.maximum(ends[near], batch.times[near] + SECOND)
        spans = {"start": batch.times[near], "end": own_ends, "rank": ranks[near]}
        rows = pd.DataFrame(spans | batch.rows(near).values)
        blocks.append(_block(rows, first, stop, batch.utc, notes))
    return joined(blocks)


def _block(rows: pd.DataFrame, first: int, stop: int, utc: bool, notes: Notes) -> Batch:
    """Return the amounts from `first` until `stop`."""
    names, own = list(rows.columns[3:]), rows["start"].between(first, stop, inclusive="left")
    copy, total = rows.duplicated(), rows["end"] - rows["start"] > LONGEST_INTERVAL
    notes.drop("copy of another record", (own & copy).sum())
    notes.drop("a total over several hours", (own & total & ~copy).sum())
    rows, own = rows[~copy & ~total], own[~copy & ~total]
    share = _uncovered_share(*(rows[name].to_numpy() for name in ("start", "end", "rank")))
    notes.drop("counted by another device too", (own & (share == 0)).sum())
    rows, share = rows[share > 0], share[share > 0]

    start, length = rows["start"].to_numpy(), (rows["end"] - rows["start"]).to_numpy()
    pieces = -(-length // LONGEST_PIECE)
    row = np.repeat(np.arange(len(rows)), pieces)
    piece = np.arange(row.size) - (pieces.cumsum() - pieces)[row]
    times = start[row] + piece * length[row] // pieces[row] // SECOND * SECOND
    amounts = rows[names].mul(share / pieces, axis=0).iloc[row].groupby(times).sum(min_count=1)
    amounts = amounts.loc[first : stop - 1]
    values = {name: amounts[name].to_numpy() for name in names}
    return Batch(amounts.index.to_numpy(np.int64), values, utc)


def _uncovered_share(starts: np.ndarray, ends: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Return the share of each interval that no better device covers. `starts` must rise."""
    share = np.ones(starts.size)
    for rank in np.unique(ranks)[1:]:
        own, better = ranks == rank, ranks < rank
        until_start, until_end = (
            _covered_until(moments[own], starts[better], ends[better]) for moments in (starts, ends)
        )
        share[own] = 1 - (until_end - until_start) / (ends[own] - starts[own])
    return share


def _covered_until(moments: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Measure how much time the intervals cover between them before each moment."""
    ends = np.maximum.accumulate(ends)
    starts = np.r_[starts[0], np.maximum(starts[1:], ends[:-1])]  # now they do not overlap
    before = np.r_[0, np.cumsum(ends - starts)]
    last = np.maximum(np.searchsorted(starts, moments, "right") - 1, 0)
    return before[last] + np.clip(moments - starts[last], 0, (ends - starts)[last])
