"""One patient's estimate of an association, as a mean or as a slope."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

FEWEST_SPARE = 5  # observations beyond the terms of a fit
LEAST_OWN_VARIANCE = 0.1  # of an exposure, beyond its covariates: an inflation factor of 10


@dataclass(frozen=True)
class OwnEstimate:
    """The estimate is NaN if the patient's data cannot give one."""

    value: float = np.nan
    reach: float = np.nan  # half of its 95% interval
    events: int = 0  # the bouts, meals or nights behind it


def mean_of(values: np.ndarray, fewest: int) -> OwnEstimate:
    if (count := values.size) < fewest:
        return OwnEstimate()
    reach = stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count)
    return OwnEstimate(values.mean(), reach, count)


def slope_of(
    outcome: np.ndarray, exposure: np.ndarray, covariates: list[np.ndarray], least_spread: float
) -> OwnEstimate:
    """Fit by least squares, on the rows that have every value.

    An exposure that hardly varies apart from the covariates gives no slope, since it would be wild.
    """
    table = np.column_stack([outcome, exposure, np.ones(outcome.size), *covariates])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < FEWEST_SPARE + 2:
        return OwnEstimate()
    fitted, _, rank, _ = np.linalg.lstsq(table[:, 2:], table[:, :2], rcond=None)
    (y, x), spare = (table[:, :2] - table[:, 2:] @ fitted).T, len(table) - rank - 1
    least_variance = max(least_spread**2, LEAST_OWN_VARIANCE * table[:, 1].var())
    if spare < FEWEST_SPARE or x.var() <= least_variance:
        return OwnEstimate()
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / spare / (x @ x))
    return OwnEstimate(slope, stdtrit(spare, 0.975) * error, len(table))
