"""Regression on expected rows, in which a row counts for less the more its gaps leave open.

With ĉ a row's mean given what was seen of it, V the covariance of the rest, and h its gaps,

    y = ĉ·x + intercept + h·offsets + noise,    Var(noise) = σ² + κ·xᵀVx.

The offsets and κ ≥ 1 let hidden values have another mean and a wider spread than seen ones. Neither
touches a complete row. Everything here is in standard units.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from cgm_pipeline.solvers.gaussian import Expected
from cgm_pipeline.solvers.moments import solve
from cgm_pipeline.solvers.slot_prior import SlotPrior

PASSES = 5  # between the coefficients and the weights
NOISE_STEPS = 6  # in each pass
LEAST_NOISE = 1e-10
TAIL_FREEDOM = 4  # what the gaps add is Student's t, since hidden values come as spikes
INTERCEPT_SD = 1e3
WIDEST_SD = 100.0  # of a coefficient that the rows say nothing about, as with twin columns
MOST_LEVERAGE = 0.9  # a row that alone decides a coefficient has no residual to scale up
LAG_SHARE = 0.25  # of the rows; correlations at longer lags rest on too few pairs
COLUMNS_AT_ONCE = 8  # in a Fourier transform, which takes six times their memory
LEAST_DRIFT = 0.3  # residuals that correlate less from row to row leave nothing to gain
DRIFT_SE, DISAGREEMENT_SE = 3.0, 2.0  # the standard errors past which each is more than chance


@dataclass(frozen=True)
class PatternFit:
    coef: np.ndarray
    variance: np.ndarray  # of each coefficient
    intercept: float
    offsets: np.ndarray  # by column, what a gap there adds to y
    drift: float  # the residuals' correlation from row to row, if it was used


@dataclass(frozen=True)
class _Weighted:
    """One weighted regression."""

    coef: np.ndarray
    variance: np.ndarray  # from `_error_variance`
    sampling: np.ndarray  # the coefficients' covariance over draws of noise like the residuals
    nuisance: np.ndarray  # the intercept and offsets of each column and, last, of y
    residuals: np.ndarray
    weights: np.ndarray  # 1 for a complete row
    spread: float  # κ


def fit_pattern(rows: Expected, y: np.ndarray, prior: SlotPrior) -> PatternFit:
    """Fit the rows' levels and, if the residuals drift, their changes too."""
    n = rows.filled.shape[1]
    levels = _regress(rows, y, prior, 0.0, np.full(n, (2 * n) ** -0.5))
    coef, variance = levels.coef, levels.variance
    if drift := _drift(levels):
        changes = _regress(rows, y, prior, drift, coef)
        # A slow relation may have any shape, so the levels speak as plain least squares would.
        second_moment = rows.filled.T @ rows.filled + levels.spread * rows.gap_covariance
        unshrink = solve(second_moment, rows.filled.T @ (levels.weights * levels.residuals))
        plain = coef + unshrink
        share = _share_of_levels(plain, changes.coef, levels.sampling, prior.covariance)
        coef = share * plain + (1 - share) * changes.coef
        variance = (1 - share) * changes.variance + share * variance
    nuisance = levels.nuisance @ np.append(-coef, 1)
    return PatternFit(coef, variance, float(nuisance[0]), nuisance[1:], drift)


def _regress(
    rows: Expected, y: np.ndarray, prior: SlotPrior, drift: float, coef: np.ndarray
) -> _Weighted:
    """Regress each row less `drift` times the one before, starting from `coef`."""
    n = coef.size
    table = np.column_stack([rows.filled, y, np.ones(y.size), rows.gaps])
    if drift:
        table = table[1:] - drift * table[:-1]
    data, extras = table[:, : n + 1], table[:, n + 1 :]
    noise, spread, squares = (1 - drift**2) / 2, 1.0, None
    for _ in range(PASSES):
        # The first pass has only the coefficients' sizes to go by.
        left_open = rows.gaps @ coef**2 if squares is None else rows.variance(coef)
        if drift:
            left_open = left_open[1:] + drift**2 * left_open[:-1]
        if squares is not None:
            noise, spread = _fit_noise(squares, left_open, noise, spread)
            left_open = _with_spikes(squares, noise, spread * left_open)
        precision = 1 / (noise + left_open)

        # A hidden value's mean is about one deviation from what was expected.
        nuisance_sd = np.append(INTERCEPT_SD, np.abs(coef))
        scaled = extras * nuisance_sd
        weighted = scaled.T * precision
        nuisance = np.linalg.solve(weighted @ scaled + np.eye(n + 1), weighted @ data)
        del weighted  # on years of rows, each of these arrays takes tens of MB
        rest = scaled @ nuisance
        del scaled
        np.subtract(data, rest, out=rest)
        products = rest.T * precision @ rest + nuisance.T @ nuisance
        gram, moment, columns = products[:n, :n], products[:n, n], rest[:, :n]

        fitted = (prior if squares is None else prior.favouring(coef)).posterior(gram, moment)
        coef = fitted.mean
        residuals = rest[:, n] - columns @ coef
        squares = residuals**2 + np.sum(columns @ fitted.covariance * columns, axis=1)

    root = np.sqrt(precision)
    columns, surprise = columns * root[:, None], residuals * root
    del table, data, extras, rest
    # The favouring prior came from this same data, so chance is judged without it.
    sampling = _serial_covariance(columns @ prior.posterior(gram, moment).covariance, surprise)
    variance = _error_variance(coef, gram, moment, columns, surprise)
    nuisance *= nuisance_sd[:, None]
    return _Weighted(coef, variance, sampling, nuisance, residuals, noise * precision, spread)


