"""The one rule by which a gain becomes "yes", "no" or "cannot tell", for a patient or a study."""

from typing import Literal

Verdict = Literal["yes", "no", "cannot tell"]
WORTHWHILE_PERCENT = 1.0  # of a forecast's or an estimate's error
# Of a worthwhile gain. A wearable that only tells the time can gain a few hundredths of 1%.
NEGLIGIBLE_SHARE = 0.2


def judge(gain: float, low: float, high: float, worthwhile: float, *, enough: bool) -> Verdict:
    """From a gain and its 95% interval, in the unit of `worthwhile`.

    "Yes" takes an interval above zero and a gain that is not negligible. "No" takes an interval
    that rules out a worthwhile gain. `enough` says whether the interval rests on enough patients,
    or on enough independent stretches of one patient, to be trusted at all.
    """
    if not enough:
        return "cannot tell"
    if low > 0 and gain >= NEGLIGIBLE_SHARE * worthwhile:
        return "yes"
    return "no" if high < worthwhile else "cannot tell"
