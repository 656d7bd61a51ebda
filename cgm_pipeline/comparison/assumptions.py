"""Does a stored mask look like the independent coin flips that ℓ-tuple mSGD assumes?

An assumption is broken when the departure is both large and beyond chance. Rows follow each other
in time, so chance is judged by what the series' own dependence would produce.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from cgm_pipeline.comparison.dependence import stretches_in_mean
from cgm_pipeline.windows.system import TupleSystem

LEVEL = 0.001  # of each check as a whole
TOP_SHIFTS = 0.002  # the share of shifted copies that may match as well as the real alignment
MAX_RATE_SPREAD, MAX_CORRELATION = 0.05, 0.1
MAX_SPREAD_RATIO, MAX_SHIFT_SD = 1.25, 0.25
MIN_TUPLES = 10
TRUSTED_FROM = 50  # of 100, on the device's own scale of confidence
MIN_STRETCHES = 30  # with fewer, a series' own dependence cannot be measured
STRETCHES_TO_CLEAR = 100  # with fewer, finding nothing says little
ROUNDING = 1e-12


@dataclass(frozen=True)
class Check:
    question: str
    holds: bool | None  # None when the data cannot tell
    evidence: str


@dataclass(frozen=True)
class _Test:
    p_value: float
    stretches: float  # how many independent observations it rests on


def check_assumptions(system: TupleSystem) -> list[Check]:
    observed = system.mask[:, :: system.tuple_size]
    values = system.C.reshape(len(observed), -1, system.tuple_size)
    return check_mask(values, observed, system.features)


def check_mask(values: np.ndarray, observed: np.ndarray, features: list[str]) -> list[Check]:
    """`values` is rows × slots × features, and `observed` rows × slots."""
    return [
        Check("Is every slot kept equally often?", *_equal_rates(observed.astype(float))),
        Check("Do slots go missing independently?", *_independent(observed.astype(float))),
        Check("Do hidden readings look like kept ones?", *_alike(values, observed > 0, features)),
    ]


def trusted_share(confidence: np.ndarray | None, kept: np.ndarray) -> float | None:
    """The share of the `kept` tuples that the device trusts; None if it does not say."""
    if confidence is None or not kept.any():
        return None
    return float(np.mean(confidence[kept] >= TRUSTED_FROM))


def _answer(tests: list[_Test], evidence: str) -> tuple[bool | None, str]:
    """`tests` are those of the departures that are large enough to matter."""
    if not tests:
        return True, evidence
    if min(test.p_value for test in tests) < LEVEL:
        return False, evidence
    if min(test.stretches for test in tests) >= STRETCHES_TO_CLEAR:
        return True, f"{evidence} Chance alone could explain that."
    return None, f"{evidence} The recording is too short to tell that from chance."


def _equal_rates(observed: np.ndarray) -> tuple[bool | None, str]:
    slots, rates = observed.shape[1], observed.mean(axis=0)
    if slots < 2:
        return None, "Each row has only one slot."
    evidence = f"Each slot is kept {rates.min():.1%} to {rates.max():.1%} of the time."
    if np.ptp(rates) <= MAX_RATE_SPREAD:
        return True, evidence
    return _answer([_test_equal_means(observed)], evidence)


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
        f"Two slots are both kept {together.min():.0%} to {together.max():.0%} of the time, where "
        f"random gaps would give {varying.mean() ** 2:.0%}. The strongest correlation between two "
        f"slots' gaps is {r[worst]:.2f}."
    )
    if abs(r[worst]) <= MAX_CORRELATION:
        return True, evidence
    return _answer([_test_unrelated(first, second, r.size)], evidence)


def _alike(
    values: np.ndarray, observed: np.ndarray, features: list[str]
) -> tuple[bool | None, str]:
    kept, hidden = values[observed], values[~observed]
    if np.isnan(hidden).any():
        return None, "The device recorded nothing in the gaps, so there is nothing to compare."
    if min(len(kept), len(hidden)) < MIN_TUPLES or not kept.std(axis=0).all():
        return None, "Too few readings are hidden, or too few kept, to compare them."
    ratio = np.maximum(hidden.std(axis=0) / kept.std(axis=0), ROUNDING)
    shift = (hidden.mean(axis=0) - kept.mean(axis=0)) / kept.std(axis=0)
    large = (np.abs(np.log(ratio)) > np.log(MAX_SPREAD_RATIO)) | (np.abs(shift) > MAX_SHIFT_SD)
    # Ranks, of the value and of its distance from the middle: a few spikes must not decide.
    tests = [
        _test_unrelated(_ranks(aspect), observed, 2 * len(features))
        for feature in values.transpose(2, 0, 1)[large]
        for aspect in (feature, np.abs(feature - np.median(feature)))
    ]
    evidence = " ".join(
        f"Hidden readings of {name} vary {r:.1f} times as widely as kept ones, and their mean is "
        f"{abs(s):.2f} standard deviations {'lower' if s < 0 else 'higher'}."
        for name, r, s in zip(features, ratio, shift, strict=True)
    )
    return _answer(tests, evidence)


def _ranks(values: np.ndarray) -> np.ndarray:
    return pd.Series(values.ravel()).rank().to_numpy().reshape(values.shape)


def _test_equal_means(observed: np.ndarray) -> _Test:
    # Each slot against its own row, which takes out whatever hides the slots together.
    excess = observed - observed.mean(axis=1, keepdims=True)
    # A slot that happens not to change looks certain, so the least certain one speaks for all.
    stretches = min(stretches_in_mean(column) for column in excess.T)
    if stretches < MIN_STRETCHES:
        return _Test(1.0, stretches)
    spread = max(excess.std(axis=0).max(), ROUNDING)
    t = np.abs(excess.mean(axis=0)).max() / spread * np.sqrt(stretches - 1)
    return _Test(2 * stdtr(stretches - 1, -t) * excess.shape[1], stretches)


def _test_unrelated(first: np.ndarray, second: np.ndarray, tries: int) -> _Test:
    """Do two arrays of rows × slots match better as they are than with one rolled in time?

    A few hundred shifts cannot show a p-value of 0.001, so their spread feeds a t-test. The real
    alignment must also top them, since a t-test trusts rare coincidences too much. `tries` is the
    number of such tests from which this one may have been picked.
    """
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    scale = max(float(np.linalg.norm(first) * np.linalg.norm(second)), ROUNDING)
    spectrum = np.sum(np.fft.rfft(first, axis=0) * np.fft.rfft(second, axis=0).conj(), axis=1)
    correlations = np.abs(np.fft.irfft(spectrum, len(first))) / scale
    real, rolled = min(correlations[0], 1 - ROUNDING), correlations[1:]
    stretches = 1 / max(np.mean(np.square(rolled)), 1 / first.size)
    if np.mean(rolled >= real) > TOP_SHIFTS:
        return _Test(1.0, stretches)
    freedom = max(stretches - 2, 1)
    t = real * np.sqrt(freedom / (1 - real**2))
    return _Test(2 * stdtr(freedom, -t) * tries, stretches)
