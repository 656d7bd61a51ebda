"""Two of a patient's glucose files that come from sensors worn at once. One is chosen."""

from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import compress, takewhile

import numpy as np

from cgm_pipeline.clean.glucose.trace import Part
from cgm_pipeline.data.units import DAY, MINUTE

LONGEST_STEP = 20 * MINUTE
LEAST_TOGETHER = DAY  # a shorter overlap is a change of sensor
LEAST_CORRELATION, MOST_APART = 0.7, 0.25
COPIED_SHARE = 0.8  # of readings that the other file has too, within LONGEST_STEP


@dataclass(frozen=True)
class Sensors:
    chosen: list[Part]
    others: list[Part]
    warnings: list[str]
    one_other: bool = False  # the other files are pieces of one sensor's record


def named_second(parts: list[Part], pattern: str) -> Sensors:
    """The user says which files are the second sensor's, by part of their name or folder."""
    wanted = f"*{pattern}*".casefold()
    is_second = [fnmatchcase(path, wanted) for path in _own_paths(parts)]
    if all(is_second) or not any(is_second):
        found = choose_sensor(parts)
        if len(parts) > 1:
            found.warnings.append(
                f"second_sensor, '{pattern}', matches {'all' if any(is_second) else 'none'} of the "
                f"{len(parts)} glucose files, so it was not used."
            )
        return found
    chosen = [part for part, second in zip(parts, is_second, strict=True) if not second]
    return Sensors(chosen, list(compress(parts, is_second)), [], one_other=True)


def _own_paths(parts: list[Part]) -> list[str]:
    """Without the folders that all the files share."""
    paths = [str(part.where).casefold().split("/") for part in parts]
    levels = zip(*(path[:-1] for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return ["/".join(path[shared:]) for path in paths]


def choose_sensor(parts: list[Part]) -> Sensors:
    """The file that covers more time wins. The other is used only before and after it."""
    found = Sensors([], [], [])
    if len(parts) < 2:
        return replace(found, chosen=parts)
    left = dict(enumerate(parts))
    order = sorted(left, key=lambda i: -_covered(np.sort(parts[i].times)))
    for rank, i in enumerate(order):
        for longer in (left[j] for j in order[:rank]):
            part = left[i]
            if not _are_two_sensors(longer, part):
                continue
            inside = (part.times >= longer.times.min()) & (part.times <= longer.times.max())
            left[i] = Part(part.where, part.readings[~inside])
            found.others.append(part)
            found.warnings.append(
                f"{part.where}: it looks like a second sensor, worn at the same time as that of "
                f"{longer.where}, which covers more time. Its {inside.sum():,} readings from "
                "those days serve only to compare the sensors. To use them instead, set "
                "second_sensor to the other file's name."
            )
    return replace(found, chosen=[part for part in left.values() if len(part.readings)])


def _covered(times: np.ndarray) -> int:
    return int(np.minimum(np.diff(times), LONGEST_STEP).sum())


def _in_order(part: Part) -> tuple[np.ndarray, np.ndarray]:
    times, first = np.unique(part.times, return_index=True)
    return times, part.mgdl[first]


def _are_two_sensors(one: Part, other: Part) -> bool:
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
