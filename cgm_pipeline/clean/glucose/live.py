"""Tell what a live sensor measured from what only looks so, and say what was found."""

import numpy as np

from cgm_pipeline.clean.glucose.interpolation import find_interpolated
from cgm_pipeline.clean.glucose.moments import Moments
from cgm_pipeline.clean.glucose.stuck import find_stuck, is_otherwise_live
from cgm_pipeline.data.cadence import cadence
from cgm_pipeline.data.clock import Calendar
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import MINUTE

STUCK = "stuck sensor"


def without_stuck(trace: Moments, where: str, calendar: Calendar, notes: Notes) -> Moments:
    time, mgdl = trace.time, trace.mgdl
    stuck = find_stuck(time, mgdl, trace.censored)
    if not stuck:
        return trace
    longest = max(stuck, key=lambda run: run.stop - run.start)
    first, last = (calendar.moment(int(each)) for each in time[longest][[0, -1]])
    finding = (
        f"{where}: from {first} to {last} every reading is {mgdl[longest.start]:.0f} mg/dL, "
        "as from a sensor that is stuck or has expired"
    )
    if longest.stop - longest.start == len(trace):
        notes.warn(f"{finding}. The record holds nothing else, so do not trust its figures.")
        return trace
    if not is_otherwise_live(mgdl, stuck):
        return trace
    is_stuck = np.zeros(len(trace), bool)
    for run in stuck:
        is_stuck[run] = True
    if len(stuck) > 1:
        finding += f" (the longest of {len(stuck)} such stretches)"
    notes.drop(STUCK, is_stuck.sum())
    notes.warn(f"{finding}. Those {is_stuck.sum():,} readings were left out.")
    return trace[~is_stuck]


def which_are_interpolated(trace: Moments, where: str, notes: Notes) -> np.ndarray:
    time = trace.time
    found = find_interpolated(time, trace.mgdl)
    if count := found.sum():
        between = "across gaps, not measured"
        if count == found.size:
            between = "from readings that the file does not hold"
        elif (period := cadence(time[~found])) > 1.5 * cadence(time):
            between = f"between readings that are {period / MINUTE:.0f} minutes apart"
        notes.warn(
            f"{where}: {count:,} of {found.size:,} values were interpolated {between}. They count "
            "in the glucose metrics, but no forecast is trained or scored on them."
        )
    return found
