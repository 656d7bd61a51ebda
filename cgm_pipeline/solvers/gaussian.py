"""A multivariate normal with missing values: conditional means and the EM fit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cgm_pipeline.solvers.moments import unit_diagonal
from cgm_pipeline.solvers.shrinkage import em_prior

# Added to unit variances, so that exactly collinear columns still have a density.
JITTER = 1e-9
BATCH_CELLS = 2_000_000


@dataclass(frozen=True)
class _PatternRows:
    """Rows that miss the same number of columns."""

    rows: np.ndarray
    missing: np.ndarray  # one row of column numbers per distinct pattern
    pattern: np.ndarray  # each row's line in `missing`


@dataclass(frozen=True)
class Completion:
    """Data with conditional means in its gaps."""

    filled: np.ndarray
    gap_covariance: np.ndarray  # of the gaps given the rest, summed over rows
    log_likelihood: float


@dataclass(frozen=True)
class Expected:
    """Rows given what was seen of them, for a fit that weighs their gaps many times."""

    filled: np.ndarray
    gaps: np.ndarray
    gap_covariance: np.ndarray  # summed over rows
    spreads: list[tuple[_PatternRows, np.ndarray]]  # in units of `scale`
    scale: np.ndarray

    def variance(self, weights: np.ndarray) -> np.ndarray:
        """As `Gaussian.gap_variance`."""
        return _gap_variance(len(self.filled), self.spreads, weights * self.scale)


def group_by_pattern(data: np.ndarray) -> list[_PatternRows]:
    gaps = np.isnan(data)
    gap_count = gaps.sum(axis=1)
    batches = []
    for count in np.unique(gap_count[gap_count > 0]):
        members = np.flatnonzero(gap_count == count)
        size = max(BATCH_CELLS // count**2, 1)
        for rows in np.split(members, range(size, members.size, size)):
            order, starts = _sorted_by_pattern(gaps[rows])
            missing = np.nonzero(gaps[rows[order[starts]]])[1].reshape(-1, count)
            batches.append(_PatternRows(rows[order], missing, np.cumsum(starts) - 1))
    return batches


def _sorted_by_pattern(gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order that puts rows with the same gaps together, and where in it each pattern starts."""
    packed = np.packbits(gaps, axis=1)
    order = np.lexsort(packed.T)
    return order, np.append(True, np.diff(packed[order], axis=0).any(axis=1))


