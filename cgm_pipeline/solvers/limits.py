"""Where a method ends up: the solution of E[update] = 0, in closed form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgm_pipeline.rank import determined
from cgm_pipeline.solvers.descent import Correction, FreshMask


@dataclass(frozen=True)
class MeanUpdate:
    """E[h(x)] = Hx − b."""

    H: np.ndarray
    b: np.ndarray

    @cached_property
    def _basis(self) -> np.ndarray:
        """A run that starts at zero does not move along a direction that H lacks."""
        return determined(self.H)

    @property
    def limit(self) -> np.ndarray:
        basis = self._basis
        return basis @ np.linalg.solve(basis.T @ self.H @ basis, basis.T @ self.b)

    @property
    def slowest(self) -> float:
        """The least rate at which a run nears the limit, per step and unit of step size."""
        return float(np.linalg.eigvalsh(self._basis.T @ self.H @ self._basis).min(initial=np.inf))

    @property
    def stable(self) -> bool:
        """False when the iterates move away from the limit, however small the step."""
        return self.slowest > 0


def mean_update(
    A: np.ndarray, y: np.ndarray, correction: Correction, fresh: FreshMask | None = None
) -> MeanUpdate:
    """Average over the rows of A (zero where missing), and over the masks of `fresh`."""
    m, n = A.shape
    gram, moment = A.T @ A / m, A.T @ y / m
    if fresh:
        gram *= Correction.of("tuple_msgd", n, fresh.tuple_size, fresh.p).pair_rates()
        moment *= fresh.p
    return MeanUpdate(gram / correction.pair_rates(), moment / correction.p)


def pairwise_update(A: np.ndarray, y: np.ndarray, mask: np.ndarray) -> MeanUpdate:
    """Of ℓ-tuple mSGD with the rate at which each two tuples are observed together, for p²."""
    seen = mask.astype(np.float64)
    counts = np.maximum(seen.T @ seen, 1)
    return MeanUpdate(A.T @ A / counts, A.T @ y / np.diag(counts))
