"""Is one set of errors smaller than another by more than chance?"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cgm_pipeline.comparison.dependence import stretches_in_mean, stretches_in_product
from cgm_pipeline.prediction.columns import skill_columns
from cgm_pipeline.verdicts import WORTHWHILE_PERCENT, Verdict, judge

FALSE_ALARM_LEVEL = 0.025  # one side of the 95% interval
MIN_STRETCHES = 5
WORTHWHILE = WORTHWHILE_PERCENT / 100
ROUNDING = 1e-9  # a model that equals its baseline must not win by less than this


@dataclass(frozen=True)
class Skill:
    """1 − RMSE / the baseline's RMSE, its 95% interval, and the evidence that this rests on."""

    skill: float
    skill_low: float
    skill_high: float
    stretches: float  # how many independent rows the test period is worth

    @classmethod
    def in_row(cls, row: pd.Series | pd.DataFrame, over: str = "") -> Self:
        """From a row of scores; `over` is "_over_clock" for that set of columns."""
        return cls(*row[skill_columns(over)].to_numpy(float).tolist())

    @property
    def can_tell(self) -> bool:
        """Whether the test period is long enough for any verdict."""
        return self.stretches >= MIN_STRETCHES

    @property
    def verdict(self) -> Verdict:
        return judge(self.skill, self.skill_low, self.skill_high, WORTHWHILE, enough=self.can_tell)

    @property
    def beats(self) -> bool:
        return self.verdict == "yes"


UNKNOWN = Skill(np.nan, np.nan, np.nan, np.nan)


def verdicts(rows: pd.DataFrame) -> pd.Series:
    """For each row of scores or of gains."""
    skills = rows.reindex(columns=skill_columns()).to_numpy(float)
    return pd.Series([Skill(*skill).verdict for skill in skills], rows.index, object)


def measure_skill(error: np.ndarray, baseline_error: np.ndarray) -> Skill:
    """Rows are in time order. With too few stretches the interval is widened to take in zero."""
    skill = _paired(error, baseline_error)
    if skill.skill_low > 0:
        # A lasting offset that lessens the error is one lucky draw, however many rows it spans.
        stretches = stretches_in_product(baseline_error - error, baseline_error + error)
        centred = error - error.mean(), baseline_error - baseline_error.mean()
        if stretches < MIN_STRETCHES and _paired(*centred).skill_low <= 0:
            skill = replace(skill, stretches=stretches)
    if skill.stretches < MIN_STRETCHES:
        return replace(
            skill, skill_low=min(skill.skill_low, 0.0), skill_high=max(skill.skill_high, 0.0)
        )
    return skill


def _paired(error: np.ndarray, baseline_error: np.ndarray) -> Skill:
    own, base = np.mean(np.square(error)), np.mean(np.square(baseline_error))
    if np.isnan(own + base):
        return UNKNOWN
    if np.abs(error - baseline_error).max() < ROUNDING:
        return Skill(0.0, 0.0, 0.0, stretches_in_product(error, error))
    own, base = max(own, ROUNDING**2), max(base, ROUNDING**2)
    unshared = max(1 - np.mean(error * baseline_error) ** 2 / (own * base), ROUNDING**2)
    stretches = _stretches(error / np.sqrt(own), baseline_error / np.sqrt(base), unshared)
    # Pitman's interval for the ratio of two paired variances, here as a factor on the RMSEs.
    freedom = max(stretches, MIN_STRETCHES) - 1
    reach = stdtrit(freedom, 1 - FALSE_ALARM_LEVEL) * np.sqrt(unshared / freedom)
    factor, ratio = reach + np.hypot(reach, 1), np.sqrt(own / base)
    low, high = 1 - ratio * factor, 1 - ratio / factor
    return Skill(float(1 - ratio), float(low), float(high), stretches)


def _stretches(first: np.ndarray, second: np.ndarray, unshared: float) -> float:
    """The lesser of two counts, for errors that each have a mean square of 1.

    The difference of their squares is the product of their difference and their sum. Counting by
    the two factors sees slow drift and offsets. Counting by the product sees bursts of large
    errors, which make it vary more than the 4 · `unshared` of normal errors.
    """
    difference, total = first - second, first + second
    product = difference * total
    heaviness = max(product.var() / (4 * unshared), ROUNDING)
    return min(stretches_in_product(difference, total), stretches_in_mean(product) / heaviness)
