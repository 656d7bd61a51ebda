"""Bouts of activity, each beside the same person's rest at the same time of day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia.ranges import below
from cgm_pipeline.responses.movement import METS, STEPS, Movement
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.responses.slots import (
    PER_DAY,
    PER_HOUR,
    SLOT,
    SLOT_MIN,
    SlottedDays,
    known_mean,
    windows,
)

LOW_MGDL = 70
LONGEST_PAUSE = 1  # slots, as at a traffic light
TREND, AFTER = PER_HOUR // 2, PER_HOUR  # slots before the start, and after the end
LIKE_GLUCOSE_MGDL, LIKE_TREND_MGDL = 20, 15
MOST_RESTS = 10
# The slots by which a rest may start earlier or later in the day, the nearest first.
CLOCK_OFFSETS = np.array(sorted(range(-PER_HOUR, PER_HOUR + 1), key=abs))
BOUT_MINUTES = np.arange(-30, 121, SLOT_MIN)

FIGURES = ["start_mgdl", "trend_mgdl", "change_mgdl", "nadir_mgdl", "low_followed"]
OF_REST = [*(f"rest_{name}" for name in FIGURES[:-1]), "rest_low_share"]
BOUTS = [
    *("start", "end", "duration_min", "found_by", "steps_per_min", "mets", *FIGURES),
    *("matched_rests", *OF_REST, "unmatched_because"),
]


@dataclass(frozen=True)
class MatchedBouts:
    """A row for each bout. The figures of its rest are means over its matched stretches."""

    firsts: np.ndarray  # its first slot
    lengths: np.ndarray
    own: np.ndarray  # FIGURES
    rest: np.ndarray
    rests: list[np.ndarray]  # the first slot of each matched stretch

    def excess(self, figure: str) -> np.ndarray:
        """Return the bout's figure less its rest's, for the bouts that have both."""
        excess = (self.own - self.rest)[:, FIGURES.index(figure)]
        return excess[np.isfinite(excess)]


def match_bouts(days: SlottedDays, movement: Movement, settings: Exercise) -> MatchedBouts:
    firsts, lengths = _bouts(movement, settings)
    own, rest = np.full((2, firsts.size, len(FIGURES)), np.nan)
    rests = []
    if firsts.size:
        # Glucose is still recovering after a bout, and a rest's own next hour is measured too.
        free = movement.resting(settings) & np.isfinite(days.mgdl)
        for first, length in zip(firsts, lengths, strict=True):
            free[max(first - AFTER, 0) : first + length + AFTER] = False
        free_so_far = np.append(0, free.cumsum())
        trends = days.mgdl - np.append(np.full(TREND, np.nan), days.mgdl[:-TREND])
    for row, (first, length) in enumerate(zip(firsts, lengths, strict=True)):
        rests.append(_rests(days, trends, free_so_far, first, length))
        figures = _figures(days.mgdl, np.append(first, rests[-1]), length)
        own[row], rest[row] = figures[0], known_mean(figures[1:], axis=0)
    return MatchedBouts(firsts, lengths, own, rest, rests)


def _bouts(movement: Movement, settings: Exercise) -> tuple[np.ndarray, np.ndarray]:
    """The first slot and the length of each run of active slots that is long enough."""
    active = np.flatnonzero(np.any(list(movement.active(settings).values()), axis=0))
    if not active.size:
        return active, active
    (breaks,) = np.nonzero(np.diff(active) > 1 + LONGEST_PAUSE)
    first, last = np.append(0, breaks + 1), np.append(breaks, active.size - 1)
    kept = (last - first + 1) * SLOT_MIN >= settings.shortest_bout_min
    return active[first][kept], (active[last] - active[first] + 1)[kept]


def _rests(
    days: SlottedDays, trends: np.ndarray, free_so_far: np.ndarray, first: int, length: int
) -> np.ndarray:
    """At most one stretch from each other day. Those nearest in the time of day come first."""
    mgdl, day = days.mgdl, first // PER_DAY
    if below(mgdl[first], LOW_MGDL):
        return np.empty(0, int)
    away = np.arange(days.ahead.size) - day
    same_time = first + away * PER_DAY + days.ahead[day] - days.ahead
    starts = (same_time[:, None] + CLOCK_OFFSETS).clip(0, mgdl.size - 1)
    fits = (
        (free_so_far.take(starts + length, mode="clip") - free_so_far[starts] == length)
        & ~below(mgdl[starts], LOW_MGDL)
        & (np.abs(mgdl[starts] - mgdl[first]) <= LIKE_GLUCOSE_MGDL)
        & (np.abs(trends[starts] - trends[first]) <= LIKE_TREND_MGDL)
    )
    (rows,) = np.nonzero(fits.any(axis=1) & (away != 0))
    nearest = fits[rows].argmax(axis=1)
    order = np.lexsort([np.abs(away[rows]), np.abs(CLOCK_OFFSETS[nearest])])
    return starts[rows, nearest][order[:MOST_RESTS]]


def _figures(mgdl: np.ndarray, firsts: np.ndarray, length: int) -> np.ndarray:
    """A hole in the bout or in the hour after it leaves the nadir unknown."""
    around = windows(mgdl, firsts, np.arange(-TREND, length + AFTER + 1))
    start, nadir = around[:, TREND], around[:, TREND:].min(axis=1)
    low = np.where(np.isnan(nadir), np.nan, below(nadir, LOW_MGDL))
    change = around[:, TREND + length] - start
    return np.column_stack([start, start - around[:, 0], change, nadir, low])


def bout_table(
    bouts: MatchedBouts, days: SlottedDays, movement: Movement, settings: Exercise
) -> pd.DataFrame:
    """Make the rows of bouts.csv, with `start` and `end` in µs."""
    spans = [slice(a, a + n) for a, n in zip(bouts.firsts, bouts.lengths, strict=True)]
    active, starts = movement.active(settings), days.starts[bouts.firsts]
    table = pd.DataFrame(np.hstack([bouts.own, bouts.rest]).round(4), columns=FIGURES + OF_REST)
    for column, name in (("steps_per_min", STEPS), ("mets", METS)):
        if name in movement.by_slot:
            table[column] = np.round([known_mean(movement.by_slot[name][s], 0) for s in spans], 2)
    counts = np.array([rests.size for rests in bouts.rests], int)
    reasons = {
        "it lacks readings": table[["trend_mgdl", "change_mgdl"]].isna().any(axis=1),
        "glucose was low at its start": below(table["start_mgdl"].to_numpy(), LOW_MGDL),
        "no rest was like it": counts == 0,
    }
    return table.assign(
        start=starts,
        end=starts + bouts.lengths * SLOT,
        duration_min=bouts.lengths * SLOT_MIN,
        found_by=[" and ".join(name for name in active if active[name][s].any()) for s in spans],
        low_followed=table["low_followed"].astype("boolean"),
        matched_rests=counts,
        unmatched_because=np.select(list(reasons.values()), list(reasons), ""),
    ).reindex(columns=BOUTS)


def bout_curves(bouts: MatchedBouts, days: SlottedDays) -> dict[str, np.ndarray]:
    """Average the change from the start at BOUT_MINUTES, over the matched bouts and their rests."""

    def mean_change(firsts: np.ndarray) -> np.ndarray:
        around = windows(days.mgdl, firsts, BOUT_MINUTES // SLOT_MIN)
        return known_mean(around - days.mgdl[firsts, None], axis=0)

    (matched,) = np.nonzero(np.isfinite(bouts.own - bouts.rest)[:, FIGURES.index("change_mgdl")])
    rests = np.array([mean_change(bouts.rests[row]) for row in matched])
    return {"bout": mean_change(bouts.firsts[matched]), "rest": known_mean(rests, axis=0)}
