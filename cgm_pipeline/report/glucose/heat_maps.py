"""Glucose by hour of the day: for each of a patient's days, and for each patient of a cohort."""

import numpy as np
import pandas as pd
from PIL import ImageColor

from cgm_pipeline.glycemia.ranges import above, below
from cgm_pipeline.report.drawing import (
    FAINT,
    INK,
    NARROW,
    PANEL,
    Drawing,
    Label,
    Raster,
    shortened,
    text_width,
)
from cgm_pipeline.report.glucose import bands
from cgm_pipeline.report.glucose.bands import just_past, level
from cgm_pipeline.report.plot import day_and_month
from cgm_pipeline.report.style import Units

# The target range has four shades, or people without diabetes would be all one colour.
LOWS, HIGHS = (54, 70), (100, 120, 140, 180, 250)
IN_RANGE = ("#1F7F8C", bands.GREEN, "#7CC596", "#C2E5C0")
COLOURS = (bands.DARK_RED, bands.RED, *IN_RANGE, bands.YELLOW, bands.ORANGE)
LONGEST_BLANK_DAYS, SHORTENED_BLANK = 14, 3
DATE_ROOM = 44  # points between two dates on the axis


def day_by_hour_map(means: pd.DataFrame, units: Units, width: float, dated: bool = True) -> Drawing:
    """Days run to the right, so that the height is the same for a week and for a year."""
    left, top, height = 28, 6, 168
    steps = np.diff(means.index.to_numpy()) // np.timedelta64(1, "D")
    jumps = steps > LONGEST_BLANK_DAYS
    columns = np.append(0, np.where(jumps, SHORTENED_BLANK + 1, steps).cumsum())
    cells = np.full((24, columns[-1] + 1), np.nan)
    cells[:, columns] = means.to_numpy().T
    pitch = (width - left - 2) / cells.shape[1]
    drawing = Drawing(width, 0, [Raster(left, top, pitch * cells.shape[1], height, _rgb(cells))])
    for hour in range(0, 25, 6):
        drawing.write(Label(left - 3, top + height * hour / 24, f"{hour:02}:00", "end", 7.5))

    y, places, year = top + height, left + pitch * columns, None
    for row in _dated(places, np.flatnonzero(jumps) + 1, width):
        x, date = places[row], means.index[row]
        drawing.stroke([[(x, y), (x, y + 12)]], FAINT)
        drawing.write(Label(x + 2, y + 8, day_and_month(date.value // 1000, dated), size=7.5))
        if dated and date.year != year:
            year = date.year
            drawing.write(Label(x + 2, y + 17, str(year), size=7, colour=FAINT))
    for x in places[1:][jumps] - pitch * SHORTENED_BLANK / 2:
        drawing.stroke([[(x, top - 4), (x, y + 4)]], INK, 1)
    key = _key(units)
    if jumps.any():
        key[f"{LONGEST_BLANK_DAYS} days or more left out"] = INK
    drawing.height = drawing.key(left, y + 32, key) + 10
    return drawing


def _dated(places: np.ndarray, after_jumps: np.ndarray, width: float) -> list[int]:
    """The days that get their date: as many as fit, and first those after a shortened gap."""
    chosen: list[int] = []
    for row in (0, *after_jumps, *range(places.size)):
        has_room = (np.abs(places[chosen] - places[row]) >= DATE_ROOM).all()
        if has_room and places[row] + text_width("30 Nov", 7.5) <= width:
            chosen.append(row)
    return sorted(chosen)


def patient_by_hour_map(groups: dict[str, pd.DataFrame], units: Units, width: float) -> Drawing:
    """A block for each group, whose table has a row per patient and a column per hour."""
    patients = [patient for medians in groups.values() for patient in medians.index]
    letters = min(max(map(len, patients)), 24 if width > NARROW else 12)
    left, pitch = 8 + text_width("m" * letters, 7.5), 14 if len(patients) <= 30 else 9
    drawing, across = Drawing(width, 0), width - left - 14
    y = drawing.key(0, 5, _key(units)) + 10
    for group, medians in groups.items():
        if group:
            drawing.write(Label(0, y + 8, shortened(group, 40), size=9, bold=True))
            y += 15
        for hour in range(0, 25, 3 if width > NARROW else 6):
            drawing.write(Label(left + across * hour / 24, y + 5, f"{hour:02}:00", "middle", 7.5))
        y += 12
        rows = y + pitch * np.arange(len(medians))
        drawing.rasters.append(Raster(left, y, across, pitch * rows.size, _rgb(medians.to_numpy())))
        drawing.stroke([[(left, at), (left + across, at)] for at in rows[1:]], "#FFFFFF")
        for patient, at in zip(medians.index, rows, strict=True):
            drawing.write(Label(left - 4, at + pitch / 2, shortened(patient, letters), "end", 7.5))
        y += pitch * rows.size + 6
    drawing.height = y
    return drawing


def _rgb(mgdl: np.ndarray) -> np.ndarray:
    steps_up = [~below(mgdl, limit) for limit in LOWS] + [above(mgdl, limit) for limit in HIGHS]
    palette = np.array([ImageColor.getrgb(colour) for colour in (*COLOURS, PANEL)], np.uint8)
    return palette[np.where(np.isnan(mgdl), -1, np.sum(steps_up, axis=0))]


def _key(units: Units) -> dict[str, str]:
    starts = [level(limit, units) for limit in LOWS] + [
        just_past(up, 1, units) for up in HIGHS[:-1]
    ]
    ends = [just_past(LOWS[1], -1, units)] + [level(limit, units) for limit in HIGHS]
    middle = (f"{start}–{end}" for start, end in zip(starts, ends, strict=True))
    names = [f"<{starts[0]}", *middle, f">{ends[-1]} {units.name}"]
    return dict(zip(names, COLOURS, strict=True)) | {"No readings": PANEL}
