"""The default regularisation of the estimators.

Gaps add noise to the moments between tuples. Where collinear tuples leave a direction with less
variance than that noise, solving magnifies it without bound. The remedy is to add a share of each
tuple's own covariance. Unlike a plain ridge, that spares the small differences between columns of
one tuple, which are seen together and so are well measured.

The shares are by column, zero without gaps, and fall to zero as rows are added. None looks at y.
"""

from itertools import pairwise

import numpy as np

from cgm_pipeline.solvers.moments import RANK_CUTOFF, ROUNDING, unit_diagonal

NOISE_MULTIPLE = 2.5  # noise moves eigenvalues by twice its size, and real tails are heavier


def noise_floor(counts: np.ndarray, rows: int) -> np.ndarray:
    """How far gaps can move an eigenvalue of the correlations. `counts` is by pair of columns.

    A hidden share q puts an error of about √(q/m) on each of a column's n correlations, √(qn/m) in
    all. Pairs that are seldom seen together add more.
    """
    seen = np.diag(counts)
    others = seen > 0
    typical = NOISE_MULTIPLE * np.sqrt((1 - seen / rows) * others.sum() / rows)
    by_pair = 1 / np.maximum(counts[:, others], 1) - 1 / seen[others]
    return np.maximum(typical, np.sqrt(by_pair.sum(axis=1)))


def moment_shrinkage(matrix: np.ndarray, edges: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The least multiple of `floor` that lifts every direction of `matrix` above `floor`."""
    basis = tuple_basis(matrix, edges)
    white = basis.T @ matrix @ basis
    varies = np.diag(white) > 0.5  # it is 1 or 0
    noisy, exact = varies & (floor > 0), varies & (floor == 0)
    if not noisy.any():
        return np.zeros(floor.size)
    # Only what the columns without gaps leave unexplained: their own moments need no help.
    shared = white[np.ix_(exact, noisy)]
    explained = np.linalg.lstsq(white[np.ix_(exact, exact)], shared, rcond=RANK_CUTOFF)[0]
    own = white[np.ix_(noisy, noisy)] - shared.T @ explained
    lowest = np.linalg.eigvalsh(own / np.sqrt(np.outer(floor[noisy], floor[noisy])))[0]
    # An eigenvalue further below zero than the floor shows that the noise is larger still.
    return max(1 - lowest, -2 * lowest, 0.0) * floor


def shrunk(matrix: np.ndarray, edges: np.ndarray, shrinkage: np.ndarray) -> np.ndarray:
    result = matrix.copy()
    for start, stop in pairwise(edges):
        result[start:stop, start:stop] *= 1 + shrinkage[start]
    return result


def tuple_basis(matrix: np.ndarray, edges: np.ndarray, rescale: bool = True) -> np.ndarray:
    """New columns within each tuple, orthogonal both under `matrix` and plainly.

    With `rescale` they have unit variance, or none; without, they are a rotation.
    """
    basis = np.zeros_like(matrix)
    for start, stop in pairwise(edges):
        at = np.s_[start:stop, start:stop]
        if rescale:
            unit, scale = unit_diagonal(matrix[at])
            values, vectors = np.linalg.eigh(unit)
            varies = values > ROUNDING
            block = vectors / scale[:, None]
            white = block[:, varies] / np.sqrt(values[varies])
            block[:, varies] = white @ np.linalg.eigh(white.T @ white)[1]
            basis[at] = block
        else:
            basis[at] = np.linalg.eigh(matrix[at])[1]
    return basis


def em_shrinkage(data: np.ndarray) -> np.ndarray:
    """A prior worth 3n√q rows in which the tuples are uncorrelated.

    The likelihood weighs each direction by its own variance, so unlike the moments it needs only
    an amount of the order n/m.
    """
    m, n = data.shape
    return 3 * n / m * np.sqrt(np.isnan(data).mean(axis=0))


def em_prior(standard: np.ndarray, shrinkage: np.ndarray | float) -> np.ndarray:
    """That share of the correlations within each set of columns that go missing together."""
    gaps = np.isnan(standard)
    filled, seen = np.where(gaps, 0.0, standard), (~gaps).astype(np.float64)
    counts = seen.T @ seen
    together = counts == np.maximum.outer(np.diag(counts), np.diag(counts))
    return shrinkage * together * (filled.T @ filled) / np.diag(counts)
