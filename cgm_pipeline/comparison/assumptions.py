"""Does a stored mask look like the independent coin flips that ℓ-tuple mSGD assumes?

An assumption is broken when the departure is both large and beyond chance, and holds when it is
small. Of a large one that chance could explain we cannot tell. Rows follow each other in time, so
chance is judged by what the series' own dependence would produce.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from cgm_pipeline.comparison.dependence import stretches_in_mean, stretches_in_product
from cgm_pipeline.windows.system import TupleSystem

LEVEL = 0.001  # of each check as a whole
TOP_SHIFTS = 0.002  # the share of shifted copies that may match as well as the real alignment
MAX_RATE_SPREAD, MAX_CORRELATION = 0.05, 0.1
MAX_SPREAD_RATIO, MAX_SHIFT_SD = 1.25, 0.25
MIN_TUPLES = 10
TRUSTED_FROM = 50  # of 100, on the device's own scale of confidence
BY_CHANCE = " Chance could give that much in rows that depend on each other as these do."


@dataclass(frozen=True)
class Check:
    question: str
    holds: bool | None  # None when the data cannot tell
    evidence: str


def check_assumptions(system: TupleSystem) -> list[Check]:
    observed = system.mask[:, :: system.tuple_size]
    values = system.C.reshape(len(observed), -1, system.tuple_size)
    return check_mask(values, observed, system.features)


def check_mask(values: np.ndarray, observed: np.ndarray, features: list[str]) -> list[Check]:
    """`values` is rows × slots × features, and `observed` rows × slots."""
    return [
        Check("Is p equal across slots?", *_equal_rates(observed.astype(float))),
        Check("Are slots independent?", *_independent(observed.astype(float))),
        Check("Do hidden readings look like kept ones?", *_alike(values, observed > 0, features)),
    ]


def trusted_share(confidence: np.ndarray | None, kept: np.ndarray) -> float | None:
    """The share of the `kept` tuples that the device trusts; None if it does not say."""
    if confidence is None or not kept.any():
        return None
    return float(np.mean(confidence[kept] >= TRUSTED_FROM))


def _answer(large: bool, beyond_chance: bool, evidence: str) -> tuple[bool | None, str]:
    if not large:
        return True, evidence
    if beyond_chance:
        return False, evidence
    return None, evidence + BY_CHANCE


def _equal_rates(observed: np.ndarray) -> tuple[bool | None, str]:
    slots, rates = observed.shape[1], observed.mean(axis=0)
    if slots < 2:
        return None, "There is only one slot."
    # Each slot against its own row, which takes out whatever hides the slots together.
    excess = observed - observed.mean(axis=1, keepdims=True)
    chance = min(_chance_of_mean(column) for column in excess.T)
    evidence = f"The observed share is {rates.min():.1%} to {rates.max():.1%} by slot."
    return _answer(np.ptp(rates) > MAX_RATE_SPREAD, chance < LEVEL / slots, evidence)


def _independent(observed: np.ndarray) -> tuple[bool | None, str]:
    varying = observed[:, observed.std(axis=0) > 0]
    if varying.shape[1] < 2:
        return None, "Fewer than two slots are ever missing."
    pairs = np.triu_indices(varying.shape[1], 1)
    together = (varying.T @ varying / len(varying))[pairs]
    r = np.corrcoef(varying, rowvar=False)[pairs]
    worst = np.argmax(np.abs(r))
    first, second = (varying[:, [slots[worst]]] for slots in pairs)
    evidence = (
        f"Two slots are observed together {together.min():.0%} to {together.max():.0%} of the "
        f"time, where p² is {varying.mean() ** 2:.0%}; their masks correlate up to {r[worst]:.2f}."
    )
    large = abs(r[worst]) > MAX_CORRELATION
    return _answer(large, large and _related(first, second, LEVEL / r.size), evidence)


def _alike(
    values: np.ndarray, observed: np.ndarray, features: list[str]
) -> tuple[bool | None, str]:
    kept, hidden = values[observed], values[~observed]
    if np.isnan(hidden).any():
        return None, "Gaps have no values to compare."
    if min(len(kept), len(hidden)) < MIN_TUPLES or not kept.std(axis=0).all():
        return None, "Too few tuples are hidden, or too few kept, to compare."
    ratio = np.maximum(hidden.std(axis=0) / kept.std(axis=0), 1e-12)
    shift = (hidden.mean(axis=0) - kept.mean(axis=0)) / kept.std(axis=0)
    large = (np.abs(np.log(ratio)) > np.log(MAX_SPREAD_RATIO)) | (np.abs(shift) > MAX_SHIFT_SD)
    # Ranks, of the value and of its distance from the middle: a few spikes must not decide.
    beyond_chance = any(
        _related(_ranks(aspect), observed, LEVEL / (2 * len(features)))
        for feature in values.transpose(2, 0, 1)[large]
        for aspect in (feature, np.abs(feature - np.median(feature)))
    )
    evidence = "; ".join(
        f"hidden {name} has {r:.1f} times the deviation of kept, and its mean differs by {s:+.2f} "
        "kept deviations"
        for name, r, s in zip(features, ratio, shift, strict=True)
    )
    return _answer(large.any(), beyond_chance, f"H{evidence[1:]}.")


def _ranks(values: np.ndarray) -> np.ndarray:
    return pd.Series(values.ravel()).rank().to_numpy().reshape(values.shape)


def _chance_of_mean(series: np.ndarray) -> float:
    """The two-sided p-value of a mean of zero."""
    if not np.ptp(series):
        return 0.0 if series.any() else 1.0
    freedom = max(stretches_in_mean(series) - 1, 1)
    return float(2 * stdtr(freedom, -abs(series.mean()) / series.std() * np.sqrt(freedom)))


def _related(first: np.ndarray, second: np.ndarray, level: float) -> bool:
    """Do two arrays of rows × slots match better as they are than with one shifted in time?

    A few hundred shifts cannot show a p-value of 0.001, so a t-test gives that. The shifts then
    confirm it, since the t-test alone trusts rare coincidences too much.
    """
    first, second = first - first.mean(), second - second.mean()
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    if not scale:
        return False
    spectrum = np.sum(np.fft.rfft(first, axis=0) * np.fft.rfft(second, axis=0).conj(), axis=1)
    by_shift = np.abs(np.fft.irfft(spectrum, len(first))) / scale
    r = min(by_shift[0], 1 - 1e-12)
    freedom = max(stretches_in_product(first.ravel(), second.ravel()) - 2, 1)
    chance = 2 * stdtr(freedom, -r * np.sqrt(freedom / (1 - r**2)))
    return bool(chance < level and np.mean(by_shift[1:] >= r) <= TOP_SHIFTS)
