"""The parts that the drawings of glucose share."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cgm_pipeline.glycemia.ranges import VERY_HIGH, VERY_LOW
from cgm_pipeline.glycemia.trace import stretches
from cgm_pipeline.report.drawing import FAINT, NARROW, RULE, Drawing, Label, box
from cgm_pipeline.report.glucose.bands import GOALS, GREEN, PALE_GREEN, bands, level
from cgm_pipeline.report.style import Units

OUTER, INNER, MEDIAN = "#C5DAEE", "#7FAED8", "#0B3C6B"
ROW = 30  # the height of a range's label

# Name, colour, and whether it hangs from the top. Basal rates change too often to mark.
MARKS = {
    "carbs": ("Meal", "#8C5A1E", False),
    "bolus": ("Bolus", "#B0559B", True),
    "long_acting": ("Long-acting dose", "#007A5E", True),
}
CROWDED = 150  # marks of one kind in one row


def ranges_bar(row: pd.Series, target: tuple[int, int], units: Units) -> Drawing:
    """A stacked bar to scale, with each range's share, time a day and goal beside it."""
    drawing, shown = Drawing(NARROW, 5 * ROW + 14), bands(row, target, units)
    top, height, bar = 14, 5 * ROW - 2, 26
    middles = top + ROW * (4.5 - np.arange(5))
    edges = top + height * (1 - np.cumsum([0, *(band.percent for band in shown)]) / 100)
    drawing.write(Label(44, 5, units.name, size=7, colour=FAINT))
    for band, y, bottom, upper in zip(shown, middles, edges, edges[1:], strict=False):
        drawing.fill([box(0, upper, bar, bottom - upper), box(38, y - 11, 3, 22)], band.colour)
        drawing.stroke([[(bar, (upper + bottom) / 2), (38, y)]], band.colour)
        hours, minutes = divmod(round(14.4 * band.percent), 60)
        drawing.write(
            Label(44, y - 5, band.name, size=9, bold=band.colour == GREEN),
            Label(44, y + 6, band.limits, size=7.5, colour=FAINT),
            Label(156, y - 5, f"{band.percent:.1f}%", "end", 10, bold=True),
            Label(156, y + 6, f"{hours} h {minutes:02} min", "end", 7.5, FAINT),
        )
    drawing.write(Label(156, 5, "Share of a day", "end", 7, FAINT))
    for goal in GOALS.get(target, []):
        upper, lower = middles[goal.last], middles[goal.first]
        if goal.first == goal.last:
            drawing.write(Label(162, upper - 5, f"Goal {goal.text}", size=7.5, colour=FAINT))
            continue
        total = sum(band.percent for band in shown[goal.first : goal.last + 1])
        bracket = [(211, upper - 10), (215, upper - 10), (215, lower + 10), (211, lower + 10)]
        drawing.stroke([bracket], FAINT)
        drawing.write(
            Label(219, (upper + lower) / 2 - 5, f"{total:.1f}%", size=10, bold=True),
            Label(219, (upper + lower) / 2 + 6, f"Goal {goal.text}", size=7.5, colour=FAINT),
        )
    return drawing


def percentile_panel(
    profile: pd.DataFrame, target: tuple[int, int], units: Units, width: float, height: float
) -> Drawing:
    drawing = Drawing(width, height)
    left, right, top, bottom = 25, width - 14, 14, height - 30
    highest = max(350, 50 * np.ceil(np.nan_to_num(profile.max().max()) / 50))
    x = np.interp(profile.index, [0, 24], [left, right])

    def y(mgdl: np.ndarray | float) -> np.ndarray:
        return bottom - (bottom - top) * np.asarray(mgdl) / highest

    def across(mgdl: float) -> np.ndarray:
        return np.array([(left, y(mgdl)), (right, y(mgdl))])

    drawing.fill([np.vstack([across(target[0]), across(target[1])[::-1]])], PALE_GREEN)
    hours = range(0, 25, 3 if width > NARROW else 6)
    places = np.interp(hours, [0, 24], [left, right])
    drawing.stroke([[(at, top), (at, bottom)] for at in places], RULE)
    drawing.stroke(map(across, (0, VERY_LOW, VERY_HIGH, highest)), RULE)

    known = np.flatnonzero(profile[50].notna())
    runs = [known[first : last + 1] for first, last in zip(*stretches(known, 1), strict=True)]
    curves = {name: np.column_stack([x, y(profile[name].to_numpy())]) for name in profile}
    for low, high, colour in ((5, 95, OUTER), (25, 75, INNER)):
        drawing.fill(
            [np.vstack([curves[low][run], curves[high][run][::-1]]) for run in runs], colour
        )
    drawing.stroke(map(across, target), GREEN, 1)
    drawing.stroke([curves[50][run] for run in runs], MEDIAN, 1.8)

    # A limit's number gives way to the target's, where the two would overlap.
    others = [
        mgdl for mgdl in (VERY_LOW, VERY_HIGH) if np.abs(y(np.array(target)) - y(mgdl)).min() > 7
    ]
    for mgdl in (0, *others, *target, highest):
        text = level(mgdl, units)
        drawing.write(Label(left - 3, float(y(mgdl)), text, "end", 7.5, bold=mgdl in target))
    for hour, at in zip(hours, places, strict=True):
        drawing.write(Label(at, bottom + 9, f"{hour:02}:00", "middle", 7.5))
    drawing.write(Label(0, 4, units.name, size=7.5, colour=FAINT))
    key = {"Median": MEDIAN, "25–75%": INNER, "5–95%": OUTER, "Target": PALE_GREEN}
    drawing.key(left, height - 6, key)
    return drawing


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
