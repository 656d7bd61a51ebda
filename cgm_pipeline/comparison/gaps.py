"""The kinds of gaps under which the methods are tried on a system."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from cgm_pipeline.comparison.names import BERNOULLI, MOVED
from cgm_pipeline.solvers.descent import Correction, FreshMask
from cgm_pipeline.solvers.limits import MeanUpdate, mean_update
from cgm_pipeline.windows.system import TupleSystem, whole_rows

BURST_COVER = 3  # times the number of tuples; so many copies of the gaps hide about 95% of them


@dataclass(frozen=True, eq=False)
class Trial:
    """Rows with their target, under one kind of missingness."""

    kind: str
    C: np.ndarray
    y: np.ndarray
    tuple_size: int
    p: float
    mask: np.ndarray | None = None  # without one, tuples are hidden at random, afresh at each step

    @cached_property
    def A(self) -> np.ndarray:
        """What a run is given: C with zeros under the stored mask."""
        return self.C if self.mask is None else np.where(self.mask, self.C, 0.0)

    @cached_property
    def with_nan(self) -> np.ndarray:
        """What an estimator is given: C with NaN under the stored mask."""
        return self.C if self.mask is None else np.where(self.mask, self.C, np.nan)

    @property
    def fresh(self) -> FreshMask | None:
        return FreshMask(self.tuple_size, self.p) if self.mask is None else None

    def correction(self, method: str) -> Correction:
        return Correction.of(method, self.C.shape[1], self.tuple_size, self.p)

    def update(self, method: str) -> MeanUpdate:
        return mean_update(self.A, self.y, self.correction(method), self.fresh)

    def one_mask(self, seed: int) -> np.ndarray:
        """The stored mask, or else one draw of the random ones."""
        if self.mask is not None:
            return self.mask
        shape = len(self.C), self.C.shape[1] // self.tuple_size
        return np.repeat(
            np.random.default_rng(seed).random(shape) < self.p, self.tuple_size, axis=1
        )


def at_random(system: TupleSystem, p: float, kind: str = BERNOULLI) -> Trial:
    whole = whole_rows(system.C)
    return Trial(kind, system.C[whole], system.g_hat[whole], system.tuple_size, p)


def own_gaps(system: TupleSystem) -> list[Trial]:
    """The stored mask and, if values are unknown, the moved one. The last has a known truth."""
    stored = _masked(system.missingness, system, slice(None), system.mask)
    has_gaps = system.missingness == "gaps" or np.isnan(system.C).any()
    return [stored, moved(system)] if has_gaps else [stored]


def moved(system: TupleSystem, start: float = 0.5) -> Trial:
    """Every gap, laid over the complete rows from the share `start` of them, and round again.

    A tuple that is hidden for its noise stays hidden in its own row, because its value is known
    and may be why it was hidden.
    """
    whole = np.flatnonzero(whole_rows(system.C))
    rows = whole[(np.arange(len(system.C)) + int(start * len(whole))) % len(whole)]
    unknown = np.isnan(system.C).reshape(len(rows), -1, system.tuple_size).any(axis=2)
    known = np.repeat(~unknown, system.tuple_size, axis=1)
    return _masked(MOVED, system, rows, system.mask[rows] & known)


def in_bursts(system: TupleSystem, shares: tuple[float, ...], seed: int) -> dict[float, Trial]:
    """Copies of the stored mask, moved in time and laid over each other to hide each share.

    A share that they cannot reach is left out, as all are for a recording without gaps.
    """
    whole = whole_rows(system.C)
    hidden = ~system.mask[:, :: system.tuple_size]
    (rows, slots), shape = np.nonzero(hidden), (int(whole.sum()), hidden.shape[1])
    if not rows.size:
        return {}
    copies = ceil(BURST_COVER * shape[0] * shape[1] / rows.size)
    shifts = np.random.default_rng(seed).integers(shape[0], size=(copies, 1))
    laid = ((rows + shifts) % shape[0] * shape[1] + slots).ravel()
    in_order = laid[np.sort(np.unique(laid, return_index=True)[1])]
    trials = {}
    for share in shares:
        kept = np.ones(shape, bool)
        if (count := round(share * kept.size)) <= in_order.size:
            kept.flat[in_order[:count]] = False
            mask = np.repeat(kept, system.tuple_size, axis=1)
            trials[share] = _masked("bursts", system, whole, mask)
    return trials


def _masked(kind: str, system: TupleSystem, rows: np.ndarray | slice, mask: np.ndarray) -> Trial:
    p = max(float(mask.mean()), 1 / mask.size)  # a moved mask may leave nothing
    return Trial(kind, system.C[rows], system.g_hat[rows], system.tuple_size, p, mask)