def _condensed(data: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fewer rows that have, pattern by pattern, the same sums and products, which is all EM uses.

    Return them, what became of a column of ones beside them, and how many rows each stands for.
    """
    table = np.column_stack([data, np.ones(len(data))])
    order, starts = _sorted_by_pattern(np.isnan(data))
    edges = np.append(np.flatnonzero(starts), len(data))
    counts = np.ones(len(data))
    for pattern in np.flatnonzero(np.diff(edges) > 2 * table.shape[1]):
        rows = order[edges[pattern] : edges[pattern + 1]]
        seen = np.flatnonzero(~np.isnan(table[rows[0]]))
        kept = rows[: seen.size]
        table[np.ix_(kept, seen)] = np.linalg.qr(table[np.ix_(rows, seen)], mode="r")
        counts[rows], counts[kept] = 0, rows.size / kept.size
    used = counts > 0
    return table[used, :-1], table[used, -1], counts[used]


@dataclass(frozen=True)
class Gaussian:
    mean: np.ndarray
    covariance: np.ndarray

    def _precision(self) -> tuple[np.ndarray, np.ndarray]:
        unit, scale = unit_diagonal(self.covariance)
        return np.linalg.inv(unit + JITTER * np.eye(scale.size)), scale

    def fill(self, data: np.ndarray) -> np.ndarray:
        """Replace each NaN by its mean given the row's observed values."""
        if not np.isnan(data).any():
            return data
        precision, scale = self._precision()
        filled = _complete((data - self.mean) / scale, precision, group_by_pattern(data)).filled
        return np.where(np.isnan(data), filled * scale + self.mean, data)

    def gap_variance(self, data: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """By row, the variance of data @ weights that the row's gaps leave open."""
        precision, scale = self._precision()
        batches = group_by_pattern(data)
        spreads = (_spread(precision, batch) for batch in batches)
        return _gap_variance(len(data), zip(batches, spreads, strict=True), weights * scale)

    def expected(self, data: np.ndarray) -> Expected:
        """The rows' conditional means, about `mean`, and what their gaps leave open."""
        precision, scale = self._precision()
        batches = group_by_pattern(data)
        step = _complete((data - self.mean) / scale, precision, batches)
        spreads = [(batch, _spread(precision, batch)) for batch in batches]
        covariance = step.gap_covariance * np.outer(scale, scale)
        return Expected(step.filled * scale, np.isnan(data), covariance, spreads, scale)


def _spread(precision: np.ndarray, batch: _PatternRows) -> np.ndarray:
    """By pattern, the covariance of the missing columns given the others."""
    return np.linalg.inv(precision[batch.missing[:, :, None], batch.missing[:, None, :]])


def _gap_variance(
    rows: int, spreads: Iterable[tuple[_PatternRows, np.ndarray]], weights: np.ndarray
) -> np.ndarray:
    variance = np.zeros(rows)
    for batch, spread in spreads:
        w = weights[batch.missing]
        variance[batch.rows] = np.einsum("pi,pij,pj->p", w, spread, w)[batch.pattern]
    return np.maximum(variance, 0)


def is_constant(data: np.ndarray) -> np.ndarray:
    """By column. The range tells, since a long column's deviation holds its mean's rounding."""
    low, high = np.nanmin(data, axis=0), np.nanmax(data, axis=0)
    return high - low <= 1e-14 * np.abs(high)


def fit_em(
    data: np.ndarray, max_iter: int, tol: float, shrinkage: np.ndarray | float = 0.0
) -> tuple[Gaussian, list[float], bool]:
    """Return the fit, the mean log-likelihood at each iteration, and whether it settled.

    `shrinkage`, by column, sets a matrix P that each M step adds to the covariance Σ. That is exact
    for the likelihood less tr(PΣ⁻¹)/2, which is then the one that is reported and never falls.
    """
    centre, scale = np.nanmean(data, axis=0), np.nanstd(data, axis=0)
    scale[is_constant(data)] = 1.0
    standard = (data - centre) / scale
    m, n = standard.shape
    units = float((~np.isnan(data)).mean(axis=0) @ np.log(scale))
    mean, covariance = np.zeros(n), np.eye(n)
    prior = em_prior(standard, shrinkage)
    standard, ones, counts = _condensed(standard)
    batches = group_by_pattern(standard)
    history: list[float] = []
    settled = False
    while not settled and len(history) < max_iter:
        precision = np.linalg.inv(covariance)
        step = _complete(standard - np.outer(ones, mean), precision, batches, counts)
        history.append(step.log_likelihood / m - units - float(np.vdot(prior, precision)) / 2)
        move = ones @ step.filled / m
        centred = np.subtract(step.filled, np.outer(ones, move), out=step.filled)
        mean = mean + move
        # Flooring the eigenvalues is the exact M step under that constraint, so EM stays monotone.
        values, vectors = np.linalg.eigh((centred.T @ centred + step.gap_covariance) / m + prior)
        covariance = (vectors * np.maximum(values, JITTER)) @ vectors.T
        del step, centred  # before the next step makes its own, since years of rows are large
        settled = not batches or (len(history) > 1 and history[-1] - history[-2] < tol)
    return Gaussian(centre + mean * scale, covariance * np.outer(scale, scale)), history, settled


def _complete(
    centred: np.ndarray,
    precision: np.ndarray,
    batches: list[_PatternRows],
    counts: np.ndarray | None = None,
) -> Completion:
    """The E step. Through the precision matrix, a pattern inverts only its missing block.

    `counts` says how many rows each one stands for, if not just for itself.
    """
    m, n = centred.shape
    counts = np.ones(m) if counts is None else counts
    gaps = np.isnan(centred)
    filled = np.where(gaps, 0.0, centred)
    pull = filled @ precision
    del centred
    gap_covariance = np.zeros(n * n)
    log_det = -counts.sum() * np.linalg.slogdet(precision)[1]
    for batch in batches:
        cells = batch.missing[:, :, None] * n + batch.missing[:, None, :]
        blocks = precision.ravel()[cells]
        spread, repeats = np.linalg.inv(blocks), np.bincount(batch.pattern, counts[batch.rows])
        at = (batch.rows[:, None], batch.missing[batch.pattern])
        filled[at] = -np.einsum("rij,rj->ri", spread[batch.pattern], pull[at])
        weighted = spread * repeats[:, None, None]
        gap_covariance += np.bincount(cells.ravel(), weighted.ravel(), n * n)
        log_det += repeats @ np.linalg.slogdet(blocks)[1]
    distance = np.vdot(np.matmul(filled, precision, out=pull), filled)
    log_likelihood = -0.5 * (distance + log_det + (counts @ ~gaps).sum() * np.log(2 * np.pi))
    return Completion(filled, gap_covariance.reshape(n, n), float(log_likelihood))
