"""Second moments of incomplete data, added up chunk by chunk."""

import numpy as np

CHUNK_ROWS = 8192
ROUNDING = 1e-10
RANK_CUTOFF = 1e-13


class PairwiseMoments:
    """For each pair of columns, sums over the rows where both are observed."""

    def __init__(self, width: int) -> None:
        self.rows = 0
        self.counts, self._sums, self._products = np.zeros((3, width, width))
        # Sums are taken about a value from the data, so that large means cost no digits.
        self._shift = np.zeros(width)

    def add(self, data: np.ndarray) -> None:
        for at in range(0, len(data), CHUNK_ROWS):
            chunk = data[at : at + CHUNK_ROWS]
            seen = ~np.isnan(chunk)
            new = np.flatnonzero((np.diag(self.counts) == 0) & seen.any(axis=0))
            self._shift[new] = chunk[seen[:, new].argmax(axis=0), new]
            shifted, weights = np.where(seen, chunk - self._shift, 0.0), seen.astype(np.float64)
            self.rows += len(chunk)
            self.counts += weights.T @ weights
            self._sums += shifted.T @ weights
            self._products += shifted.T @ shifted

    @property
    def mean(self) -> np.ndarray:
        return self._shift + np.diag(self._sums) / np.maximum(np.diag(self.counts), 1)

    def products_about(self, centre: np.ndarray) -> np.ndarray:
        """Σ (a_j − centre_j)(a_k − centre_k) over the rows that have both."""
        move = centre - self._shift
        cross = self._sums * move
        return self._products - cross - cross.T + self.counts * np.outer(move, move)

    def covariance(self) -> np.ndarray:
        return self.products_about(self.mean) / np.maximum(self.counts, 1)


def unit_diagonal(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split a second-moment matrix into its unit-free form and the scale of each column."""
    scale = np.sqrt(np.maximum(np.diag(matrix), 0))
    scale[scale == 0] = 1.0
    return matrix / np.outer(scale, scale), scale


def is_indefinite(matrix: np.ndarray) -> bool:
    return _reaches_below_zero(np.linalg.eigvalsh(unit_diagonal(matrix)[0]))


def _reaches_below_zero(eigenvalues: np.ndarray) -> bool:
    return bool(eigenvalues[0] < -ROUNDING * eigenvalues[-1])


def repair(matrix: np.ndarray) -> np.ndarray:
    """Make a matrix positive semi-definite, if it is not.

    A negative eigenvalue shows how large the sampling noise is, so no eigenvalue is trusted to
    be smaller than its size. Clipping at zero would leave the solution to that noise.
    """
    unit, scale = unit_diagonal(matrix)
    values, vectors = np.linalg.eigh(unit)
    if not _reaches_below_zero(values):
        return matrix
    return (vectors * np.maximum(values, -values[0])) @ vectors.T * np.outer(scale, scale)


def solve(H: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Solve Hx = b whatever the columns' units; directions that H lacks get zero."""
    unit, scale = unit_diagonal(H)
    return np.linalg.lstsq(unit, b / scale, rcond=RANK_CUTOFF)[0] / scale
