"""One estimate from one number for each patient.

Every patient has the same weight. Weights from each one's own interval would favour the patients
whose model changed least, since their gains are both the smallest and the most certain.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr, stdtrit

from cgm_pipeline.verdicts import Verdict, judge

LEVEL = 0.025  # one side of the 95% interval
POWER = 0.8
FEWEST_PATIENTS = 5  # four patients all gain by chance in one study of 16


@dataclass(frozen=True)
class Pooled:
    """The mean gain with Student's 95% interval, which takes two patients."""

    estimate: float
    low: float
    high: float
    patients: int
    verdict: Verdict
    patients_better: int  # for a two-sided question, those on the side of the mean
    patients_needed: int | None  # in all, where the verdict is "cannot tell"
    p_value: float  # two-sided


def pool(
    gains: ArrayLike, worthwhile: float, own_error: float = 0.0, two_sided: bool = False
) -> Pooled:
    """The mean gain, and the verdict of `judge` on it.

    `own_error` is the standard error of one patient's gain. A handful of patients can agree by
    luck, so it is then the least spread by which the patients needed are reckoned. A
    `two_sided` question is judged in the direction in which its mean points.
    """
    gains = np.asarray(gains, float)
    if two_sided and gains.sum() < 0:
        turned = pool(-gains, worthwhile, own_error)
        return replace(turned, estimate=-turned.estimate, low=-turned.high, high=-turned.low)
    count, better = len(gains), int((gains > 0).sum())
    if not count:
        return Pooled(np.nan, np.nan, np.nan, 0, "cannot tell", 0, FEWEST_PATIENTS, np.nan)
    mean, spread, reach, p_value = float(gains.mean()), 0.0, np.nan, np.nan
    if count > 1:
        spread = float(gains.std(ddof=1))
        error = spread / np.sqrt(count)
        reach = float(stdtrit(count - 1, 1 - LEVEL) * error)
        p_value = float(2 * stdtr(count - 1, -abs(mean) / error)) if error else float(not mean)
    low, high = mean - reach, mean + reach
    verdict = judge(mean, low, high, worthwhile, enough=count >= FEWEST_PATIENTS)
    if verdict != "cannot tell":
        return Pooled(mean, low, high, count, verdict, better, None, p_value)
    if count < FEWEST_PATIENTS:
        spread = max(spread, own_error)
    # The interval must clear zero or `worthwhile`, and the farther of them is the easier.
    needed = patients_needed(max(mean, worthwhile - mean), spread)
    return Pooled(mean, low, high, count, "cannot tell", better, max(needed, count + 1), p_value)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Correct p-values for their number, by Holm's step-down method."""
    given = np.asarray(p_values, float)
    order, corrected = np.argsort(given), np.empty(given.size)
    corrected[order] = np.maximum.accumulate(given[order] * np.arange(given.size, 0, -1))
    return corrected.clip(max=1)


def patients_needed(distance: float, spread: float) -> int:
    """For the interval to clear a value at that distance from the truth, in four studies of five.

    The last term allows for the spread's being estimated. Large counts keep two digits.
    """
    sure, powerful = ndtri(1 - LEVEL), ndtri(POWER)
    count = ceil(((sure + powerful) * spread / distance) ** 2 + sure**2 / 2)
    step = 10 ** max(len(str(count)) - 2, 0)
    return max(ceil(count / step) * step, FEWEST_PATIENTS)
