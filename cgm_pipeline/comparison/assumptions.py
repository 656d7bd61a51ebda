"""Does a stored mask look like the independent coin flips that ℓ-tuple mSGD assumes?

An assumption counts as broken when the departure is both large and beyond chance. Rows follow each
other in time, which the tests ignore; hence the strict level.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from cgm_pipeline.windows.system import TupleSystem

LEVEL = 0.001
MAX_RATE_SPREAD, MAX_CORRELATION = 0.05, 0.1
MAX_SPREAD_RATIO, MAX_SHIFT_SD = 1.25, 0.25
MIN_TUPLES = 10


@dataclass(frozen=True)
class Check:
    question: str
    holds: bool | None  # None when the data cannot tell
    evidence: str


def check_assumptions(system: TupleSystem) -> list[Check]:
    observed = system.mask[:, :: system.tuple_size].astype(float)
    values = system.C.reshape(len(observed), -1, system.tuple_size)
    return [
        Check("Is p equal across slots?", *_equal_rates(observed)),
        Check("Are slots independent?", *_independent(observed)),
        Check(
            "Do hidden readings look like kept ones?",
            *_alike(values, observed > 0, system.features),
        ),
    ]


def _equal_rates(observed: np.ndarray) -> tuple[bool | None, str]:
    slots, rates, by_row = observed.shape[1], observed.mean(axis=0), observed.sum(axis=1)
    evidence = f"The observed share is {rates.min():.1%} to {rates.max():.1%} by slot."
    if slots < 2:
        return None, "There is only one slot."
    mixed = by_row @ (slots - by_row)
    # Cochran's Q, which allows for the slots of a row being related.
    q = slots**2 * (slots - 1) * np.var(observed.sum(axis=0)) / mixed if mixed else 0.0
    return bool(np.ptp(rates) <= MAX_RATE_SPREAD or chdtrc(slots - 1, q) > LEVEL), evidence


def _independent(observed: np.ndarray) -> tuple[bool | None, str]:
    varying = observed[:, observed.std(axis=0) > 0]
    if varying.shape[1] < 2:
        return None, "Fewer than two slots are ever missing."
    pairs = np.triu_indices(varying.shape[1], 1)
    together = (varying.T @ varying / len(varying))[pairs]
    r = np.corrcoef(varying, rowvar=False)[pairs]
    by_chance = chdtrc(r.size, len(varying) * r @ r) > LEVEL
    evidence = (
        f"Two slots are observed together {together.min():.0%} to {together.max():.0%} of the "
        f"time, where p² is {varying.mean() ** 2:.0%}; their masks correlate up to {r.max():.2f}."
    )
    return bool(np.abs(r).max() <= MAX_CORRELATION or by_chance), evidence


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
    ratio_error = np.sqrt(0.5 / len(kept) + 0.5 / len(hidden))
    shift_error = np.sqrt(1 / len(kept) + ratio**2 / len(hidden))
    spread_differs = _departs(np.log(ratio), np.log(MAX_SPREAD_RATIO), ratio_error)
    evidence = "; ".join(
        f"hidden {name} has {r:.1f} times the deviation of kept, and its mean differs by {s:+.2f} "
        "kept deviations"
        for name, r, s in zip(features, ratio, shift, strict=True)
    )
    holds = not (spread_differs or _departs(shift, MAX_SHIFT_SD, shift_error))
    return holds, f"H{evidence[1:]}."


def _departs(effect: np.ndarray, tolerance: float, error: np.ndarray) -> bool:
    return bool(((np.abs(effect) > tolerance) & (2 * ndtr(-np.abs(effect) / error) < LEVEL)).any())
