"""Ways to fill gaps (NaN) before an ordinary fit."""

import warnings

import numpy as np
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer


def column_means(data: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(data), np.nanmean(data, axis=0), data)


def iterative(data: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # it seldom settles in its default 10 rounds
        return IterativeImputer(random_state=0).fit_transform(data)


def nearest_neighbours(data: np.ndarray, k: int = 5) -> np.ndarray:
    """The mean of the k complete rows that are nearest in a row's observed columns."""
    filled, gaps = column_means(data), np.isnan(data)
    donors = data[~gaps.any(axis=1)]
    for rows, observed in _patterns(gaps):
        if observed.any() and len(donors) > k:
            known = donors[:, observed]
            distance = np.square(known).sum(axis=1) - 2 * data[np.ix_(rows, observed)] @ known.T
            nearest = np.argpartition(distance, k, axis=1)[:, :k]
            filled[np.ix_(rows, ~observed)] = donors[:, ~observed][nearest].mean(axis=1)
    return filled


def trimmed_scores(
    data: np.ndarray, components: int, tol: float = 1e-6, max_iter: int = 200
) -> np.ndarray:
    """Trimmed scores regression: regress the gaps on the leading scores of what is observed."""
    filled, gaps = column_means(data), np.isnan(data)
    patterns = _patterns(gaps)
    for _ in range(max_iter if patterns else 0):
        mean, S, before = filled.mean(axis=0), np.cov(filled, rowvar=False), filled[gaps]
        V = np.linalg.eigh(S)[1][:, ::-1][:, :components]
        for rows, o in patterns:
            K, z = V[o], data[np.ix_(rows, o)] - mean[o]
            B = S[np.ix_(~o, o)] @ K @ np.linalg.pinv(K.T @ S[np.ix_(o, o)] @ K) @ K.T
            filled[np.ix_(rows, ~o)] = mean[~o] + z @ B.T
        if np.mean(np.square(filled[gaps] - before)) < tol:
            break
    return filled


def _patterns(gaps: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows and the observed columns of each pattern of gaps."""
    incomplete = np.flatnonzero(gaps.any(axis=1))
    distinct, which = np.unique(gaps[incomplete], axis=0, return_inverse=True)
    return [(incomplete[which.ravel() == i], ~pattern) for i, pattern in enumerate(distinct)]
