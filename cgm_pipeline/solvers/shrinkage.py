"""The default ridge of the estimators, by column and as a share of the column's variance.

Gaps add noise to second moments. Where collinear columns leave a direction with less variance than
that noise, solving magnifies it without bound. Both amounts here are zero for a column without
gaps, and fall to zero as rows are added. Neither looks at y.
"""

import numpy as np

from cgm_pipeline.solvers.moments import RANK_CUTOFF, unit_diagonal


def noise_floor(counts: np.ndarray, rows: int) -> np.ndarray:
    """How far gaps can move an eigenvalue of the correlations. `counts` is by pair of columns.

    A hidden share q puts an error of about √(q/m) on each of a column's n correlations, and such
    errors move eigenvalues by up to 2√(qn/m). Pairs that are seldom seen together add more.
    """
    seen = np.diag(counts)
    others = seen > 0
    typical = 2 * np.sqrt((1 - seen / rows) * others.sum() / rows)
    by_pair = 1 / np.maximum(counts[:, others], 1) - 1 / seen[others]
    return np.maximum(typical, np.sqrt(by_pair.sum(axis=1)))


def moment_shrinkage(matrix: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The least multiple of `floor` that, on the diagonal, lifts every direction above `floor`."""
    unit, _ = unit_diagonal(matrix)
    noisy = (floor > 0) & (np.diag(matrix) > 0)
    if not noisy.any():
        return np.zeros(floor.size)
    # What the columns without gaps leave unexplained; their own moments need no help.
    own = unit[np.ix_(noisy, noisy)]
    if not noisy.all():
        shared = unit[np.ix_(~noisy, noisy)]
        explained = np.linalg.lstsq(unit[np.ix_(~noisy, ~noisy)], shared, rcond=RANK_CUTOFF)[0]
        own = own - shared.T @ explained
    lowest = np.linalg.eigvalsh(own / np.sqrt(np.outer(floor[noisy], floor[noisy])))[0]
    # An eigenvalue further below zero than the floor shows that the noise is larger still.
    multiple = max(1 - lowest, -2 * lowest, 0.0)
    return np.where(noisy, multiple * floor, 0.0)


def shrunk(matrix: np.ndarray, shrinkage: np.ndarray) -> np.ndarray:
    return matrix + np.diag(shrinkage * np.diag(matrix))


def em_shrinkage(data: np.ndarray) -> np.ndarray:
    """A prior worth 2n√q rows of uncorrelated columns.

    The likelihood weighs each direction by its own variance, so unlike the moments it needs only
    an amount of the order n/m.
    """
    m, n = data.shape
    return 2 * n / m * np.sqrt(np.isnan(data).mean(axis=0))
