"""What figures over time share: their axis, and the marks of doses and meals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cgm_pipeline.report import style

LONGEST_JOIN = np.timedelta64(20, "m")

# Label, marker, colour and height on the axes. Basal rates change too often to mark.
MARKS = {
    "carbs": ("Meal", "^", style.ORANGE, 0.03),
    "bolus": ("Bolus", "v", style.PURPLE, 0.97),
    "long_acting": ("Long-acting dose", "s", style.GREEN, 0.92),
}
CROWDED = 150  # marks of one kind
TYPICAL_SIZE, CROWDED_SIZE = 28.0, 6.0  # areas, in points²


def local(times: Any) -> np.ndarray:
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy()


def broken_at_gaps(times: np.ndarray, *series: Any) -> list[np.ndarray]:
    """Insert NaN into each gap, so that no line is drawn where nothing was measured."""
    gaps = np.flatnonzero(np.diff(times) > LONGEST_JOIN) + 1
    columns = (np.insert(np.asarray(values, float), gaps, np.nan) for values in series)
    return [np.insert(times, gaps, times[gaps]), *columns]


def mark_events(axes: Axes, events: pd.DataFrame | None, times: np.ndarray) -> None:
    """Mark the entries within the span of `times`, which are wall-clock; area follows amount."""
    if events is None or events.empty:
        return
    entered = pd.DatetimeIndex(events["time"]).tz_localize(None)
    shown = (entered >= times[0]) & (entered <= times[-1]) & (events["amount"] > 0)
    for kind, (label, marker, colour, height) in MARKS.items():
        own = (shown & (events["kind"] == kind)).to_numpy()
        if not own.any():
            continue
        amounts = events["amount"].to_numpy()[own]
        size = CROWDED_SIZE if len(amounts) > CROWDED else TYPICAL_SIZE
        axes.scatter(
            entered[own],
            np.full(len(amounts), height),
            size * np.clip(amounts / np.median(amounts), 0.3, 2.5),
            color=colour,
            marker=marker,
            linewidths=0,
            label=label,
            transform=axes.get_xaxis_transform(),
        )
