"""Read each window's slots from the streams, by timestamp."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.ecg.options import DEFAULT_THRESHOLD
from cgm_pipeline.errors import InputError
from cgm_pipeline.formats.raw.recording import Batch
from cgm_pipeline.streams.wearables.beat_columns import QUALITY
from cgm_pipeline.streams.wearables.selection import Channel, Selection
from cgm_pipeline.units import MINUTE, SECOND
from cgm_pipeline.windows.recipe import PAPER_THRESHOLD, Masking, Windowing
from cgm_pipeline.windows.streams import Stream, stored_streams

NEVER = np.iinfo(np.int64).max // 2


@dataclass(frozen=True)
class Slots:
    """The window [t − length, t) of each time t. NaN is no value, or no recording."""

    values: np.ndarray  # rows × slots × features
    recorded: np.ndarray  # rows × slots: every stream has a sample
    noise: np.ndarray | None  # rows × slots
    noise_name: str = ""
    noise_bad: str = "high"
    confidence: np.ndarray | None = None  # rows × slots: the device's own, from 0 to 100

    @property
    def valued(self) -> np.ndarray:
        return ~np.isnan(self.values).any(axis=2)

    @property
    def levels(self) -> np.ndarray:
        """The noise of each tuple that has its values."""
        return np.where(self.valued, np.nan if self.noise is None else self.noise, np.nan)

    def threshold(self, recipe: Masking, rows: np.ndarray) -> float | None:
        """The noise threshold; a share to reject is measured on `rows` alone."""
        if self.noise is None:
            return None
        if recipe.reject_share is not None:
            levels = self.noise[rows][self.valued[rows] & ~np.isnan(self.noise[rows])]
            if not levels.size:
                return 0.0
            # Noise comes in steps, so take the level whose share is nearest.
            sign = 1 if self.noise_bad == "high" else -1
            distinct, counts = np.unique(sign * levels, return_counts=True)
            rejected = 1 - np.cumsum(counts) / levels.size
            return float(sign * distinct[np.argmin(np.abs(rejected - recipe.reject_share))])
        if recipe.threshold is not None:
            return recipe.threshold
        if self.noise_name == QUALITY:
            return DEFAULT_THRESHOLD
        if self.noise_name.lower() != "ecgnoise":
            cause = "this quality column has no default threshold"
            raise InputError(self.noise_name, cause, "Set threshold or reject_share")
        return PAPER_THRESHOLD

    def observed(self, threshold: float | None) -> np.ndarray:
        """rows × slots: the tuple is whole, and not too noisy."""
        if self.noise is None or threshold is None:
            return self.valued
        quiet = self.noise <= threshold if self.noise_bad == "high" else self.noise >= threshold
        return self.valued & quiet


def read_slots(
    data: Ingested, times: np.ndarray, recipe: Windowing, beats: pd.DataFrame | None = None
) -> Slots:
    streams = stored_streams(data.folder, data.recordings)
    return sample_slots(streams, data.selection, times, recipe, beats)


def slot_edges(times: np.ndarray, recipe: Windowing) -> np.ndarray:
    """rows × (slots + 1); the last edge of a row is its reading's time."""
    window = round(recipe.window_min * MINUTE)
    return times[:, None] - window + np.arange(recipe.slots + 1) * window // recipe.slots


def measure_beats(
    streams: list[Stream], selection: Selection, times: np.ndarray, recipe: Windowing
) -> pd.DataFrame | None:
    """The beat features of every slot, reading by reading. None if none is selected."""
    if not selection.measured:
        return None
    from cgm_pipeline.ecg.slots import measure_slots

    first, edges = selection.measured[0], slot_edges(times, recipe)
    (stream,) = (stream for stream in streams if stream.kind == first.kind)
    starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return measure_slots(stream.batches([first.source]), selection.measured, starts, stops)


