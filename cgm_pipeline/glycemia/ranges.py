"""The ranges of glucose (Battelino et al. 2019 and 2023)."""

import numpy as np

from cgm_pipeline.data.units import MGDL_PER_MMOL

CONSENSUS_RANGE, TIGHT_RANGE, PREGNANCY_RANGE = (70, 180), (70, 140), (63, 140)
VERY_LOW, VERY_HIGH = 54, 250


def below(mgdl: np.ndarray, limit: int) -> np.ndarray:
    """Below the limit both in whole mg/dL and in tenths of mmol/L, as sensors show glucose."""
    return mgdl < min(limit - 0.5, _as_mmol_reading(limit))


def above(mgdl: np.ndarray, limit: int) -> np.ndarray:
    """Above the limit in both units: 7.8 mmol/L is 140.52 mg/dL, yet within 70–140."""
    return mgdl > max(limit + 0.5, _as_mmol_reading(limit))


def _as_mmol_reading(limit: int) -> float:
    return round(limit / MGDL_PER_MMOL, 1) * MGDL_PER_MMOL
