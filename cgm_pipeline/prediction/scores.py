"""How good a set of predictions is."""

import numpy as np

from cgm_pipeline.prediction.error_grids import ZONES, clarke_zones, parkes_zones
from cgm_pipeline.units import HOUR

LOW_BELOW, HIGH_ABOVE = 70, 180
RESAMPLES, BLOCK, MIN_BLOCKS = 1000, 3 * HOUR, 5


def rmse(target: np.ndarray, predicted: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(predicted - target))))


def score(target: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    if np.isnan(predicted).any():
        return {"n": len(target)}
    error = np.abs(predicted - target)
    scores = {
        "n": len(target),
        "rmse_mgdl": rmse(target, predicted),
        "mae_mgdl": error.mean(),
        "mard_percent": 100 * np.mean(error / target),
    }
    for grid, classify in (("clarke", clarke_zones), ("parkes", parkes_zones)):
        zones = classify(target, predicted)
        scores |= {f"{grid}_{zone.lower()}_percent": 100 * np.mean(zones == zone) for zone in ZONES}
    levels = np.round([target, predicted])
    for event, (real, called) in (("low", levels < LOW_BELOW), ("high", levels > HIGH_ABOVE)):
        hits = (real & called).sum()
        scores[f"{event}_n"] = real.sum()
        scores[f"{event}_sensitivity"] = hits / real.sum() if real.any() else np.nan
        scores[f"{event}_precision"] = hits / called.sum() if called.any() else np.nan
    return scores


def skill(
    times: np.ndarray, error: np.ndarray, baseline_error: np.ndarray, seed: int
) -> dict[str, float]:
    """1 − RMSE / the baseline's RMSE, with a 95% interval.

    Errors come in runs, so the bootstrap resamples three-hour blocks, wrapped round at the end.
    """
    n = len(error)
    length = int(np.clip(BLOCK // np.median(np.diff(times)), 1, max(n // MIN_BLOCKS, 1)))
    squares = np.square([error, baseline_error])
    running = np.cumsum(np.hstack([np.zeros((2, 1)), squares, squares[:, :length]]), axis=1)
    blocks = running[:, length : length + n] - running[:, :n]
    starts = np.random.default_rng(seed).integers(n, size=(RESAMPLES, -(-n // length)))
    sums = np.column_stack([squares.sum(axis=1), blocks[:, starts].sum(axis=2)])
    skills = 1 - np.sqrt(np.divide(sums[0], sums[1], out=np.ones(RESAMPLES + 1), where=sums[1] > 0))
    skills = skills.round(9)  # a model that equals its baseline must not win by rounding
    low, high = np.quantile(skills[1:], [0.025, 0.975])
    return {"skill": skills[0], "skill_low": low, "skill_high": high}
