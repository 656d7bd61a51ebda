"""Ways to fill gaps (NaN) before an ordinary fit."""

import numpy as np

from cgm_pipeline.solvers.moments import RANK_CUTOFF, unit_diagonal

# The defaults of scikit-learn's IterativeImputer, and of the BayesianRidge that it fits.
ROUNDS, RIDGE_ITERATIONS, TOLERANCE, HYPERPRIOR = 10, 300, 1e-3, 1e-6


def column_means(data: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(data), np.nanmean(data, axis=0), data)


def iterative(data: np.ndarray) -> np.ndarray:
    """What scikit-learn's IterativeImputer gives, but from sums of products, which is far quicker.

    Each column in turn, from the fewest gaps to the most, is regressed on the others and has its
    gaps filled again. A column that is never observed is dropped.
    """
    data = data[:, ~np.isnan(data).all(axis=0)]
    gaps, (m, n) = np.isnan(data), data.shape
    if n < 2 or not gaps.any():
        return column_means(data)
    centre = np.nanmean(data, axis=0)
    table = np.column_stack([np.where(gaps, 0.0, data - centre), np.ones(m)])
    products, settled = table.T @ table, TOLERANCE * np.nanmax(np.abs(data))
    order = np.argsort(gaps.sum(axis=0), kind="stable")
    hidden = {j: np.flatnonzero(gaps[:, j]) for j in order if gaps[:, j].any()}
    for _ in range(ROUNDS):
        moved = np.zeros(m)
        for j, at in hidden.items():
            rows = table.take(at, axis=0)
            filled = rows @ _regression(products - rows.T @ rows, j)
            moved[at] += np.abs(filled - rows[:, j])
            table[at, j] = filled
            products[j] = products[:, j] = table[:, j] @ table
        if moved.max() < settled:
            break
    return np.where(gaps, table[:, :n] + centre, data)


def _regression(products: np.ndarray, j: int) -> np.ndarray:
    """The weights that predict column j, from the products of columns of which the last is ones."""
    count, sums = products[-1, -1], products[-1, :-1]
    unit, scale = unit_diagonal(products[:-1, :-1] - np.outer(sums, sums) / count)
    values, vectors = np.linalg.eigh(unit)
    # A few rows with the same products as the centred ones, whatever the columns' units.
    few = (vectors * np.sqrt(np.where(values > RANK_CUTOFF, values, 0))).T * scale
    coef, others = np.zeros(sums.size), np.arange(sums.size) != j
    coef[others] = _bayesian_ridge(few[:, others], few[:, j], count)
    return np.append(coef, (sums[j] - sums @ coef) / count)


def _bayesian_ridge(X: np.ndarray, y: np.ndarray, rows: float) -> np.ndarray:
    """Ridge with MacKay's updates of its two precisions. X and y stand for so many `rows`."""
    left, singular, axes = np.linalg.svd(X, full_matrices=False)
    strengths, moment = singular**2, y @ left * singular
    ridge, before = y @ y / rows + np.finfo(float).eps, np.inf
    for _ in range(RIDGE_ITERATIONS):
        coef = moment / (strengths + ridge) @ axes
        residuals, freedom = y - X @ coef, np.sum(strengths / (strengths + ridge))
        of_weights = (freedom + 2 * HYPERPRIOR) / (coef @ coef + 2 * HYPERPRIOR)
        of_noise = (rows - freedom + 2 * HYPERPRIOR) / (residuals @ residuals + 2 * HYPERPRIOR)
        ridge = of_weights / of_noise
        if np.abs(coef - before).sum() < TOLERANCE:
            break
        before = coef
    return moment / (strengths + ridge) @ axes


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
