"""The one cutoff for rank, which x*, the methods' limits and their step all share.

A column that copies another up to rounding leaves a direction that holds only that rounding. Least
squares would give it an enormous weight, which no method could ever reach.
"""

import numpy as np

# Of the largest eigenvalue, with every column at the same scale. A stable run would need more than
# the default 10⁷ steps to settle along a weaker direction.
CUTOFF = 1e-6


def determined(moments: np.ndarray) -> np.ndarray:
    """An orthonormal basis, in columns, of the directions that a symmetric matrix does not lack."""
    scale = np.sqrt(np.abs(np.diag(moments)))
    scale[scale == 0] = 1.0
    values, vectors = np.linalg.eigh(moments / np.outer(scale, scale))
    lacking = np.abs(values) <= CUTOFF * np.abs(values).max()
    if not lacking.any():
        return np.eye(len(moments))
    return np.linalg.qr(vectors[:, lacking] / scale[:, None], mode="complete")[0][
        :, lacking.sum() :
    ]


def shortest_fit(A: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The least-squares fit A†y, with no weight along the directions that A lacks."""
    basis = determined(A.T @ A)
    return basis @ np.linalg.lstsq(A @ basis, y)[0]
