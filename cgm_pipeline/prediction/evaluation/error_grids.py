"""Clinical error grids, in mg/dL: Clarke et al. 1987, and Parkes et al. 2000 for type 1 diabetes.

The Parkes boundaries are the coordinates published by Pfützner et al. 2013. Clarke's drawing ends
at 400 mg/dL, which its upper C boundary meets at a reference of 290; here that line runs on.
"""

import numpy as np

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
