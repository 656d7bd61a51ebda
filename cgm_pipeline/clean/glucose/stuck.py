"""Find the hours in which an expired or failed sensor only repeats one value."""

import numpy as np

from cgm_pipeline.clean.glucose.moments import Moments
from cgm_pipeline.data.cadence import LONGEST_STEP
from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import HOUR

# Live sensors held one value for two hours at most, in the public studies that we know.
SHORTEST = 6 * HOUR
TIMES_THE_USUAL_RUN = 20  # a calm trace in coarse units repeats its values anyway
LEAST_LIVE_VALUES = 12
# Medical sensors stop at a floor of 40 to 55 mg/dL, and at a ceiling of 400 or more.
HIGHEST_FLOOR_MGDL, LOWEST_CEILING_MGDL = 56, 399
# Sensors for people without diabetes stop sooner: Stelo at 70 and 250, Lingo at 55 and 200.
NARROW_FLOOR_MGDL, NARROW_CEILINGS_MGDL = 70, (200, 250)
LONGEST_AT_A_NARROW_LIMIT = 18 * HOUR

STUCK = "stuck sensor"


def find_stuck(time: np.ndarray, mgdl: np.ndarray, censored: np.ndarray) -> list[slice]:
    """List the stretches of one value that are at no sensor's limit. `time` is in µs and rises."""
    edges = np.r_[0, np.flatnonzero(np.diff(mgdl)) + 1, mgdl.size]
    stuck = []
    lengths = np.diff(edges)
    short = lengths[lengths < TIMES_THE_USUAL_RUN]
    usual = short.mean() if short.size else 1
    for number in np.flatnonzero(lengths >= TIMES_THE_USUAL_RUN * usual):
        run = slice(int(edges[number]), int(edges[number + 1]))
        length = np.minimum(np.diff(time[run]), LONGEST_STEP).sum()
        if length < SHORTEST or censored[run].any():
            continue
        if not _is_a_limit(mgdl[run.start], length, mgdl):
            stuck.append(run)
    return stuck


def is_otherwise_live(mgdl: np.ndarray, stuck: list[slice]) -> bool:
    """Say whether the rest moves as glucose does. A made-up trace of ramps does not."""
    rest = mgdl.copy()
    for run in stuck:
        rest[run] = np.nan
    if len(stuck) == 1 and np.unique(rest).size > LEAST_LIVE_VALUES:
        return True
    changes = np.diff(rest)
    turns = np.diff(np.sign(changes[changes != 0]))
    return bool(min((turns > 0).sum(), (turns < 0).sum()) >= 2)


def _is_a_limit(value: float, length: int, mgdl: np.ndarray) -> bool:
    if not HIGHEST_FLOOR_MGDL < value < LOWEST_CEILING_MGDL:
        return True
    if length > LONGEST_AT_A_NARROW_LIMIT:
        return False
    # Some apps write a limit as one past it.
    if value == mgdl.min():
        return abs(value - NARROW_FLOOR_MGDL) <= 1
    return value == mgdl.max() and any(abs(value - top) <= 1 for top in NARROW_CEILINGS_MGDL)


def without_stuck(trace: Moments, where: str, clock: Clock, notes: Notes) -> Moments:
    time, mgdl = trace.time, trace.mgdl
    stuck = find_stuck(time, mgdl, trace.censored)
    if not stuck:
        return trace
    longest = max(stuck, key=lambda run: run.stop - run.start)
    first, last = (clock.moment(int(each)) for each in time[longest][[0, -1]])
    finding = (
        f"from {first} to {last} every reading is {mgdl[longest.start]:.0f} mg/dL, "
        "as from a sensor that is stuck or has expired"
    )
    if longest.stop - longest.start == len(trace):
        notes.warn(
            "stuck", finding, "The record holds nothing else, so do not trust its figures", where
        )
        return trace
    if not is_otherwise_live(mgdl, stuck):
        return trace
    is_stuck = np.zeros(len(trace), bool)
    for run in stuck:
        is_stuck[run] = True
    if len(stuck) > 1:
        finding += f" (the longest of {len(stuck)} such stretches)"
    notes.drop(STUCK, is_stuck.sum())
    notes.warn("stuck", f"{finding}. Those {is_stuck.sum():,} readings were left out", where=where)
    return trace[~is_stuck]
