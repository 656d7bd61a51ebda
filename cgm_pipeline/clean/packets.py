"""Time heartbeats whose intervals were stamped as they reached a phone.

A packet arrives late and may hold several beats, so the sum of the intervals times the beats.
The stamps' lag behind that sum shows the rest. A delay raises the lag for a while, and a lost
packet raises it for good.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch
from cgm_pipeline.data.units import HOUR, MINUTE, SECOND
from cgm_pipeline.errors import InputError

ONE_PACKET = SECOND // 10  # stamps closer than this came together
LOOK_AHEAD = 100  # packets within which a delay is made up
SURE_LOSS = 2 * SECOND
MAX_DELAY = 3 * SECOND  # a longer wait is a pause, and a longer step back is another recording
FEWEST_HELD = 20  # different intervals, before they are judged
OVERFULL = 1.25  # intervals that add up to so many times the time that passed are not all real


def timed_by_beats(batch: Batch, column: str, where: object, notes: Notes) -> Iterator[Batch]:
    """Give each interval in `column` (seconds or ms) the time of the beat that ends it."""
    known = batch.values[column] > 0
    notes.drop("no beat interval", np.count_nonzero(~known))
    batch = batch.rows(known)
    if not batch.times.size:
        return
    backs = np.flatnonzero(np.diff(batch.times) < -MAX_DELAY) + 1
    losses = 0
    for start, stop in pairwise([0, *backs, batch.times.size]):
        run = batch.rows(slice(start, stop))
        lengths = _micros(run.values[column])
        kept = ~_copies(run.times, lengths)
        if not kept.all():
            notes.drop("repeated beat, counted once", np.count_nonzero(~kept))
            notes.warn("repeated_beats", "it lists beats more than once, and each was counted once")
        run, lengths = run.rows(kept), lengths[kept]
        if is_overfull(run, column):
            cause = f"its intervals ({column}) add up to far more time than its timestamps span"
            raise InputError(where, cause, "Give one row for each beat, from one device")
        times, breaks = _beat_times(run.times, lengths)
        losses += breaks
        yield replace(run, times=times)
    if losses > 0.01 * batch.times.size + 1:
        notes.warn(
            "missing_beats",
            f"beats are missing in {losses:,} places; variability is not measured across them",
        )


def without_holds(batch: Batch, column: str, notes: Notes) -> Batch | None:
    """Return one row for each beat, if each interval is written again and again until the next.

    None means that the rows stay as they are. That they repeat is then still warned of.
    """
    batch = batch.rows(batch.values[column] > 0)
    intervals, steps = batch.values[column], np.diff(batch.times)
    (firsts,) = np.nonzero(np.diff(intervals, prepend=0))
    if not FEWEST_HELD <= firsts.size < 0.6 * intervals.size:
        return None
    lengths, step = _micros(intervals)[firsts], np.median(steps)
    if np.mean(np.abs(steps - step) < step / 10) < 0.5:  # these are packets, or true beats
        return None
    cause = f"each beat interval ({column}) is repeated at a fixed rate"
    if step > 0.6 * np.median(lengths) or len(batch.values) > 1:
        if abs(step / np.median(lengths) - 1) > 0.1:
            remedy = "Give a file with one row for each beat"
            notes.warn("held_beats", f"{cause}, so its variability will come out too low", remedy)
        return None
    # Two equal beats in a row look like one that is held for twice as long.
    rows = np.diff(firsts, append=intervals.size)
    counts = np.maximum(np.round(rows * step / lengths), 1).astype(int)
    run = np.repeat(np.arange(firsts.size), counts)
    beat = np.arange(run.size) - (counts.cumsum() - counts)[run]
    notes.drop("repeated beat, counted once", max(intervals.size - run.size, 0))
    notes.warn("held_beats", f"{cause}, and was counted once")
    beats = batch.rows(firsts[run])
    return replace(beats, times=beats.times + beat * lengths[run])


def is_overfull(batch: Batch, column: str) -> bool:
    """Say whether the rows cannot be one beat each."""
    lengths = _micros(batch.values[column][batch.values[column] > 0])
    return bool(lengths[1:].sum() > OVERFULL * np.ptp(batch.times) + MINUTE)


def _micros(intervals: np.ndarray) -> np.ndarray:
    unit = SECOND // 1000 if np.median(intervals) > 10 else SECOND
    return np.round(np.minimum(intervals * unit, HOUR)).astype(np.int64)


def _packet_ends(arrivals: np.ndarray) -> np.ndarray:
    return np.append(np.flatnonzero(np.diff(arrivals) > ONE_PACKET), arrivals.size - 1)


def _copies(arrivals: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """True beats may be equal, so equal ones are copies only where time has no room for them."""
    ends = _packet_ends(arrivals)
    packets = np.searchsorted(ends, np.arange(arrivals.size))
    equal = pd.Series(lengths).groupby([packets, lengths])
    sizes = equal.transform("size")
    times_listed = sizes.rolling(21, center=True, min_periods=1).quantile(0.5, "lower").to_numpy()
    if ends.size < 2 or times_listed.max() == 1:
        return np.zeros(arrivals.size, bool)
    waits = np.diff(arrivals[ends])
    waits = np.minimum(waits, max(MAX_DELAY, 3 * np.median(waits)))
    sums = pd.DataFrame({"held": np.diff(lengths.cumsum()[ends]), "passed": waits})
    sums = sums.rolling(15, center=True, min_periods=1).sum()
    overfull = (sums["held"] > OVERFULL * sums["passed"]).to_numpy()[np.maximum(packets - 1, 0)]
    return overfull & (equal.cumcount().to_numpy() % times_listed > 0)


def _beat_times(arrivals: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, int]:
    """Return rising times, and the number of places where beats were lost."""
    ends, sums = _packet_ends(arrivals), lengths.cumsum()
    lags = arrivals[ends] - sums[ends]
    lasting = pd.Series(lags[::-1] - lags[0]).rolling(LOOK_AHEAD, min_periods=1).min()
    floors = lasting.to_numpy(np.int64)[::-1] + lags[0]
    rises = np.diff(lags, prepend=lags[0])
    half_beat = int(np.median(lengths)) // 2
    usual_rise = np.clip(np.quantile(rises, 0.8, method="lower"), 0, SECOND)
    waits = np.diff(arrivals[ends], prepend=arrivals[0])
    sudden = (rises > usual_rise + half_beat) | (waits > 1.5 * np.median(waits))
    # Where beats would come after their own arrival, catch up by steps too small to reorder them.
    slack = lengths[np.append(0, ends[:-1] + 1)] // 4
    lag, breaks, chosen = int(floors[0]), 0, []
    for floor, is_sudden, most in zip(
        floors.tolist(), sudden.tolist(), slack.tolist(), strict=True
    ):
        if floor - lag > (half_beat if is_sudden else SURE_LOSS):
            lag, breaks = floor, breaks + 1
        elif floor < lag:
            lag = max(floor, lag - most)
        chosen.append(lag)
    return sums + np.repeat(chosen, np.diff(ends, prepend=-1)), breaks
