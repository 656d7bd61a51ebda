"""What the pretrained network knows at each reading, from that reading and earlier ones.

Stored networks depend on every column here. A change needs a new `VERSION`, beside the old one.
"""

import numpy as np

from cgm_pipeline.data.cadence import LONGEST_STEP
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

VERSION = 1
STEP_MIN, CHANGES = 5, 24
STEP = STEP_MIN * MINUTE
CHANGE_UNIT_MGDL = 5.0
WATCHED_LAGS = 12  # for these, the network is told how far the nearest real reading is
FARTHEST_MIN = 60
MEAN_WINDOWS = (4 * HOUR, 8 * HOUR, DAY, 7 * DAY)
ECHO_LAGS = (1, 2, 3, 6, 12)
HABIT_DAYS, HABIT_MIN = 7, (30, 60)

CHANGE_COLUMNS = slice(0, CHANGES)  # newest first
DISTANCE_COLUMNS = slice(CHANGES, CHANGES + WATCHED_LAGS)
PERSON_COLUMNS = slice(43, None)  # context, texture and habit
COLUMNS = 65


def situation(times: np.ndarray, mgdl: np.ndarray, minute: np.ndarray) -> np.ndarray:
    """A row for each reading. `minute` is that of the day, or NaN where the clock is unknown."""
    elapsed = (times - times[0]).astype(float)
    # The newest point is a reading, so no older point is drawn towards a later one.
    levels = [np.interp(elapsed - lag * STEP, elapsed, mgdl) for lag in range(CHANGES + 1)]
    changes = -np.diff(np.array(levels, np.float32), axis=0)
    angle = minute * (2 * np.pi * MINUTE / DAY)
    past = _Past(times)
    columns = [
        *np.arcsinh(changes / CHANGE_UNIT_MGDL),
        *(_distance(elapsed, lag * STEP) for lag in range(1, WATCHED_LAGS + 1)),
        *np.nan_to_num([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]),
        (mgdl - 150) / 60,
        np.log(np.maximum(mgdl, 20) / 140) / 0.4,
        np.tanh((mgdl - 70) / 15),
        *_context(past, mgdl),
        *_texture(past, changes),
        *_habit(elapsed, mgdl),
    ]
    return np.array(columns, np.float32).T


def changes_mgdl(rows: np.ndarray) -> np.ndarray:
    """The change in each 5 minutes of the last two hours, newest first."""
    return CHANGE_UNIT_MGDL * np.sinh(rows[:, CHANGE_COLUMNS].astype(float))


def observed_share(rows: np.ndarray) -> np.ndarray:
    """Of the last hour's twelve 5-minute points, the share that have a reading."""
    present = rows[:, DISTANCE_COLUMNS][:, :-1] <= _scaled(np.array(STEP_MIN / 2))
    return (1 + present.sum(axis=1)) / WATCHED_LAGS


