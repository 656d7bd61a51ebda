"""What coefficients tend to look like across the slots of a window, and the posterior under that.

A feature's coefficients may be unrelated from slot to slot, or change smoothly, or fade with the
slot's age. Each such shape, at each strength of signal, is a normal prior. The data weighs them all
by their marginal likelihood, so there is nothing to set.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby, product
from typing import Self

import numpy as np
from scipy.linalg import block_diag

SMOOTHNESS = (0.0, 0.7, 0.95)  # the correlation of a feature's coefficients in neighbouring slots
FADING = (1.0, 0.5, 0.15, 0.01)  # a coefficient's variance, over that of the next newer slot
# The variance of the fit over that of y. It passes 1 where large coefficients cancel.
STRENGTHS = np.logspace(-4, 4, 25)
# Chances of each strength s. OPEN makes the share s / (1 + s) uniform. WARY makes every weak order
# of magnitude as likely as the next, since the signal may lie mostly in the hidden values.
OPEN, WARY = STRENGTHS / (1 + STRENGTHS) ** 2, 1 / (1 + STRENGTHS)
LEAST_RELEVANCE = 0.001  # so that no feature is ever ruled out


@dataclass(frozen=True)
class Posterior:
    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True)
class SlotPrior:
    roots: np.ndarray  # by shape, a square root of the coefficients' covariance
    feature: np.ndarray  # by column, which feature it holds
    covariance: np.ndarray  # of the columns
    by_strength: np.ndarray

    @classmethod
    def of(cls, edges: np.ndarray, covariance: np.ndarray, varies: np.ndarray) -> Self:
        """Neighbouring tuples of one size are taken as one window's slots, the newest last."""
        windows = tuple((size, len(list(run))) for size, run in groupby(np.diff(edges)))
        firsts = np.cumsum([0, *(size for size, _ in windows)])
        feature = [
            first + np.arange(size * slots) % size
            for first, (size, slots) in zip(firsts, windows, strict=False)
        ]
        return cls(_roots(windows) * varies[:, None], np.concatenate(feature), covariance, OPEN)

    def favouring(self, coef: np.ndarray) -> Self:
        """A wary prior, in which each feature has the share of the signal that it has in `coef`."""
        size = np.bincount(self.feature, coef**2) / np.bincount(self.feature)
        if not size.any():
            return self
        relevance = size / size.mean() + LEAST_RELEVANCE
        roots = self.roots * np.sqrt(relevance)[self.feature, None]
        return replace(self, roots=roots, by_strength=WARY)

    def posterior(self, gram: np.ndarray, moment: np.ndarray) -> Posterior:
        """Given AᵀWA and AᵀWy, where W is the inverse of the noise and y has unit variance."""
        signal = np.sum(self.covariance @ self.roots * self.roots, axis=(1, 2), keepdims=True)
        roots = self.roots / np.sqrt(np.maximum(signal, np.finfo(float).eps))
        # In each shape's own basis the directions are independent, so every strength comes free.
        information, rotation = np.linalg.eigh(roots.mT @ gram @ roots)
        basis = roots @ rotation
        score = (moment @ basis)[:, None]
        gain = 1 + np.maximum(information, 0)[:, None] * STRENGTHS[:, None]
        variance = STRENGTHS[:, None] / gain  # shapes × strengths × directions

        evidence = np.sum(score**2 * variance - np.log(gain), axis=2) / 2
        chance = self.by_strength * np.exp(evidence - evidence.max())
        chance[0] *= len(roots) - 1  # the plain ridge starts as likely as all other shapes together
        chance /= chance.sum()
        means = ((score * variance) @ basis.mT).reshape(chance.size, -1)
        mean = chance.ravel() @ means
        within = basis * np.sum(chance[:, :, None] * variance, axis=1, keepdims=True) @ basis.mT
        between = (means - mean).T * chance.ravel() @ (means - mean)
        return Posterior(mean, within.sum(axis=0) + between)


@lru_cache(maxsize=4)
def _roots(windows: tuple[tuple[int, int], ...]) -> np.ndarray:
    """By shape, for windows of so many features and slots."""
    roots = [
        block_diag(*(np.kron(_root(slots, *shape), np.eye(size)) for size, slots in windows))
        for shape in product(SMOOTHNESS, FADING)
    ]
    return np.array(roots)


def _root(slots: int, smoothness: float, fading: float) -> np.ndarray:
    age = np.arange(slots)[::-1]
    correlation = smoothness ** np.abs(age[:, None] - age)
    return fading ** (age[:, None] / 2) * np.linalg.cholesky(correlation)
