"""Measure a stream of timestamped samples, slot by slot."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from cgm_pipeline.data.selection import BEAT_COLUMNS, QUALITY, Channel
from cgm_pipeline.data.stream import Batch
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.ecg.features import MIN_SLOT_S, Excerpt, Measurement, measure_excerpts
from cgm_pipeline.ecg.rhythm import device_intervals, measure_rhythm
from cgm_pipeline.ecg.trace import MIN_RATE_HZ
from cgm_pipeline.errors import InputError

STAMP_ROUNDING = 1000  # µs

# A slot's number, and the times and values of its samples.
_Cut = tuple[int, np.ndarray, np.ndarray]


def measure_slots(
    batches: Iterable[Batch], channels: list[Channel], starts: np.ndarray, stops: np.ndarray
) -> pd.DataFrame:
    """A row for each slot [start, stop), in µs: `start`, `stop`, `recorded`, and the features.

    `sample_hz` is the waveform's rate. Recordings should come in the order of their first times.
    """
    edges, order = np.unique(np.column_stack([starts, stops]), axis=0, return_inverse=True)
    features = np.full((len(edges), len(BEAT_COLUMNS)), np.nan)
    rates = np.full(len(edges), np.nan)
    recorded = np.zeros(len(edges), dtype=bool)
    for slot, measured in measurements(batches, channels[0], *edges.T):
        features[slot], rates[slot], recorded[slot] = measured.features(), measured.sample_hz, True
    table = pd.DataFrame({"start": edges[:, 0], "stop": edges[:, 1], "recorded": recorded})
    table[["sample_hz", *BEAT_COLUMNS]] = np.column_stack([rates, features])
    return table.iloc[order.ravel()].reset_index(drop=True)


def measurements(
    batches: Iterable[Batch], channel: Channel, starts: np.ndarray, stops: np.ndarray
) -> Iterator[tuple[int, Measurement]]:
    """The number and the measurement of each slot that has a sample."""
    lengths = (stops - starts) / SECOND
    if np.any(lengths < MIN_SLOT_S):
        cause = f"a slot of {lengths.min():g} s holds too few beats"
        raise InputError(channel.column, cause, "Raise window_min, or lower slots")
    cuts = _cut(batches, channel.source, starts, stops)
    if not channel.from_waveform:
        for slot, times, values in cuts:
            rhythm = measure_rhythm(device_intervals(times / SECOND, values), lengths[slot])
            yield slot, Measurement(lengths[slot], rhythm=rhythm)
        return
    waiting: deque[int] = deque()

    def excerpts() -> Iterator[Excerpt]:
        for slot, times, values in cuts:
            waiting.append(slot)
            yield _evenly_spaced(times, values, lengths[slot])

    for measured in measure_excerpts(excerpts()):
        yield waiting.popleft(), measured


def require_heartbeat(table: pd.DataFrame, channels: list[Channel], where: object) -> None:
    """Say why, if slots were recorded and yet a named feature has no value in any."""
    recorded = table[table["recorded"]]
    if recorded.empty:
        return
    source = f"{channels[0].kind}.{channels[0].source}"
    if recorded["heart_rate_bpm"].isna().all():
        if recorded["sample_hz"].max() < MIN_RATE_HZ:
            rate = recorded["sample_hz"].median()
            cause = f"{source} has {rate:.3g} samples a second, too few to show a heartbeat"
            raise InputError(where, cause, f"Use an ECG of {MIN_RATE_HZ} Hz or more")
        cause = f"no heartbeat was found in {source}, in any of {len(recorded):,} slots"
        raise InputError(where, cause, "Check that the device was worn, or name other features")
    for name in (channel.column for channel in channels if channel.column != QUALITY):
        if recorded[name].isna().all():
            reason = "the T wave is too flat, unclear or clipped"
            if name in ("rmssd_ms", "sdnn_ms"):
                reason = "too few normal beats follow one another"
            cause = f"{source} has a heartbeat, but {name} could never be measured: {reason}"
            raise InputError(where, cause, "Remove it from features")


def _cut(
    batches: Iterable[Batch], column: str, starts: np.ndarray, stops: np.ndarray
) -> Iterator[_Cut]:
    """Hold a slot's samples only until the stream has passed its end."""
    pieces: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
    unfinished = np.ones(starts.size, dtype=bool)

    def finish(slot: int) -> _Cut:
        unfinished[slot] = False
        times, values = map(np.concatenate, zip(*pieces.pop(slot), strict=True))
        if np.any(times[1:] <= times[:-1]):  # recordings that overlap
            times, firsts = np.unique(times, return_index=True)
            values = values[firsts]
        return slot, times, values

    for batch in batches:
        times, values = batch.times, batch.values[column]
        touched = unfinished & (starts <= times[-1]) & (stops > times[0])
        for slot in np.flatnonzero(touched).tolist():
            first, last = np.searchsorted(times, [starts[slot], stops[slot]])
            if first == last:
                continue
            piece = times[first:last], values[first:last]
            if last < times.size:
                pieces.setdefault(slot, []).append(piece)
                yield finish(slot)
            else:  # copied, or it would keep the whole batch alive
                pieces.setdefault(slot, []).append((piece[0].copy(), piece[1].copy()))
        yield from map(finish, [slot for slot in pieces if stops[slot] <= times[-1]])
    yield from map(finish, list(pieces))


def _evenly_spaced(times: np.ndarray, values: np.ndarray, slot_s: float) -> Excerpt:
    """Stamps may be rounded or jitter; only a clearly longer step is a gap, filled with NaN."""
    steps = np.diff(times)
    if not steps.size:
        return Excerpt(values, np.nan, slot_s)
    if steps.max() <= 1.5 * steps.min() + STAMP_ROUNDING:
        return Excerpt(values, SECOND / steps.mean(), slot_s)
    gaps = steps > 1.5 * np.median(steps) + STAMP_ROUNDING
    period = steps[~gaps].mean()
    if period < SECOND / 20_000:  # stamps of packets' arrival, which say nothing of the rate
        return Excerpt(values[:0], np.nan, slot_s)
    places = np.append(0, np.where(gaps, np.round(steps / period), 1).cumsum()).astype(int)
    signal = np.full(places[-1] + 1, np.nan)
    signal[places] = values
    return Excerpt(signal, SECOND / period, slot_s)
