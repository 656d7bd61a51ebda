"""How good a set of predictions is."""

import numpy as np

from cgm_pipeline.prediction.evaluation.error_grids import ZONES, clarke_zones, parkes_zones

LOW_BELOW, HIGH_ABOVE = 70, 180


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
