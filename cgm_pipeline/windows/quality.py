"""Where rows were lost, and how noisy the rest are."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.streams.wearables.storage import merge_spans
from cgm_pipeline.windows.rows import RowChoice
from cgm_pipeline.windows.slots import Slots

BINS = 50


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


def assess(slots: Slots, choice: RowChoice, trusted_share: float | None) -> DataQuality:
    fates = dict(Counter(choice.fate.tolist()))
    return DataQuality(fates, noise_distribution(slots, choice), trusted_share)


def coverage(data: Ingested) -> list[list[int]]:
    """The stretches in which any stream was recording."""
    spans = [span for recording in data.recordings for span in recording.spans]
    return merge_spans(spans, max((recording.period for recording in data.recordings), default=0))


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
    edges = np.unique([low, *inner, edges[-1]])
    hidden = levels > choice.threshold if slots.noise_bad == "high" else levels < choice.threshold
    kept, lost = (np.histogram(np.maximum(levels[k], low), edges)[0] for k in (~hidden, hidden))
    counts = edges.tolist(), kept.tolist(), lost.tolist()
    return NoiseHistogram(slots.noise_name, choice.threshold, logarithmic, *counts)
