"""Glucose that was drawn as a straight line through a time in which no sensor measured."""

import numpy as np

from cgm_pipeline.data.cadence import cadence
from cgm_pipeline.data.units import MINUTE

LONGEST_BRIDGE = 45 * MINUTE  # a shorter line still stands for the glucose under it
ROUNDING_MGDL = 1.0
REACH, MOSTLY = 30 * MINUTE, 0.6  # measured glucose is seldom straight from so far either side
FEWEST_READINGS = 12  # a record of fewer is made up, such as one ramp, and has no gaps to tell


def off_the_line(time: np.ndarray, mgdl: np.ndarray, interpolated: np.ndarray) -> np.ndarray:
    """Say which values lie between two readings that no straight line joins.

    Such values come from readings that the file left out.
    """
    known = time[~interpolated]
    is_off = np.abs(mgdl - np.interp(time, known, mgdl[~interpolated])) > ROUNDING_MGDL
    between = known.searchsorted(time)
    return interpolated & np.isin(between, between[is_off])


def in_filled_gaps(time: np.ndarray, mgdl: np.ndarray, interpolated: np.ndarray) -> np.ndarray:
    """Say which interpolated values lie on long straight lines. `time` is in µs and rises."""
    if not interpolated.any() or (known := time[~interpolated]).size < FEWEST_READINGS:
        return np.zeros(time.size, bool)
    # A few values that are strewn over a hole in the file pass for hardly any wear.
    steps = np.minimum(np.diff(time, prepend=time[0]), cadence(time))
    between = known.searchsorted(time)
    lengths = np.bincount(between, steps)[between]
    found = (lengths > LONGEST_BRIDGE) & (between % known.size > 0)
    found &= ~off_the_line(time, mgdl, interpolated)
    # Several lines in a row may have lost the readings at their corners, but are mostly straight.
    if (is_long := lengths > 4 * REACH).any():
        chord = (np.interp(time - REACH, time, mgdl) + np.interp(time + REACH, time, mgdl)) / 2
        straight = np.bincount(between, np.abs(mgdl - chord) <= 0.51 * ROUNDING_MGDL)[between]
        found |= is_long & (straight >= MOSTLY * np.bincount(between)[between])
    return found & interpolated
