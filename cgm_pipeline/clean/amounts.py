"""Amounts over intervals, such as steps: each counts once, however many devices counted it."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import covered_until
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, joined
from cgm_pipeline.data.units import HOUR, MINUTE, SECOND

LONGEST_PIECE = 5 * MINUTE  # a longer interval's amount is spread over it, unless it is an epoch
LONGEST_INTERVAL = 3 * HOUR  # beyond this it is a day's total, which says nothing of when
LONGEST_TOTAL = 26 * HOUR
NOTABLE_TOTAL = 200  # steps or kcal; a device may merge still hours into one row with fewer
BLOCK_ROWS, REACH = 100_000, 2 * LONGEST_INTERVAL
A_TOTAL, COUNTED_TWICE = "a total over several hours", "counted by another device too"
_OVERFULL = "activities that outlast their interval"


def counted_once(
    batch: Batch, amounts: Collection[str], notes: Notes, presumed: np.ndarray | None = None
) -> Batch:
    """A row keeps the share of its amount that no device of a lower rank was counting.

    The result has one row for each time at which an interval, or a piece of one, starts. Columns
    other than `amounts` are averaged there. `presumed` has the [start, end] of each row, for the
    rows whose file gives no length.
    """
    size = batch.times.size
    lengths = np.zeros(size, np.int64) if batch.lengths is None else batch.lengths
    if presumed is None:
        presumed = np.column_stack([batch.times, batch.times + SECOND])

    def rows_at(at: np.ndarray) -> pd.DataFrame:
        own, stated = batch.rows(at), lengths[at] > 0
        columns = {
            "start": own.times,
            "length": lengths[at],
            "from": np.where(stated, own.times, presumed[at, 0]),
            "until": np.where(stated, own.times + lengths[at], presumed[at, 1]),
            "rank": 0 if own.ranks is None else own.ranks,
            "label": 0 if own.labels is None else own.labels,
            "weight": np.nan if own.weights is None else own.weights,
            "off": False if own.off is None else own.off,
        }
        return pd.DataFrame(columns | {_key(name): column for name, column in own.values.items()})

    order, keys = np.argsort(batch.times, kind="stable"), [_key(name) for name in amounts]
    is_total = lengths[order] > LONGEST_INTERVAL
    short, found = order[~is_total], Notes()
    starts, piece = batch.times[short], _longest_piece(lengths[short])
    blocks = [_as_batch(_merged(_pieces(rows_at(short[:0]), keys, piece), keys), batch)]
    # Years of records are taken a block at a time, each with the rows that can reach into it.
    for first, stop in pairwise([*np.unique(starts[::BLOCK_ROWS]), *(starts[-1:] + REACH)]):
        near = short[slice(*np.searchsorted(starts, [first - REACH, stop + REACH]))]
        pieces = _pieces(_block(rows_at(near), keys, first, stop, found), keys, piece)
        blocks.append(_as_batch(_merged(pieces, keys).loc[first : stop - 1], batch))
    result = joined(blocks)
    notes += (note for note in found if note.code != _OVERFULL)
    if (overfull := found.dropped.get(_OVERFULL, 0)) > 0.05 * size:
        notes.warn(
            "overfull_intervals",
            f"in {overfull:,} of its {size:,} rows the activities together last longer than their "
            "interval, as when two records are mixed; their amounts were added all the same",
            "Check the export for another device's or person's rows",
        )
    if not is_total.any():
        return result
    rest = _unexplained(rows_at(order[is_total]), result, amounts, notes)
    if rest.empty:
        return result
    finer = {"time": result.times, "length": result.lengths, "wait": result.waits, "weight": 1.0}
    finer |= {_key(name): column for name, column in result.values.items()}
    finer["off"] = False if result.off is None else result.off
    both = pd.concat([pd.DataFrame(finer), _pieces(rest, keys, piece)], ignore_index=True)
    return _as_batch(_merged(both, keys), batch)


def _key(name: str) -> str:
    """A user's column may be called anything, so its name is set apart from ours."""
    return f"value:{name}"


def _levels(rows: pd.DataFrame, amounts: list[str]) -> list[str]:
    return [key for key in rows.columns if key.startswith(_key("")) and key not in amounts]


def _longest_piece(lengths: np.ndarray) -> int:
    """A device that writes epochs of one length keeps them whole."""
    usual = int(np.median(lengths)) if lengths.size >= 24 else 0
    is_epoch = LONGEST_PIECE < usual <= HOUR and np.mean(lengths == usual) > 0.9
    return usual if is_epoch else LONGEST_PIECE


def _block(
    rows: pd.DataFrame, amounts: list[str], first: int, stop: int, notes: Notes
) -> pd.DataFrame:
    """Leave each row its own share. Only the rows from `first` until `stop` are counted as lost."""
    own = rows["start"].between(first, stop, inclusive="left")
    copy = rows.duplicated([column for column in rows.columns if column not in ("from", "until")])
    notes.drop("copy of another record", (own & copy).sum())
    rows, own, levels = rows[~copy], own[~copy], _levels(rows, amounts)
    if rows["weight"].notna().any():
        spent = rows.groupby(["start", "rank"])["weight"].transform("sum")
        overfull = (rows["length"] > 0) & (spent > 1.1 * rows["length"])
        notes.drop(_OVERFULL, (own & overfull).sum())
        rows.loc[overfull, levels] = np.nan
    had = rows[amounts].notna().any(axis=1)
    for key in amounts:
        share = _uncovered_share(rows, key)
        # Where the file gives no ends, the overlap is too uncertain to be divided.
        share = np.where((rows["length"] > 0) | (share == 1), share, 0)
        rows[key] = (rows[key] * share).where(share > 0)
    notes.drop(COUNTED_TWICE, (own & had & rows[amounts].isna().all(axis=1)).sum())
    return rows.dropna(subset=[*amounts, *levels], how="all")


