"""The scores of one patient's predictions, their error grids, and their pooling over patients.

The Parkes boundaries are the coordinates published by Pfützner et al. 2013. Clarke's drawing ends
at 400 mg/dL, which its upper C boundary meets at a reference of 290; here that line runs on.
"""

import numpy as np
import pandas as pd

from cgm_pipeline.prediction.evaluation.skill import verdicts

ZONES = "ABCDE"
Line = list[tuple[float, float]]  # (reference, prediction)

# From A|B outwards.
PARKES_UPPER: list[Line] = [
    [(0, 50), (30, 50), (140, 170), (280, 380), (430, 550)],
    [(0, 60), (30, 60), (50, 80), (70, 110), (260, 550)],
    [(0, 100), (25, 100), (50, 125), (80, 215), (125, 550)],
    [(0, 150), (35, 155), (50, 550)],
]
PARKES_LOWER: list[Line] = [
    [(50, 0), (50, 30), (170, 145), (385, 300), (550, 450)],
    [(120, 0), (120, 30), (260, 130), (550, 250)],
    [(250, 0), (250, 40), (550, 150)],
]

LOW_BELOW, HIGH_ABOVE = 70, 180


def clarke_zones(reference: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    r, p = reference, predicted
    zones = {
        "A": (np.abs(p - r) <= 0.2 * r) | ((r < 70) & (p < 70)),
        "E": ((r <= 70) & (p >= 180)) | ((r >= 180) & (p <= 70)),
        "D": ((r < 70) | (r > 240)) & (p >= 70) & (p <= 180),
        "C": ((r >= 70) & (p >= r + 110)) | ((r >= 130) & (r <= 180) & (p <= 1.4 * r - 182)),
    }
    return np.select(list(zones.values()), list(zones), "B")


def parkes_zones(reference: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """A point on a boundary belongs to the better zone."""
    above = sum(predicted > _height(line, reference) for line in PARKES_UPPER)
    below = sum(
        (reference > line[0][0]) & (predicted < _height(line[1:], reference))
        for line in PARKES_LOWER
    )
    return np.array(list(ZONES))[np.maximum(above, below)]


def _height(line: Line, reference: np.ndarray) -> np.ndarray:
    """Past its last point a boundary runs straight on."""
    x, y = np.array(line, dtype=float).T
    slope = (y[-1] - y[-2]) / (x[-1] - x[-2])
    return np.interp(reference, x, y) + slope * np.maximum(reference - x[-1], 0)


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


def pooled_scores(prediction: pd.DataFrame) -> pd.DataFrame:
    """By horizon and model: means over patients, and coverage pooled over their rows.

    With folds, a patient counts under `beats` only if every fold does.
    """
    if "rmse_mgdl" not in prediction:
        return pd.DataFrame()
    scored = prediction.dropna(subset="rmse_mgdl")
    rows = []
    for (horizon, model), own in scored.groupby(["horizon_min", "model"], sort=False):
        rows.append(
            {
                "horizon_min": horizon,
                "model": model,
                "patients": own["patient"].nunique(),
                "beats": int(verdicts(own).eq("yes").groupby(own["patient"]).all().sum()),
                **own[["rmse_mgdl", "mard_percent", "skill"]].mean().to_dict(),
                "coverage_percent": np.average(
                    own["coverage_percent"].to_numpy(float), weights=own["n"].to_numpy(float)
                ),
            }
        )
    return pd.DataFrame(sorted(rows, key=lambda row: row["horizon_min"]))


def pooled_lows(lows: pd.DataFrame) -> pd.DataFrame:
    """Counts summed over patients, each with their own threshold, by method and aimed rate."""
    counts = ["events", "caught", "caught_15_min", "false_alarms", "days"]
    groups = lows.groupby(["method", "aimed_per_day", "chosen"], sort=False, as_index=False)
    return groups[counts].sum()
