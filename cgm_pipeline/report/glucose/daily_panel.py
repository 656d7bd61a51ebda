"""The last panel of the ambulatory glucose profile: a small trace a day, with episodes marked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia.trace import LONGEST_BRIDGE, Trace
from cgm_pipeline.report.glucose.bands import DARK_RED, ORANGE, PALE_GREEN, RED, YELLOW, level
from cgm_pipeline.report.glucose.drawing import FAINT, NARROW, RULE, Drawing, Label, box
from cgm_pipeline.report.glucose.metric_names import EPISODES
from cgm_pipeline.report.glucose.panels import MEDIAN
from cgm_pipeline.report.style import Units
from cgm_pipeline.units import DAY, MINUTE

DAYS_SHOWN = 14
LEFT, HEADER, PLOT, STRIP, ROW = 25, 11, 58, 5, 88
EPISODE_COLOURS = {"low": RED, "very_low": DARK_RED, "high": YELLOW, "very_high": ORANGE}


@dataclass(frozen=True)
class _Tile:
    """Where one day is drawn."""

    midnight: int
    left: float
    top: float
    width: float
    highest: float

    def x(self, clock: np.ndarray) -> np.ndarray:
        return self.left + self.width * np.clip((clock - self.midnight) / DAY, 0, 1)

    def y(self, mgdl: np.ndarray) -> np.ndarray:
        return self.top + PLOT * (1 - mgdl / self.highest)


def daily_title(trace: Trace) -> str:
    days = np.unique(trace.clock // DAY).size
    if days > DAYS_SHOWN:
        return f"Daily traces: the last {DAYS_SHOWN} of {days} days with readings"
    return "Daily traces"


def daily_panel(
    trace: Trace, episodes: pd.DataFrame, target: tuple[int, int], units: Units, width: float
) -> Drawing:
    tiles = _tiles(trace, width)
    drawing, limits = Drawing(width, 0), np.array(target)
    in_target = []
    for tile in tiles:
        low, high = tile.y(limits)
        in_target.append(box(tile.left, high, tile.width, low - high))
        date = pd.Timestamp(tile.midnight, unit="us")
        drawing.write(
            Label(tile.left + 1, tile.top - 6, f"{date:%a} {date.day} {date:%b}", size=7.5)
        )
        if tile.left == LEFT:
            for mgdl, y in zip(target, (low, high), strict=True):
                drawing.write(Label(LEFT - 3, y, level(mgdl, units), "end", 7, FAINT))
            noon = tile.left + tile.width / 2
            drawing.write(Label(noon, tile.top + PLOT + STRIP + 6, "12:00", "middle", 6.5, FAINT))
    drawing.fill(in_target, PALE_GREEN)
    frames = [box(tile.left, tile.top, tile.width, PLOT) for tile in tiles]
    noons = [np.array(box(tile.left, tile.top, tile.width / 2, PLOT))[1:3] for tile in tiles]
    drawing.stroke([*([*frame, frame[0]] for frame in frames), *noons], RULE)

    lines = [(tile.y(limits), line) for tile in tiles for line in _lines(trace, tile)]
    drawing.fill([area for ys, line in lines for area in _beyond(line, ys[0], 1)], RED)
    drawing.fill([area for ys, line in lines for area in _beyond(line, ys[1], -1)], YELLOW)
    drawing.stroke([line for _, line in lines], MEDIAN, 0.7)
    for kind, colour in EPISODE_COLOURS.items():
        drawing.fill(_marks(trace, episodes[episodes["kind"] == kind], tiles), colour)

    y = tiles[-1].top + ROW - HEADER + 6
    drawing.write(Label(LEFT, y, "Episodes:", size=7.5, colour=FAINT))
    key = {EPISODES[kind].name: colour for kind, colour in EPISODE_COLOURS.items()}
    drawing.height = drawing.key(LEFT + 42, y, key) + 6
    return drawing


def _tiles(trace: Trace, width: float) -> list[_Tile]:
    midnights = np.unique(trace.clock // DAY)[-DAYS_SHOWN:] * DAY
    columns = min(7 if width > NARROW else 3, max(midnights.size, 2))
    pitch = (width - LEFT) / columns
    highest = max(350, trace.mgdl[trace.clock >= midnights[0]].max() + 5)
    places = (divmod(index, columns) for index in range(midnights.size))
    return [
        _Tile(midnight, LEFT + column * pitch, HEADER + row * ROW, pitch - 3, highest)
        for midnight, (row, column) in zip(midnights, places, strict=True)
    ]


def _lines(trace: Trace, tile: _Tile) -> list[np.ndarray]:
    """The day's readings, at most one in 5 minutes, broken at gaps and at a repeated hour."""
    own = np.flatnonzero(trace.clock // DAY == tile.midnight // DAY)
    steps = np.diff(trace.clock[own])
    breaks = np.flatnonzero((steps <= 0) | (steps > max(LONGEST_BRIDGE, 1.5 * trace.cadence))) + 1
    every = max(5 * MINUTE // trace.cadence, 1)
    # The last reading twice, so that one on its own still leaves a dot.
    runs = (np.append(run[::every], run[-1]) for run in np.split(own, breaks))
    return [np.column_stack([tile.x(trace.clock[run]), tile.y(trace.mgdl[run])]) for run in runs]


def _beyond(line: np.ndarray, limit: float, side: int) -> list[np.ndarray]:
    """The areas between a line and the height `limit`, on one side of it."""
    excess = side * (line[:, 1] - limit)

    def crossing(inside: int, outside: int) -> tuple[float, float]:
        if not 0 <= outside < len(line):
            return line[inside, 0], limit
        return np.interp(0, excess[[outside, inside]], line[[outside, inside], 0]), limit

    turns = np.flatnonzero(np.diff(excess > 0, prepend=False, append=False)).reshape(-1, 2)
    return [
        np.vstack([crossing(first, first - 1), line[first:stop], crossing(stop - 1, stop)])
        for first, stop in turns
    ]


def _marks(trace: Trace, episodes: pd.DataFrame, tiles: list[_Tile]) -> list[np.ndarray]:
    """A bar under the trace for each episode, on every day that it touches."""
    start, end = (trace.clock_at(pd.DatetimeIndex(episodes[at]).asi8) for at in ("start", "end"))
    marks = []
    for tile in tiles:
        today = (start < tile.midnight + DAY) & (end > tile.midnight)
        for left, right in zip(tile.x(start[today]), tile.x(end[today]), strict=True):
            marks.append(np.array(box(left, tile.top + PLOT + 1, max(right - left, 1), STRIP - 1)))
    return marks
