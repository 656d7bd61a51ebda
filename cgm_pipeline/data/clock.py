"""The clock of a record. It places times, checks that two clocks can meet, and writes times out.

Times are whole microseconds. They are UTC when a zone is set, and otherwise as the files have them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.errors import InputError

NO_TIME = np.iinfo(np.int64).min  # NumPy's NaT
UNDATED_CLOCK = "dates unknown"  # what a figure calls a clock that counts from a start
WIDEST_CLOCK_CHANGE = 26 * HOUR
SECOND_PASS = "second pass of a repeated hour (set timezone to keep it)"
PASS_UNKNOWN = "in the repeated hour of daylight saving, pass unknown"
SET_A_ZONE = "Set timezone (or zone in the sample sheet) to where the patient was, as Europe/Zurich"


@dataclass(frozen=True)
class Clock:
    zone: str | None = None  # where the patient was
    dated: bool = True  # if not, times count from a start, and time 0 begins day 1
    utc: bool = False  # the file wrote its times in UTC

    def in_zone(self, zone: str | None) -> "Clock":
        """Return this clock in the patient's zone. Hours from a start are in no zone."""
        return Clock(zone if self.dated else None, self.dated, self.utc)

    @property
    def is_local(self) -> bool:
        """Whether the times tell the patient's own time of day."""
        return bool(self.zone) or not self.utc

    @property
    def name(self) -> str:
        """The zone, "utc" or "local", as in a DataFrame's attrs."""
        return self.zone or ("utc" if self.utc else "local")

    @property
    def caption(self) -> str:
        """What a figure calls this clock."""
        if not self.dated:
            return UNDATED_CLOCK
        return self.zone or ("UTC" if self.utc else "the device's clock")

    def require_same(self, other: "Clock", where: object, whose: str = "the CGM's") -> None:
        """Raise InputError unless times on this clock and on the other can be compared."""
        if self.dated != other.dated:
            kinds = ["are dates" if each.dated else "count from a start" for each in (self, other)]
            remedy = "Give both files the same kind of time"
        elif self.utc != other.utc and not other.zone:
            kinds = ["are UTC" if each.utc else "are local" for each in (self, other)]
            remedy = SET_A_ZONE
        else:
            return
        raise InputError(where, f"its times {kinds[0]}, but {whose} {kinds[1]}", remedy)

    def place(self, written: np.ndarray, offset: int, notes: Notes) -> np.ndarray:
        """Put times, given in the file's order, on the timeline. Some may become NO_TIME."""
        if self.utc or not self.zone:
            in_order = written.size and (written[1:] >= written[:-1]).all()
            if in_order and written[0] != NO_TIME:
                return written + offset if offset else written
        valid = np.flatnonzero(written != NO_TIME)
        notes.drop("unreadable timestamp", written.size - valid.size)
        steps = np.diff(written[valid])
        if (steps < 0).sum() > (steps > 0).sum():
            valid = valid[::-1]
        times = written[valid] + offset
        if not self.utc:
            times = _from_zone(times, self.zone, notes) if self.zone else _first_pass(times, notes)
        placed = np.full(written.size, NO_TIME)
        placed[valid] = times
        return placed

    def running_shift(self, start: int, offset: int, notes: Notes) -> int:
        """Return what to add to the times of a recorder, which ignores daylight saving."""
        if self.utc or not self.zone:
            return offset
        local = np.array([start + offset])
        summer, winter = (int(localise(local, self.zone, flag)[0]) for flag in (True, False))
        if summer == winter != NO_TIME:
            return summer - start
        day = np.datetime64(int(local[0] // DAY), "D")
        notes.warn(
            "starts_in_clock_change",
            f"it starts within the clock change of {day}; the time before the change was assumed",
        )
        return int(localise(local - 2 * HOUR, self.zone, True)[0]) + 2 * HOUR - start

    def datetimes(self, times: np.ndarray) -> pd.DatetimeIndex:
        return as_datetimes(times, self.zone)

    def midnights(self, first: int, last: int) -> np.ndarray:
        """Return the starts of the wearer's days from `first` to `last`, and the last day's end."""
        days = wall_clock(np.array([first, last]), self.zone) // DAY
        local = np.arange(days[0], days[1] + 2) * DAY
        if not self.zone:
            return local
        is_first_pass = np.ones(local.size, bool)
        return as_datetimes(local, None).tz_localize(self.zone, is_first_pass, "shift_forward").asi8

    def day(self, time: int) -> str:
        """Write a day as "2024-03-01", or as "day 3"."""
        if not self.dated:
            return f"day {time // DAY + 1}"
        return f"{self.datetimes(np.array([time]))[0]:%Y-%m-%d}"

    def moment(self, time: int) -> str:
        """Write a time as "2024-03-01 14:05", or as "day 3, 14:05"."""
        if not self.dated:
            return str(self.column(np.array([time]))[0])
        return f"{self.datetimes(np.array([time]))[0]:%Y-%m-%d %H:%M}"

    def column(self, times: np.ndarray) -> pd.Index:
        """Make a table's column of datetimes, or of text such as "day 3, 14:05"."""
        if self.dated:
            return self.datetimes(times)
        hours = as_datetimes(times, None).strftime("%H:%M")
        days = np.asarray(times) // DAY + 1
        return pd.Index([f"day {day}, {hour}" for day, hour in zip(days, hours, strict=True)])


def as_datetimes(times: np.ndarray, zone: str | None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(np.asarray(times, dtype=np.int64).view("datetime64[us]"))
    return index.tz_localize("UTC").tz_convert(zone) if zone else index


def wall_clock(times: np.ndarray, zone: str | None) -> np.ndarray:
    """Return what the patient's own clock showed at these times."""
    return as_datetimes(times, zone).tz_localize(None).asi8 if zone else times


def localise(times: np.ndarray, zone: str, summer: bool) -> np.ndarray:
    """Convert local times to UTC. `summer` chooses the pass of autumn's repeated hour."""
    local = as_datetimes(times, None)
    return local.tz_localize(zone, ambiguous=np.full(times.size, summer), nonexistent="NaT").asi8


def _from_zone(times: np.ndarray, zone: str, notes: Notes) -> np.ndarray:
    both = localise(times, zone, True), localise(times, zone, False)
    placed, later = np.minimum(*both), np.maximum(*both)
    if skipped := (placed == NO_TIME).sum():
        notes.drop("in the hour that daylight saving skips", skipped)
        notes.warn(
            "missed_spring_change",
            "the device's clock missed a daylight-saving change and may be an hour off",
        )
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


def _first_pass(times: np.ndarray, notes: Notes) -> np.ndarray:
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
