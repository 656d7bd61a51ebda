"""Read each window's slots from the stored streams, by timestamp."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import atomic
from cgm_pipeline.readers.wearables.stream import Batch, stored_batches
from cgm_pipeline.units import MINUTE, SECOND
from cgm_pipeline.windows.recipe import PAPER_THRESHOLD, Recipe

NEVER = np.iinfo(np.int64).max // 2


@dataclass(frozen=True)
class Slots:
    """The window [t − length, t) of each time t. NaN is no value, or no recording."""

    values: np.ndarray  # rows × slots × features
    recorded: np.ndarray  # rows × slots: every stream has a sample
    noise: np.ndarray | None  # rows × slots
    noise_name: str = ""
    noise_bad: str = "high"

    @property
    def valued(self) -> np.ndarray:
        return ~np.isnan(self.values).any(axis=2)

    def threshold(self, recipe: Recipe, rows: np.ndarray) -> float | None:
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


def read_slots(data: Ingested, times: np.ndarray, recipe: Recipe) -> Slots:
    selection = data.selection
    window = round(recipe.window_min * MINUTE)
    edges = times[:, None] - window + np.arange(recipe.slots + 1) * window // recipe.slots
    starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    periods = _periods(data, window // recipe.slots, recipe)
    slowest = max(periods, key=lambda kind: periods[kind])
    if recipe.sampling == "random":
        room = np.maximum(stops - starts - periods[slowest], 0)
        starts = starts + (uniform_by_time(starts, recipe.seed) * room).astype(np.int64)

    sampled: dict[tuple[str, str], np.ndarray] = {}
    recorded = np.ones(starts.size, dtype=bool)
    for kind in sorted(periods, key=lambda kind: kind != slowest):
        columns = selection.columns(kind)
        batches = _batches(data, kind, columns)
        if recipe.sampling == "mean":
            found, values = _means(batches, len(columns), starts, stops)
        else:
            limits = np.minimum(starts + periods[kind], stops)
            instants, values = _firsts(batches, len(columns), starts, limits)
            found = instants != NEVER
            if kind == slowest:
                starts = instants
        recorded &= found
        sampled |= {
            (kind, name): values[i].reshape(-1, recipe.slots) for i, name in enumerate(columns)
        }
    features = np.stack([sampled[c.kind, c.column] for c in selection.features], axis=2)
    noise = selection.noise
    return Slots(
        features,
        recorded.reshape(-1, recipe.slots),
        sampled[noise.kind, noise.column] if noise else None,
        noise.column if noise else "",
        selection.noise_bad,
    )


def save_slots(slots: Slots, path: Path) -> None:
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, **{name: value for name, value in vars(slots).items() if value is not None})


def load_slots(path: Path) -> Slots:
    with np.load(path) as stored:
        names = (str(stored[key]) for key in ("noise_name", "noise_bad"))
        return Slots(stored["values"], stored["recorded"], stored.get("noise"), *names)


def _periods(data: Ingested, slot: int, recipe: Recipe) -> dict[str, int]:
    periods = {}
    for kind in dict.fromkeys(recording.kind for recording in data.recordings):
        longest = max((r for r in data.recordings if r.kind == kind), key=lambda r: r.rows)
        periods[kind] = longest.period or slot
        if longest.period > 1.05 * slot:
            every, lasts = longest.period / SECOND, slot / SECOND
            cause = f"it has a sample every {every:g} s, but a slot lasts {lasts:g} s"
            needed = np.ceil(longest.period * recipe.slots / MINUTE)
            raise InputError(kind, cause, f"Set window_min to {needed:g} or more, or lower slots")
    return periods


def _batches(data: Ingested, kind: str, columns: list[str]) -> Iterator[Batch]:
    for recording in data.recordings:
        if recording.kind == kind:
            yield from stored_batches(data.folder / recording.file, columns)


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
