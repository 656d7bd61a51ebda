"""Read each window's slots from the streams, by timestamp."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.ecg.options import DEFAULT_THRESHOLD
from cgm_pipeline.errors import InputError
from cgm_pipeline.streams.wearables.beat_columns import QUALITY
from cgm_pipeline.streams.wearables.selection import Selection
from cgm_pipeline.units import MINUTE
from cgm_pipeline.windows.recipe import PAPER_THRESHOLD, Masking, Windowing
from cgm_pipeline.windows.sampling import INSTANT, sample
from cgm_pipeline.windows.streams import Stream, streams_of


@dataclass(frozen=True)
class Slots:
    """The window [t − length, t) of each time t. NaN is no value, or no recording."""

    values: np.ndarray  # rows × slots × features
    recorded: np.ndarray  # rows × slots: every stream has a sample
    noise: np.ndarray | None  # rows × slots
    noise_name: str = ""
    noise_bad: str = "high"
    confidence: np.ndarray | None = None  # rows × slots: the device's own, from 0 to 100
    default_threshold: float | None = None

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
        if (threshold := default_threshold(self.noise_name, self.default_threshold)) is None:
            cause = "this quality column has no default threshold"
            raise InputError(self.noise_name, cause, "Set threshold or reject_share")
        return threshold

    def observed(self, threshold: float | None) -> np.ndarray:
        """rows × slots: the tuple is whole, and not too noisy."""
        if self.noise is None or threshold is None:
            return self.valued
        quiet = self.noise <= threshold if self.noise_bad == "high" else self.noise >= threshold
        return self.valued & quiet


def default_threshold(noise_name: str, suggested: float | None) -> float | None:
    known = {QUALITY: DEFAULT_THRESHOLD, "ecgnoise": PAPER_THRESHOLD}
    return known.get(noise_name.lower(), suggested)


def read_slots(
    data: Ingested, times: np.ndarray, recipe: Windowing, beats: pd.DataFrame | None = None
) -> Slots:
    return sample_slots(streams_of(data), data.selection, times, recipe, beats)


def read_ended_slots(data: Ingested, times: np.ndarray, recipe: Windowing) -> Slots | None:
    return ended_slots(streams_of(data), data.selection, times, recipe)


def ended_slots(
    streams: list[Stream], selection: Selection, times: np.ndarray, recipe: Windowing
) -> Slots | None:
    """The windows as a forecast may know them, with no sample whose period is still running.

    None if every stream is so fast that the usual windows serve.
    """
    slow = any(stream.period > INSTANT and selection.sampled(stream.kind) for stream in streams)
    if not slow and not any(channel.measure for channel in selection.channels):
        return None
    return sample_slots(streams, selection, times, recipe, by_end=True)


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
    (stream,) = (stream for stream in streams if stream.kind == first.kind and not stream.series)
    starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return measure_slots(stream.batches([first.source]), selection.measured, starts, stops)


def sample_slots(
    streams: list[Stream],
    selection: Selection,
    times: np.ndarray,
    recipe: Windowing,
    beats: pd.DataFrame | None = None,
    by_end: bool = False,
) -> Slots:
    """`beats` is the result of `measure_beats`, where that is at hand."""
    edges = slot_edges(times, recipe)
    columns, recorded = sample(streams, selection, edges, recipe, by_end)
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
        selection.threshold,
    )
