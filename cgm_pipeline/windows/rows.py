"""Which glucose readings become rows, which tuples are observed, and where the rest were lost."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import longest_unbroken, merge_spans
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.selection import QUALITY, Selection
from cgm_pipeline.output import write_parquet
from cgm_pipeline.windows.plan import Masking
from cgm_pipeline.windows.slots import Slots

KEPT = "kept"

BINS = 50


@dataclass(frozen=True)
class RowChoice:
    """What became of each glucose reading."""

    fate: np.ndarray  # KEPT, or why not
    threshold: float | None
    observed: np.ndarray  # readings × slots

    @property
    def kept(self) -> np.ndarray:
        return self.fate == KEPT


def choose_rows(slots: Slots, recipe: Masking) -> RowChoice:
    """Under a noise mask a row needs every value, hidden or not; under gaps alone, one tuple.

    A slot of poor beat quality often has no values to hide, so it counts as a gap.
    """
    if slots.noise is None or slots.noise_name == QUALITY:
        faults = {"no value in any slot": ~slots.valued.any(axis=1)}
    else:
        faults = {
            "window partly recorded": ~slots.recorded.all(axis=1),
            "a feature has no value": ~slots.valued.all(axis=1),
        }
    faults = {"no recording in the window": ~slots.recorded.any(axis=1), **faults}
    fate = np.select(list(faults.values()), list(faults), KEPT)
    threshold = slots.threshold(recipe, fate == KEPT)
    return RowChoice(fate, threshold, slots.observed(threshold))


def save_choice(choice: RowChoice, path: Path) -> None:
    """A row for each glucose reading."""
    observed = {f"observed_{slot}": column for slot, column in enumerate(choice.observed.T)}
    table = pd.DataFrame({"fate": choice.fate, **observed})
    table.attrs["threshold"] = choice.threshold
    write_parquet(path, table)


def load_choice(path: Path) -> RowChoice:
    table = pd.read_parquet(path)
    observed = table.drop(columns="fate").to_numpy()
    return RowChoice(table["fate"].to_numpy(str), table.attrs["threshold"], observed)


@dataclass(frozen=True)
class NoiseHistogram:
    column: str
    threshold: float
    logarithmic: bool
    edges: list[float]
    kept: list[int]
    hidden: list[int]

    @property
    def hidden_share(self) -> float:
        return sum(self.hidden) / (sum(self.hidden) + sum(self.kept))


@dataclass(frozen=True)
class DataQuality:
    fates: dict[str, int]  # how many glucose readings were kept, or lost for each reason
    noise: NoiseHistogram | None
    trusted_share: float | None  # of the kept tuples, by the device's own confidence
    observed_share: float = 0  # of the kept rows' tuples


def assess(slots: Slots, choice: RowChoice, trusted_share: float | None) -> DataQuality:
    fates = dict(Counter(choice.fate.tolist()))
    observed = float(choice.observed[choice.kept].mean()) if choice.kept.any() else 0
    return DataQuality(fates, noise_distribution(slots, choice), trusted_share, observed)


def worn_spans(patient: PatientData, selection: Selection) -> list[list[int]]:
    """List the stretches in which any selected stream was recording."""
    period = max((each.coverage.period for each in patient.streams if each.coverage), default=0)
    return merge_spans(patient.spans(selection), longest_unbroken(period))


def noise_distribution(slots: Slots, choice: RowChoice) -> NoiseHistogram | None:
    """A histogram of the quality column over the kept rows' slots."""
    if slots.noise is None or choice.threshold is None:
        return None
    levels = slots.noise[choice.kept]
    levels = levels[~np.isnan(levels)]
    if not levels.size:
        return None
    positive = levels[levels > 0]
    logarithmic = bool(
        levels.min() >= 0 < choice.threshold
        and positive.size
        and positive.max() > 50 * positive.min()
    )
    low, high = (positive if logarithmic else levels).min(), levels.max()
    edges = (np.geomspace if logarithmic else np.linspace)(
        low, high if high > low else low + 1, BINS
    )
    # Devices round the level, so a bin finer than their step would be empty by construction.
    distinct = np.unique(np.maximum(levels, low))
    between = np.r_[distinct[0], (distinct[1:] + distinct[:-1]) / 2]
    inner = between[np.searchsorted(between, edges[:-1]).clip(max=between.size - 1)]
    edges = _cut_at(np.unique([low, *inner, edges[-1]]), choice.threshold)
    hidden = levels > choice.threshold if slots.noise_bad == "high" else levels < choice.threshold
    # A level on the threshold is kept, so it belongs to the bin on the kept side.
    side: Literal["left", "right"] = "left" if slots.noise_bad == "high" else "right"
    bins = (np.searchsorted(edges, np.maximum(levels, low), side) - 1).clip(0, edges.size - 2)
    kept, lost = (np.bincount(bins[k], minlength=edges.size - 1) for k in (~hidden, hidden))
    counts = edges.tolist(), kept.tolist(), lost.tolist()
    return NoiseHistogram(slots.noise_name, choice.threshold, logarithmic, *counts)


def _cut_at(edges: np.ndarray, threshold: float) -> np.ndarray:
    """Make the threshold an inner edge, so that no bin holds both kept and hidden tuples."""
    if threshold == edges[0]:
        width = edges[1] - edges[0]
        return np.r_[threshold - (min(width, threshold / 2) if threshold > 0 else width), edges]
    if threshold == edges[-1]:
        return np.r_[edges, 2 * edges[-1] - edges[-2]]
    return np.union1d(edges, [threshold]) if edges[0] < threshold < edges[-1] else edges
