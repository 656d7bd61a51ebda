"""Two of a patient's glucose files that come from sensors worn at once. One is chosen."""

from fnmatch import fnmatchcase
from itertools import compress, takewhile

import numpy as np

from cgm_pipeline.clean.glucose.trace import glucose_of
from cgm_pipeline.data.cadence import LONGEST_STEP
from cgm_pipeline.data.lag import OTHER_CLOCK_MIN, lag_between
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.data.units import DAY, MINUTE

LEAST_TOGETHER = DAY  # a shorter overlap is a change of sensor
LEAST_CORRELATION, MOST_APART = 0.7, 0.25
CORRELATION_ON_TWO_CLOCKS = 0.85  # at some shift, even two people's days are a little alike
COPIED_SHARE = 0.8  # of readings that the other file has too, within LONGEST_STEP


def split_sensors(
    parts: list[Stream], pattern: str | None, notes: Notes
) -> tuple[list[Stream], list[list[Stream]]]:
    """Return the chosen sensor's files, and the files of each other sensor.

    With `pattern`, the user says which are the second sensor's, by part of their name or folder.
    """
    if pattern and parts[1:]:
        is_second = [fnmatchcase(path, f"*{pattern}*".casefold()) for path in _own_paths(parts)]
        if any(is_second) and not all(is_second):
            chosen = [part for part, second in zip(parts, is_second, strict=True) if not second]
            return chosen, [list(compress(parts, is_second))]
        cause = (
            f"second_sensor, '{pattern}', matches {'all' if any(is_second) else 'none'} of the "
            f"{len(parts)} glucose files, so it was not used."
        )
        notes.warn("second_sensor_unused", cause)
    return _by_coverage(parts, notes) if parts[1:] else (parts, [])


def _own_paths(parts: list[Stream]) -> list[str]:
    """Return the paths without the folders that all the files share."""
    paths = [str(part.source).casefold().split("/") for part in parts]
    levels = zip(*(path[:-1] for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return ["/".join(path[shared:]) for path in paths]


def _by_coverage(parts: list[Stream], notes: Notes) -> tuple[list[Stream], list[list[Stream]]]:
    """The file that covers more time wins. The other is used only before and after it."""
    left, others = dict(enumerate(parts)), []
    order = sorted(left, key=lambda i: -_covered(np.sort(parts[i].times)))
    for rank, i in enumerate(order):
        for longer in (left[j] for j in order[:rank]):
            part = left[i]
            if not _are_two_sensors(longer, part):
                continue
            inside = (part.times >= longer.times.min()) & (part.times <= longer.times.max())
            left[i] = part.holding(part.whole.rows(~inside))
            others.append([part])
            notes.warn(
                "second_sensor",
                "it looks like a second sensor, worn at the same time as that of "
                f"{longer.source}, which covers more time. Its {inside.sum():,} readings from "
                "those days serve only to compare the sensors",
                "To use them instead, set second_sensor to the other file's name",
                part.source,
            )
    return [part for part in left.values() if part.times.size], others


def _covered(times: np.ndarray) -> int:
    return int(np.minimum(np.diff(times), LONGEST_STEP).sum())


def _in_order(part: Stream) -> tuple[np.ndarray, np.ndarray]:
    times, first = np.unique(part.times, return_index=True)
    return times, glucose_of(part)[first]


def _are_two_sensors(one: Stream, other: Stream) -> bool:
    """They move together and keep close, yet neither is the other's copy, on any clock."""
    if not (one.times.size and other.times.size):
        return False
    start, stop = max(one.times.min(), other.times.min()), min(one.times.max(), other.times.max())
    if stop - start < LEAST_TOGETHER:
        return False
    # The sparser file's readings are looked for in the denser.
    (own_times, own), (times, mgdl) = sorted(
        map(_in_order, (one, other)), key=lambda series: -np.median(np.diff(series[0]))
    )
    lag, fit = lag_between(own_times, own, times, mgdl)
    if fit >= CORRELATION_ON_TWO_CLOCKS and abs(lag) >= OTHER_CLOCK_MIN:
        own_times = own_times + round(lag) * MINUTE
    after = np.searchsorted(times, own_times)
    paired = np.r_[np.inf, np.diff(times), np.inf][after] <= LONGEST_STEP
    own_times, own, after = own_times[paired], own[paired], after[paired]
    if _covered(own_times) < LEAST_TOGETHER or not np.ptp(own):
        return False
    near = (after[:, None] + np.arange(-4, 4)).clip(0, times.size - 1)
    is_near = np.abs(times[near] - own_times[:, None]) <= LONGEST_STEP
    same = is_near & (np.abs(mgdl[near] - own[:, None]) < 1)
    if same.any(axis=1).mean() > COPIED_SHARE:
        return False

    def correlation(shift_min: int) -> float:
        theirs = np.interp(own_times + shift_min * MINUTE, times, mgdl)
        return float(np.corrcoef(own, theirs)[0, 1]) if np.ptp(theirs) else 0.0

    apart = np.median(np.abs(np.interp(own_times, times, mgdl) / own - 1))
    on_other_clocks = (correlation(shift) for shift in (-1440, -60, 60, 1440))
    return apart <= MOST_APART and correlation(0) >= max(LEAST_CORRELATION, *on_other_clocks)