def _error_variance(
    coef: np.ndarray,
    gram: np.ndarray,
    moment: np.ndarray,
    columns: np.ndarray,
    residuals: np.ndarray,
) -> np.ndarray:
    """The variance of the fit without a prior, plus the square of how far the prior moved `coef`.

    The prior's own posterior is far too sure wherever the columns are not what it takes them for.
    With this sum, 1.96 standard errors around `coef` always take in 1.68 of the plain fit's around
    that fit, so they cover at least 90% whatever the prior did. `columns` and `residuals` are in
    units of each row's noise.
    """
    information, axes = np.linalg.eigh(gram)
    # Axis by axis, since rounding in a direction that the rows lack would swamp the others.
    by_axis = 1 / (np.maximum(information, 0) + WIDEST_SD**-2)
    moved = axes @ ((moment - gram @ coef) @ axes * by_axis)
    influence = (columns @ axes * by_axis) @ axes.T
    residuals = residuals - columns @ moved
    even = np.sum(influence**2, axis=0)
    # Each row's residual as if the row were left out (HC3), for noise that varies by row.
    leverage = np.sum(influence * columns, axis=1).clip(max=MOST_LEVERAGE)
    scores = influence * (residuals / (1 - leverage))[:, None]
    uneven = np.maximum(np.sum(scores**2, axis=0), even)
    serial = np.diag(_serial_covariance(influence, residuals))
    inflation = np.divide(serial, even, out=np.ones(coef.size), where=serial > even)
    del influence
    unseen = np.maximum(axes**2 @ by_axis - even, 0)  # what the rows leave to the priors
    return np.maximum(uneven * inflation, _variance_of_sum(scores)) + unseen + moved**2


def _variance_of_sum(scores: np.ndarray) -> np.ndarray:
    """Newey and West's estimate over √m lags, which sees noise that is large for rows on end.

    It is zero where only chance may have put it above that of independent rows.
    """
    lags = int(np.sqrt(len(scores)))
    totals = np.pad(scores, [(lags, lags), (0, 0)])
    np.cumsum(totals, axis=0, out=totals)
    variance = np.sum((totals[lags:] - totals[:-lags]) ** 2, axis=0) / lags
    chance = 1 + DRIFT_SE * np.sqrt(4 * lags / (3 * len(scores)))
    return np.where(variance > chance * np.sum(scores**2, axis=0), variance, 0)


def _fit_noise(
    squares: np.ndarray, left_open: np.ndarray, noise: float, spread: float
) -> tuple[float, float]:
    """Move σ² and κ towards their maximum likelihood, by steps that keep them positive."""
    for _ in range(NOISE_STEPS):
        precision = 1 / (noise + spread * left_open)
        surprise = squares * precision**2
        noise = max(noise * surprise.sum() / precision.sum(), LEAST_NOISE)
        if expected := left_open @ precision:
            spread = max(spread * (left_open @ surprise) / expected, 1.0)
    return noise, spread


def _with_spikes(squares: np.ndarray, noise: float, hidden: np.ndarray) -> np.ndarray:
    """The variance that each row's gaps add, given that row's residual."""
    scale = np.ones(squares.size)
    for _ in range(3):
        total = noise + hidden * scale
        own = hidden * squares * (scale / total) ** 2 + scale * noise / total
        scale = (TAIL_FREEDOM + own) / (TAIL_FREEDOM + 1)
    return hidden * scale


def _serial_covariance(influence: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The covariance of influenceᵀ · noise, for noise with the residuals' autocovariance."""
    m = residuals.size
    size = next_fast_len(2 * m, real=True)
    lag = np.minimum(np.arange(size), size - np.arange(size))
    taper = np.maximum(1 - lag / (LAG_SHARE * m), 0)  # Bartlett's, which keeps the result positive
    spectrum = rfft(irfft(np.abs(rfft(residuals, size)) ** 2, size) * taper).real / m
    filtered = np.empty(influence.T.shape)
    for at in range(0, len(filtered), COLUMNS_AT_ONCE):
        some = slice(at, at + COLUMNS_AT_ONCE)
        filtered[some] = irfft(rfft(influence.T[some], size) * spectrum, size)[:, :m]
    return influence.T @ filtered.T


def _drift(fit: _Weighted) -> float:
    """The residuals' correlation from row to row, or zero if it is small or within chance."""
    before, after = fit.residuals[:-1], fit.residuals[1:]
    # By the precision of a pair's product, so that an error shared by two gaps is not drift.
    weights = (1 / fit.weights[:-1] + 1 / fit.weights[1:]) ** -2
    total = weights @ (before**2 + after**2)
    if not total:
        return 0.0
    correlation = float(2 * weights @ (before * after) / total)
    standard_error = np.linalg.norm(weights) / weights.sum()
    return correlation if correlation > max(LEAST_DRIFT, DRIFT_SE * standard_error) else 0.0


def _share_of_levels(
    by_levels: np.ndarray, by_changes: np.ndarray, sampling: np.ndarray, covariance: np.ndarray
) -> float:
    """How far to go from the fit to changes towards the fit to levels.

    Changes are far more precise under drift, but they miss a slow relation, and earlier values of
    y among the columns bias them. So they prevail only where the two fits nearly agree, and where
    chance explains the rest (Hausman's test).
    """
    distance, *sizes = (x @ covariance @ x for x in (by_levels - by_changes, by_levels, by_changes))
    if not 0 < distance < min(sizes):
        return 1.0
    chance = DISAGREEMENT_SE**2 * np.vdot(sampling, covariance)
    return float(max(distance / min(sizes), 1 - chance / distance))