def sample_slots(
    streams: list[Stream],
    selection: Selection,
    times: np.ndarray,
    recipe: Windowing,
    beats: pd.DataFrame | None = None,
) -> Slots:
    """`beats` is the result of `measure_beats`, where that is at hand."""
    columns, recorded = _sample_streams(streams, selection, times, recipe)
    if beats is None:
        beats = measure_beats(streams, selection, times, recipe)
    if beats is not None:
        columns |= {channel: beats[channel.column].to_numpy() for channel in selection.measured}
        recorded &= beats["recorded"].to_numpy()
    grids = {channel: column.reshape(-1, recipe.slots) for channel, column in columns.items()}
    noise, confidence = selection.noise, selection.confidence
    return Slots(
        np.stack([grids[channel] for channel in selection.features], axis=2),
        recorded.reshape(-1, recipe.slots),
        grids[noise] if noise else None,
        noise.column if noise else "",
        selection.noise_bad,
        grids[confidence] if confidence else None,
    )


def _sample_streams(
    streams: list[Stream], selection: Selection, times: np.ndarray, recipe: Windowing
) -> tuple[dict[Channel, np.ndarray], np.ndarray]:
    """Slot by slot: the columns that are taken as they are, and whether all were recorded."""
    edges = slot_edges(times, recipe)
    starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    recorded = np.ones(starts.size, dtype=bool)
    streams = [stream for stream in streams if selection.sampled(stream.kind)]
    if not streams:
        return {}, recorded
    periods = {stream.kind: _period(stream, recipe) for stream in streams}
    slowest = max(periods, key=lambda kind: periods[kind])
    if recipe.sampling == "random":
        room = np.maximum(stops - starts - periods[slowest], 0)
        starts = starts + (uniform_by_time(starts, recipe.seed) * room).astype(np.int64)

    sampled: dict[Channel, np.ndarray] = {}
    for stream in sorted(streams, key=lambda stream: stream.kind != slowest):
        columns = selection.sampled(stream.kind)
        batches = stream.batches(columns)
        if recipe.sampling == "mean":
            found, values = _means(batches, len(columns), starts, stops)
        else:
            limits = np.minimum(starts + periods[stream.kind], stops)
            instants, values = _firsts(batches, len(columns), starts, limits)
            found = instants != NEVER
            if stream.kind == slowest:
                starts = instants
        recorded &= found
        for name, column in zip(columns, values, strict=True):
            sampled[Channel(stream.kind, name)] = column
    return sampled, recorded


def _period(stream: Stream, recipe: Windowing) -> int:
    slot = round(recipe.window_min * MINUTE) // recipe.slots
    if stream.period > 1.05 * slot:
        every, lasts = stream.period / SECOND, slot / SECOND
        cause = f"it has a sample every {every:g} s, but a slot lasts {lasts:g} s"
        needed = np.ceil(stream.period * recipe.slots / MINUTE)
        remedy = f"Set window_min to {needed:g} or more, or lower slots"
        raise InputError(stream.kind, cause, remedy)
    return stream.period or slot


def _firsts(
    batches: Iterator[Batch], width: int, starts: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The time and values of the first sample in each [start, limit)."""
    instants, values = np.full(starts.size, NEVER), np.full((width, starts.size), np.nan)
    for batch in batches:
        (near,) = np.nonzero((starts <= batch.times[-1]) & (limits > batch.times[0]))
        at = np.searchsorted(batch.times, starts[near])
        better = batch.times[at] < np.minimum(limits[near], instants[near])
        near, at = near[better], at[better]
        instants[near] = batch.times[at]
        values[:, near] = [column[at] for column in batch.values.values()]
    return instants, values


def _means(
    batches: Iterator[Batch], width: int, starts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each [start, stop) has a sample, and the mean of those with a value."""
    found = np.zeros(starts.size, dtype=bool)
    sums, counts = np.zeros((2, width, starts.size))
    for batch in batches:
        first, last = np.searchsorted(batch.times, [starts, stops])
        (near,) = np.nonzero(last > first)
        found[near] = True
        bounds = np.column_stack([first[near], last[near]]).ravel()
        for i, column in enumerate(batch.values.values()):
            sums[i, near] += np.add.reduceat(np.r_[np.nan_to_num(column), 0], bounds)[::2]
            counts[i, near] += np.add.reduceat(np.r_[~np.isnan(column), 0], bounds)[::2]
    return found, np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)


def uniform_by_time(times: np.ndarray, seed: int) -> np.ndarray:
    """A draw for each time that depends on that time alone, not on which other rows exist."""
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return (pd.util.hash_array(times.astype(np.uint64) ^ key) >> 11) * 2.0**-53
