"""Shares of the readings in ranges of glucose (Battelino et al. 2019 and 2023)."""

import numpy as np

from cgm_pipeline.units import MGDL_PER_MMOL

CONSENSUS_RANGE, TIGHT_RANGE, PREGNANCY_RANGE = (70, 180), (70, 140), (63, 140)
VERY_LOW, VERY_HIGH = 54, 250


def range_shares(mgdl: np.ndarray, target: tuple[int, int]) -> dict[str, float]:
    very_low, very_high = below(mgdl, VERY_LOW), above(mgdl, VERY_HIGH)
    low, high = below(mgdl, CONSENSUS_RANGE[0]), above(mgdl, CONSENSUS_RANGE[1])
    under_target, over_target = below(mgdl, target[0]), above(mgdl, target[1])
    members = {
        "very_low_percent": very_low,
        "low_percent": low & ~very_low,
        "in_range_percent": ~low & ~high,
        "high_percent": high & ~very_high,
        "very_high_percent": very_high,
        "below_range_percent": low,
        "above_range_percent": high,
        "tight_range_percent": ~low & ~above(mgdl, TIGHT_RANGE[1]),
        "below_target_percent": under_target,
        "in_target_percent": ~under_target & ~over_target,
        "above_target_percent": over_target,
    }
    return {name: percent(inside) for name, inside in members.items()}


def percent(inside: np.ndarray) -> float:
    return 100 * int(np.count_nonzero(inside)) / inside.size


def below(mgdl: np.ndarray, limit: int) -> np.ndarray:
    """Below the limit both in whole mg/dL and in tenths of mmol/L, as sensors show glucose."""
    return mgdl < min(limit - 0.5, _as_mmol_reading(limit))


def above(mgdl: np.ndarray, limit: int) -> np.ndarray:
    """Above the limit in both units: 7.8 mmol/L is 140.52 mg/dL, yet within 70–140."""
    return mgdl > max(limit + 0.5, _as_mmol_reading(limit))


def _as_mmol_reading(limit: int) -> float:
    return round(limit / MGDL_PER_MMOL, 1) * MGDL_PER_MMOL
