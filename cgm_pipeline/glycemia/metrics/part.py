"""What a metric is computed from: the readings of a record, a period, its nights or a day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgm_pipeline.glycemia.episodes import shows_episodes
from cgm_pipeline.glycemia.trace import Trace, UnsupportedError, percentiles

ENOUGH_DAYS = 14


@dataclass(frozen=True)
class Extent:
    """The days that a row stands for, and the time in them (µs) that readings could cover."""

    days: float
    possible: int
    enough_days: int = ENOUGH_DAYS


@dataclass(frozen=True)
class Part(Trace):
    """Average with `mean` and `percent`, which weigh time, where NumPy would weigh rows."""

    episode_kinds: np.ndarray  # of the episodes that start in it
    target: tuple[int, int]
    extent: Extent

    @staticmethod
    def cut(
        trace: Trace,
        chosen: np.ndarray | slice,
        episode_kinds: np.ndarray,
        target: tuple[int, int],
        extent: Extent,
    ) -> "Part":
        return Part(
            times=trace.times[chosen],
            mgdl=trace.mgdl[chosen],
            censored=trace.censored[chosen],
            cadences=trace.cadences[chosen],
            covered=trace.covered[chosen],
            weights=trace.weights[chosen],
            zone=trace.zone,
            episode_kinds=episode_kinds,
            target=target,
            extent=extent,
        )

    # What several metrics share is computed once.

    @cached_property
    def sd(self) -> float:
        if (count := self.mgdl.size) < 2:
            raise UnsupportedError("needs two readings")
        return (self.mean((self.mgdl - self.mean(self.mgdl)) ** 2) * count / (count - 1)) ** 0.5

    @cached_property
    def quartiles(self) -> np.ndarray:
        return percentiles(self.mgdl, self.weights, [25, 50, 75])

    @cached_property
    def watched(self) -> int:
        """The time (µs) in which an episode could have been seen."""
        return int(self.covered[shows_episodes(self)].sum())