def _uncovered_share(rows: pd.DataFrame, key: str) -> np.ndarray:
    """Return the share of each interval in which no better device counted anything."""
    starts, ends, ranks = (rows[name].to_numpy() for name in ("from", "until", "rank"))
    share, counting = np.ones(starts.size), rows[key].to_numpy() > 0
    for rank in np.unique(ranks)[1:]:
        own, better = ranks == rank, (ranks < rank) & counting
        until = (covered_until(at[own], starts[better], ends[better]) for at in (ends, starts))
        share[own] = 1 - np.subtract(*until) / (ends[own] - starts[own])
    return share


def _pieces(rows: pd.DataFrame, amounts: list[str], longest: int) -> pd.DataFrame:
    """Cut the intervals. No piece is known before the whole of its interval has ended."""
    start, length = rows["start"].to_numpy(), rows["length"].to_numpy()
    counts = np.maximum(-(-length // longest), 1)
    row = np.repeat(np.arange(len(rows)), counts)
    piece = np.arange(row.size) - (counts.cumsum() - counts)[row]
    begun, ended = (n * length[row] // counts[row] // SECOND * SECOND for n in (piece, piece + 1))
    pieces = rows[["weight", "off", *amounts, *_levels(rows, amounts)]].iloc[row]
    pieces[amounts] = pieces[amounts].div(counts[row], axis=0)
    if rows["rank"].nunique() > 1:  # devices differ in their epochs, so each row keeps its own
        ended = np.where(length[row] > 0, ended, (rows["until"].to_numpy() - start)[row])
    waits = np.maximum(length[row], ended) - begun
    pieces = pieces.assign(time=start[row] + begun, length=ended - begun, wait=waits)
    return pieces.reset_index(drop=True)


def _merged(pieces: pd.DataFrame, amounts: list[str]) -> pd.DataFrame:
    by_time = pieces.groupby("time")
    table = by_time[["length", "wait", "off"]].max().join(by_time[amounts].sum(min_count=1))
    for key in _levels(pieces, amounts):
        weights = pieces["weight"].fillna(1).clip(lower=1).where(pieces[key].notna())
        parts = pd.DataFrame({"total": pieces[key] * weights, "weight": weights})
        sums = parts.groupby(pieces["time"]).sum(min_count=1)
        table[key] = sums["total"] / sums["weight"]
    return table


def _as_batch(table: pd.DataFrame, like: Batch) -> Batch:
    return Batch(
        table.index.to_numpy(np.int64),
        {name: table[_key(name)].to_numpy(float) for name in like.values},
        like.utc,
        lengths=table["length"].to_numpy(np.int64),
        waits=table["wait"].to_numpy(np.int64),
        off=None if like.off is None else table["off"].to_numpy(bool),
    )


def _unexplained(
    totals: pd.DataFrame, finer: Batch, amounts: Collection[str], notes: Notes
) -> pd.DataFrame:
    """Return what is left of each total of which the finer records hold less than half."""
    count, keys = len(totals), [_key(name) for name in amounts]
    is_too_long = (totals["length"] > LONGEST_TOTAL).any()
    # A total that was written several times during its day counts as it last stood.
    totals = totals[totals["length"] <= LONGEST_TOTAL].sort_values(keys[0], kind="stable")
    totals = totals.drop_duplicates(["start", "rank", "label"], keep="last")
    totals[_levels(totals, keys)] = np.nan
    first, stop = (np.searchsorted(finer.times, totals[edge]) for edge in ("from", "until"))
    at_odds = np.zeros(len(totals), bool)
    for name, key in zip(amounts, keys, strict=True):
        so_far = np.r_[0, np.nancumsum(finer.values[name])]
        held, whole = so_far[stop] - so_far[first], totals[key].to_numpy()
        share = _uncovered_share(totals, key)
        is_used = ((held < whole / 2) | (stop == first)) & (share > 0.05)
        at_odds |= ~is_used & (share > 0.05) & (held < 0.9 * whole)
        totals[key] = np.where(is_used, (whole - held) * share, np.nan)
    totals = totals.dropna(subset=keys, how="all")
    notes.drop(A_TOTAL, count - len(totals))
    if at_odds.any() or is_too_long:
        notes.warn(
            "totals_left_out",
            "some of its totals exceed its finer records or span several days, and were left out",
        )
    if (totals[keys] > NOTABLE_TOTAL).to_numpy().any():
        notes.warn(
            "totals_spread",
            f"for some hours or days it has little but a total of {' and '.join(amounts)}, which "
            "was spread evenly over that time; the day's sum holds, but the hours are unknown",
        )
    return totals