def with_hidden(rows: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """As if the 5-minute points flagged in `hidden`, newest first, had had no reading.

    The means over hours and days are left as they were.
    """
    lags = np.arange(CHANGES + 1)
    hidden = np.pad(hidden[:, :CHANGES], [(0, 0), (0, len(lags) - min(hidden.shape[1], CHANGES))])
    newer = np.maximum.accumulate(np.where(hidden, 0, lags), axis=1)
    older = np.minimum.accumulate(np.where(hidden, CHANGES, lags)[:, ::-1], axis=1)[:, ::-1]
    levels = -np.cumsum(np.pad(changes_mgdl(rows), [(0, 0), (1, 0)]), axis=1)
    start, end = (np.take_along_axis(levels, edge, axis=1) for edge in (newer, older))
    levels = start + (end - start) * (lags - newer) / np.maximum(older - newer, 1)
    distance = _scaled(STEP_MIN * np.minimum(lags - newer, older - lags)[:, 1 : WATCHED_LAGS + 1])
    rows = rows.copy()
    rows[:, CHANGE_COLUMNS] = np.arcsinh(-np.diff(levels) / CHANGE_UNIT_MGDL)
    rows[:, DISTANCE_COLUMNS] = np.maximum(rows[:, DISTANCE_COLUMNS], distance)
    return rows


def _scaled(minutes: np.ndarray) -> np.ndarray:
    return np.log1p(np.minimum(minutes, FARTHEST_MIN).astype(np.float32) / STEP_MIN)


class _Past:
    """Running means that weigh each reading by the time since the one before it."""

    def __init__(self, times: np.ndarray) -> None:
        steps = np.diff(times, prepend=times[0] - DAY)
        self.times, self.follows = times, steps <= LONGEST_STEP
        self.hours = np.where(self.follows, steps, STEP) / HOUR
        self.firsts: dict[int, np.ndarray] = {}

    def sums(self, values: np.ndarray | float, *windows: int) -> list[np.ndarray]:
        totals = np.r_[0, np.cumsum(self.hours * values)]
        for window in set(windows) - set(self.firsts):
            self.firsts[window] = self.times.searchsorted(self.times - window)
        return [totals[1:] - totals[self.firsts[window]] for window in windows]


def _distance(elapsed: np.ndarray, back: int) -> np.ndarray:
    wanted = elapsed - back
    after = elapsed.searchsorted(wanted)
    before = np.r_[-np.inf, elapsed][after]
    return _scaled(np.minimum(elapsed[after] - wanted, wanted - before) / MINUTE)


def _context(past: _Past, mgdl: np.ndarray) -> list[np.ndarray]:
    """Where this person's glucose usually is, how it spreads, and how long it has been seen."""
    hours = np.array(past.sums(1.0, *MEAN_WINDOWS))
    means = past.sums(mgdl, *MEAN_WINDOWS) / hours
    variances = past.sums(np.square(mgdl), *MEAN_WINDOWS[2:]) / hours[2:] - np.square(means[2:])
    low_shares = past.sums(mgdl < 70, *MEAN_WINDOWS) / hours
    return [
        *(means - mgdl) / 50,
        *np.log((np.sqrt(np.maximum(variances, 0)) + 5) / 45),
        *3 * np.sqrt(np.maximum(low_shares[[0, 3]], 0) + 1e-3),
        np.log1p(hours[-1]) / 2 - 1.5,
    ]


def _texture(past: _Past, changes: np.ndarray) -> list[np.ndarray]:
    """How large and how steady the changes are, which tells a smooth sensor from a noisy one."""
    windows = 3 * HOUR, 3 * DAY
    newest = np.where(past.follows, changes[0], 0).clip(-25, 25)
    bend = np.where(past.follows, changes[0] - changes[1], 0).clip(-25, 25)
    hours = np.array(past.sums(past.follows, *windows)) + 0.1
    columns = []
    for values in (newest, bend):
        columns += [*np.log(past.sums(np.abs(values), *windows) / hours + 0.3) - 1]
    power, bend_power = (past.sums(np.square(x), windows[1])[0] + 1 for x in (newest, bend))
    for lag in ECHO_LAGS:
        echo = past.sums(newest * changes[lag].clip(-25, 25), windows[1])[0] / power
        columns.append(3 * echo.clip(-1, 1))
    for lag in (1, 2):
        earlier = (changes[lag] - changes[lag + 1]).clip(-25, 25)
        columns.append(3 * (past.sums(bend * earlier, windows[1])[0] / bend_power).clip(-1, 1))
    return columns


def _habit(elapsed: np.ndarray, mgdl: np.ndarray) -> list[np.ndarray]:
    """What glucose did next at this time on the last days, such as rise after a usual meal."""
    totals = np.zeros((len(HABIT_MIN), len(mgdl)))
    for day in range(1, HABIT_DAYS + 1):
        then = elapsed - day * DAY
        level = np.interp(then, elapsed, mgdl)
        for total, minutes in zip(totals, HABIT_MIN, strict=True):
            total += np.interp(then + minutes * MINUTE, elapsed, mgdl) - level
    return [*np.arcsinh(totals / (HABIT_DAYS * 15))]
