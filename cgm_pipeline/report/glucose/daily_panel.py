"""A small trace a day, with episodes marked: the last panel of the profile, and the calendar."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.trace import LONGEST_BRIDGE, Trace
from cgm_pipeline.report.drawing import FAINT, NARROW, RULE, WIDE, Drawing, Label, box
from cgm_pipeline.report.glucose.bands import DARK_RED, ORANGE, PALE_GREEN, RED, YELLOW, level
from cgm_pipeline.report.glucose.metric_names import EPISODES
from cgm_pipeline.report.glucose.panels import MEDIAN, draw_marks
from cgm_pipeline.report.plot import day_and_month
from cgm_pipeline.report.style import Units

DAYS_SHOWN, DAYS_IN_DETAIL = 14, 42
FIRST_MONDAY = 4  # of 1970, as a number of days
LEFT, HEADER, PLOT, STRIP, ROW = 25, 11, 58, 5, 88
ASLEEP, ASLEEP_IN_RANGE = "#DFE2F3", "#C3D8DC"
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
    trace: Trace,
    episodes: pd.DataFrame,
    sleep: np.ndarray,
    target: tuple[int, int],
    units: Units,
    width: float,
    dated: bool = True,
) -> Drawing:
    """The last days with readings, one after the other."""
    days = np.unique(trace.clock // DAY)[-DAYS_SHOWN:]
    columns = min(7 if width > NARROW else 3, max(days.size, 2))
    tiles = _tiles(trace, days, np.arange(days.size), columns, width)
    drawing = _days(trace, episodes, sleep, tiles, target, units, width, dated)
    return _with_key(drawing, tiles, {"Sleep": ASLEEP} if sleep.size else {})


def calendar_panel(
    trace: Trace,
    episodes: pd.DataFrame,
    sleep: np.ndarray,
    events: pd.DataFrame,
    target: tuple[int, int],
    units: Units,
    dated: bool,
) -> Drawing:
    """Every day with readings, in a row for each week that has some."""
    days = np.unique(trace.clock // DAY)
    week, weekday = np.divmod(days - (FIRST_MONDAY if dated else days[0]), 7)
    places = 7 * np.unique(week, return_inverse=True)[1] + weekday
    tiles = _tiles(trace, days, places, 7, WIDE)
    drawing = _days(trace, episodes, sleep, tiles, target, units, WIDE, dated)

    clock = trace.clock_at(events["time"].to_numpy(np.int64))
    shown = np.isin(clock // DAY, days)
    corners = np.array([(tile.left, tile.top) for tile in tiles])
    left, top = corners[days.searchsorted(clock[shown] // DAY)].T
    x = left + tiles[0].width * (clock[shown] % DAY) / DAY
    marks = draw_marks(drawing, events[shown], x, top, top + PLOT)
    return _with_key(drawing, tiles, ({"Sleep": ASLEEP} if sleep.size else {}) | marks)


def _days(
    trace: Trace,
    episodes: pd.DataFrame,
    sleep: np.ndarray,
    tiles: list[_Tile],
    target: tuple[int, int],
    units: Units,
    width: float,
    dated: bool,
) -> Drawing:
    drawing, limits = Drawing(width, 0), np.array(target)
    in_target, row_top = [], None
    for tile in tiles:
        low, high = tile.y(limits)
        in_target.append(box(tile.left, high, tile.width, low - high))
        opens_row, row_top = tile.top != row_top, tile.top
        year = " %Y" if opens_row and tile.midnight - tiles[0].midnight > 60 * DAY else ""
        name = day_and_month(tile.midnight, dated, "%a ", year)
        drawing.write(Label(tile.left + 1, tile.top - 6, name, size=7.5))
        if opens_row:
            for mgdl, y in zip(target, (low, high), strict=True):
                drawing.write(Label(tile.left - 3, y, level(mgdl, units), "end", 7, FAINT))
            noon = tile.left + tile.width / 2
            drawing.write(Label(noon, tile.top + PLOT + STRIP + 6, "12:00", "middle", 6.5, FAINT))
    asleep = _stretches(trace.clock_at(sleep.ravel()).reshape(-1, 2), tiles)
    drawing.fill(in_target, PALE_GREEN)
    drawing.fill([box(x, tile.top, across, PLOT) for tile, x, across in asleep], ASLEEP)
    in_both = [(x, across, *tile.y(limits)) for tile, x, across in asleep]
    drawing.fill(
        [box(x, high, across, low - high) for x, across, low, high in in_both], ASLEEP_IN_RANGE
    )
    frames = [box(tile.left, tile.top, tile.width, PLOT) for tile in tiles]
    noons = [np.array(box(tile.left, tile.top, tile.width / 2, PLOT))[1:3] for tile in tiles]
    drawing.stroke([*([*frame, frame[0]] for frame in frames), *noons], RULE)

    step = (5 if len(tiles) <= DAYS_IN_DETAIL else 15) * MINUTE
    lines = [(tile.y(limits), line) for tile in tiles for line in _lines(trace, tile, step)]
    drawing.fill([area for ys, line in lines for area in _beyond(line, ys[0], 1)], RED)
    drawing.fill([area for ys, line in lines for area in _beyond(line, ys[1], -1)], YELLOW)
    drawing.stroke([line for _, line in lines], MEDIAN, 0.7)
    for kind, colour in EPISODE_COLOURS.items():
        drawing.fill(_marks(trace, episodes[episodes["kind"] == kind], tiles), colour)
    return drawing


def _with_key(drawing: Drawing, tiles: list[_Tile], marks: dict[str, str]) -> Drawing:
    y = tiles[-1].top + ROW - HEADER + 6
    key = {f"{EPISODES[kind].name} episode": colour for kind, colour in EPISODE_COLOURS.items()}
    drawing.height = drawing.key(LEFT, y, key | marks) + 6
    return drawing


def _tiles(
    trace: Trace, days: np.ndarray, places: np.ndarray, columns: int, width: float
) -> list[_Tile]:
    pitch = (width - LEFT) / columns
    highest = max(350, trace.mgdl[trace.clock >= days[0] * DAY].max() + 5)
    return [
        _Tile(day * DAY, LEFT + column * pitch, HEADER + row * ROW, pitch - 3, highest)
        for day, row, column in zip(days, *np.divmod(places, columns), strict=True)
    ]


def _lines(trace: Trace, tile: _Tile, step: int) -> list[np.ndarray]:
    """The day's readings, about one in each `step`, broken at gaps and at a repeated hour."""
    since, until = trace.times.searchsorted([tile.midnight - DAY, tile.midnight + 2 * DAY])
    own = since + np.flatnonzero(trace.clock[since:until] // DAY == tile.midnight // DAY)
    steps, longest = np.diff(trace.clock[own]), np.maximum(LONGEST_BRIDGE, trace.covered[own[:-1]])
    runs = []
    for run in np.split(own, np.flatnonzero((steps <= 0) | (steps > longest)) + 1):
        slots = (trace.times[run] - trace.times[run[0]] + MINUTE // 2) // step
        # The last reading twice, so that one on its own still leaves a dot.
        runs.append(np.append(run[np.diff(slots, prepend=-1) > 0], run[-1]))
    return [np.column_stack([tile.x(trace.clock[run]), tile.y(trace.mgdl[run])]) for run in runs]


def _beyond(line: np.ndarray, limit: float, side: int) -> list[np.ndarray]:
    """The areas between a line and the height `limit`, on one side of it."""
    excess = side * (line[:, 1] - limit)
    if excess.max() <= 0:
        return []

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
    ends = [trace.clock_at(pd.DatetimeIndex(episodes[at]).asi8) for at in ("start", "end")]
    return [
        np.array(box(x, tile.top + PLOT + 1, max(across, 1), STRIP - 1))
        for tile, x, across in _stretches(np.column_stack(ends), tiles)
    ]


def _stretches(spans: np.ndarray, tiles: list[_Tile]) -> list[tuple[_Tile, float, float]]:
    """The left edge and the width of each [start, end], on every day that it touches."""
    return [
        (tile, left, right - left)
        for tile in tiles
        for left, right in tile.x(
            spans[(spans[:, 0] < tile.midnight + DAY) & (spans[:, 1] > tile.midnight)]
        )
    ]
