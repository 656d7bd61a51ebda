"""Doses and meals, as small triangles along a time axis."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cgm_pipeline.report.glucose.drawing import Drawing

# Name, colour, and whether it hangs from the top. Basal rates change too often to mark.
MARKS = {
    "carbs": ("Meal", "#8C5A1E", False),
    "bolus": ("Bolus", "#B0559B", True),
    "long_acting": ("Long-acting dose", "#007A5E", True),
}
CROWDED = 150  # marks of one kind in one row


def draw_marks(
    drawing: Drawing, events: pd.DataFrame, x: np.ndarray, top: ArrayLike, bottom: ArrayLike
) -> dict[str, str]:
    """A mark's area follows its amount. Returns the names and colours for a legend."""
    key = {}
    for kind, (name, colour, hangs) in MARKS.items():
        own = ((events["kind"] == kind) & (events["amount"] > 0)).to_numpy()
        if not own.any():
            continue
        amounts, y = events["amount"].to_numpy()[own], np.where(own, top if hangs else bottom, 0)
        usual = 1.2 if amounts.size > CROWDED * np.unique(y[own]).size else 2.4
        half = usual * np.sqrt(np.clip(amounts / np.median(amounts), 0.3, 2.5))
        corners = np.array([(-1, 0), (1, 0), (0, 2 if hangs else -2)])
        drawing.fill(np.column_stack([x, y])[own, None] + half[:, None, None] * corners, colour)
        key[name] = colour
    return key
