"""One timeline per patient: UTC when a zone is set, else the files' own clock."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.files.stamps import NO_TIME, Stamps

WIDEST_CLOCK_CHANGE = 26 * HOUR
SECOND_PASS = "second pass of a repeated hour (set timezone to keep it)"
PASS_UNKNOWN = "in the repeated hour of daylight saving, pass unknown"


def to_timeline(stamps: Stamps, zone: str | None, offset: int, notes: Notes) -> np.ndarray:
    """Place stamps, given in file order. Those that cannot be placed become NO_TIME."""
    if stamps.utc or not zone:
        in_order = stamps.times.size and (stamps.times[1:] >= stamps.times[:-1]).all()
        if in_order and stamps.times[0] != NO_TIME:
            return stamps.times + offset
    valid = np.flatnonzero(stamps.times != NO_TIME)
    notes.drop("unreadable timestamp", stamps.times.size - valid.size)
    steps = np.diff(stamps.times[valid])
    if (steps < 0).sum() > (steps > 0).sum():
        valid = valid[::-1]
    times = stamps.times[valid] + offset
    if not stamps.utc:
        times = _from_zone(times, zone, notes) if zone else _first_pass_only(times, notes)
    placed = np.full(stamps.times.size, NO_TIME)
    placed[valid] = times
    return placed


def as_datetimes(times: np.ndarray, zone: str | None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(np.asarray(times, dtype=np.int64).view("datetime64[us]"))
    return index.tz_localize("UTC").tz_convert(zone) if zone else index


def wall_clock(times: np.ndarray, zone: str | None) -> np.ndarray:
    """What the patient's clock showed."""
    return as_datetimes(times, zone).tz_localize(None).asi8 if zone else times


def localise(times: np.ndarray, zone: str, summer: bool) -> np.ndarray:
    local = as_datetimes(times, None)
    return local.tz_localize(zone, ambiguous=np.full(times.size, summer), nonexistent="NaT").asi8


def start_shift(start: int, utc: bool, zone: str | None, offset: int, notes: Notes) -> int:
    """What to add to a recorder's times. Its clock runs on through a daylight-saving change."""
    if utc or not zone:
        return offset
    local = np.array([start + offset])
    summer, winter = (int(localise(local, zone, flag)[0]) for flag in (True, False))
    if summer == winter != NO_TIME:
        return summer - start
    day = np.datetime64(int(local[0] // DAY), "D")
    notes.warn(
        f"it starts within the clock change of {day}; the time before the change was assumed"
    )
    return int(localise(local - 2 * HOUR, zone, True)[0]) + 2 * HOUR - start


def _from_zone(times: np.ndarray, zone: str, notes: Notes) -> np.ndarray:
    both = localise(times, zone, True), localise(times, zone, False)
    placed, later = np.minimum(*both), np.maximum(*both)
    if skipped := (placed == NO_TIME).sum():
        notes.drop("in the hour that daylight saving skips", skipped)
        notes.warn("the device's clock missed a daylight-saving change and may be an hour off")
    repeated = placed != later
    for day in np.unique(times[repeated] // DAY):
        rows = np.flatnonzero(repeated & (times // DAY == day))
        # The order of the rows is all that tells the two passes apart.
        (back,) = np.nonzero(np.diff(times[rows]) < 0)
        if back.size == 1:
            placed[rows[back[0] + 1 :]] = later[rows[back[0] + 1 :]]
        else:
            placed[rows] = NO_TIME
            notes.drop(PASS_UNKNOWN, rows.size)
    return placed


def _first_pass_only(times: np.ndarray, notes: Notes) -> np.ndarray:
    """Without a zone a repeated hour has no place, and mixing its passes would blur both."""
    steps = np.diff(times)
    (back,) = np.nonzero(steps < 0)
    if back.size > 0.02 * times.size + 1:  # unsorted rows
        return times
    placed = times.copy()
    for i in back:
        if 40 * MINUTE <= -steps[i] <= HOUR and times[i] % DAY < 4 * HOUR:
            second_pass = (times[i + 1 :] <= times[i]) & (times[i + 1 :] >= times[i + 1])
            placed[i + 1 :][second_pass] = NO_TIME
            notes.drop(SECOND_PASS, second_pass.sum())
    return placed


def steps_between(times: np.ndarray) -> np.ndarray:
    """From each distinct time to the next."""
    steps = np.diff(times)
    if steps.min(initial=1) > 0:
        return steps
    steps = np.diff(np.sort(times, kind="stable"))  # quick on rows that are nearly in order
    return steps[steps > 0]


def cadence(times: np.ndarray) -> int:
    """The usual time between samples, or 0 for a single one."""
    steps = steps_between(times)
    return int(np.quantile(steps, 0.5, method="lower")) if steps.size else 0


def sensor_cadence(times: np.ndarray) -> int:
    """A CGM's interval in whole minutes, as µs.

    Steps count by their length, so that extra scans or a second sensor do not shorten it.
    """
    steps = steps_between(times)
    usual = steps[steps <= 20 * MINUTE]
    step = (
        np.quantile(usual, 0.5, weights=usual, method="inverted_cdf")
        if usual.size
        else cadence(times)
    )
    return max(round(step / MINUTE), 1) * MINUTE
