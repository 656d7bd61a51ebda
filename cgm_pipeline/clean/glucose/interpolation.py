"""Find the values that no sensor measured, but that someone computed between its readings.

Publishers put a sensor on a finer grid, and draw lines through its gaps. Such a value holds part
of the next reading, so a forecast that saw it would have seen the future.

A smooth sensor also runs straight now and then, but it does so from any starting point. A trace
that was filled in runs straight from one reading in every five (say), and bends in between.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from cgm_pipeline.clean.glucose.moments import Moments
from cgm_pipeline.data.cadence import cadence
from cgm_pipeline.data.fills import FEWEST_READINGS, in_filled_gaps
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import DAY, HOUR, MGDL_PER_MMOL, MINUTE

SENSOR_PERIODS = (5 * MINUTE, 15 * MINUTE)
SENSOR_STEPS_MGDL = (1.0, MGDL_PER_MMOL / 10)  # sensors report whole mg/dL or tenths of mmol/L
# How often the other phases must break a rule, on average, while one phase never does.
LEAST_BREAKS, BREAKS_PER_SLIP = 16, 4
NEARBY_PERIODS, LEAST_SHARE = 24, 0.7
# A line that may have been rounded counts from this length and this rise or fall.
SHORTEST_LINE, LEAST_LINE_STEPS, LEAST_RISE_STEPS = 118 * MINUTE, 12, 4
LONGEST_LINE_STEPS, LEAST_BENDS = 600, 0.02
MOSTLY_LINES = 0.9
EXACT_MGDL = 1e-4
LONG_RECORD = 20 * DAY

# Given a number of steps: for each value, whether a rule holds from it to that many values later.
Rule = Callable[[int], np.ndarray]


def which_are_interpolated(trace: Moments, where: str, notes: Notes) -> np.ndarray:
    """Mark the values that were computed, and tell the user of them."""
    time = trace.time
    found = find_interpolated(time, trace.mgdl)
    unworn = in_filled_gaps(time, trace.mgdl, found)
    if unworn.any():
        longest = np.diff(np.r_[time[0], time[~unworn], time[-1]])[np.cumsum(~unworn)[unworn]].max()
        notes.warn(
            "straight_lines",
            f"{unworn.sum():,} of {found.size:,} values were interpolated across gaps, not "
            f"measured. They lie on straight lines for up to {longest / HOUR:.1f} hours, so they "
            "are no wear, enter no glucose metric, and no forecast is trained or scored on them",
            where=where,
        )
    if count := (found & ~unworn).sum():
        between = "across gaps, not measured"
        if count == found.size:
            between = "from readings that the file does not hold"
        elif (period := cadence(time[~found])) > 1.5 * cadence(time):
            between = f"between readings that are {period / MINUTE:.0f} minutes apart"
        notes.warn(
            "interpolated",
            f"{count:,} of {found.size:,} values were interpolated {between}. They count "
            "in the glucose metrics, but no forecast is trained or scored on them",
            where=where,
        )
    return found


def find_interpolated(time: np.ndarray, mgdl: np.ndarray) -> np.ndarray:
    """Say which values were computed rather than measured. `time` is in µs and rises."""
    if time.size < 4:
        return np.zeros(time.size, bool)
    step = cadence(time)
    if time[-1] - time[0] > LONG_RECORD:
        # Most records are measured throughout, and no sensor is worn for under five days.
        sample = np.flatnonzero((time - time[0]) % (5 * DAY) < DAY)
        is_telling = sample.size > time.size / 10 + 100
        if is_telling and not _on_a_finer_grid(time[sample], mgdl[sample], step).any():
            return _across_gaps(time, mgdl, step)
    found = _on_a_finer_grid(time, mgdl, step)
    if 0 < found.mean() < 0.5 and (lines := _across_gaps(time, mgdl, step)).mean() >= MOSTLY_LINES:
        return lines  # the steps of a rounded line can pass for a finer grid
    left = np.flatnonzero(~found)
    if left.size >= 4:
        found[left] = _across_gaps(time[left], mgdl[left], cadence(time[left]))
    return found


def _on_a_finer_grid(time: np.ndarray, mgdl: np.ndarray, step: int) -> np.ndarray:
    found, judged = np.zeros((2, time.size), bool)
    resolution = _resolution(mgdl)
    steps_per_period = [
        steps
        for period in SENSOR_PERIODS
        if 2 <= (steps := round(period / step)) <= time.size / LEAST_BREAKS
        and abs(steps * step - period) <= step / 4
    ]
    longest_first, shortest_first = steps_per_period[::-1], steps_per_period
    # Each rule, the periods to try, and whether the value at which it starts anew was measured.
    rules: list[tuple[Rule, list[int], bool]] = [
        (partial(_straight, time, mgdl, 0), longest_first, True),
        (partial(_straight, time, mgdl, resolution / 2), longest_first, True),
        (partial(_held, mgdl), longest_first, True),
        (partial(_whole_steps_apart, mgdl), shortest_first, True),  # curves through the readings
        (partial(_straight, time, mgdl, resolution * 0.99), longest_first, True),  # rounded twice
        (partial(_straight_but_the_last, time, mgdl, resolution / 2), longest_first, False),
    ]
    gapless = cache(lambda steps: time[steps:] - time[:-steps] <= (steps + 0.5) * step)
    for rule, periods, starts_are_measured in rules:
        unbroken = partial(_without_a_gap, rule, gapless)
        for steps in periods:
            if np.count_nonzero(judged) < 0.99 * judged.size and _one_phase_keeps(
                unbroken(steps), steps, judged
            ):
                is_start, is_filled = _follow(unbroken, steps, time.size)
                found |= is_filled & ~judged & ~(is_start & starts_are_measured)
                judged |= is_filled
    return found


def _resolution(mgdl: np.ndarray) -> float:
    """Return the step to which the values were rounded."""
    gaps = np.diff(np.sort(mgdl[:: mgdl.size // 20_000 | 1]).round(3))
    gaps = gaps[gaps > 0]
    return float(min(np.sort(gaps)[(gaps.size - 1) // 2], 2)) if gaps.size else 1.0


def _straight(time: np.ndarray, mgdl: np.ndarray, tolerance: float, steps: int) -> np.ndarray:
    count = time.size - steps
    slope = (mgdl[steps:] - mgdl[:count]) / (time[steps:] - time[:count])
    holds = np.ones(count, bool)
    for inner in range(1, steps, steps // 16 + 1):
        between = slice(inner, inner + count)
        line = mgdl[:count] + slope * (time[between] - time[:count])
        holds &= np.abs(mgdl[between] - line) <= tolerance + EXACT_MGDL
    return holds


def _straight_but_the_last(
    time: np.ndarray, mgdl: np.ndarray, tolerance: float, steps: int
) -> np.ndarray:
    """The readings fell between the grid's times, so that none of them is left."""
    return _straight(time, mgdl, tolerance, steps - 1)[:-1]


def _held(mgdl: np.ndarray, steps: int) -> np.ndarray:
    changes = np.r_[0, np.cumsum(np.diff(mgdl) != 0)]
    return changes[steps - 1 : -1] == changes[:-steps]


def _whole_steps_apart(mgdl: np.ndarray, steps: int) -> np.ndarray:
    return _is_a_sensors_step(mgdl[steps:] - mgdl[:-steps])


def _is_a_sensors_step(change: np.ndarray) -> np.ndarray:
    if (change == np.rint(change)).all():
        return np.ones(change.size, bool)
    slack = 0.005 + 0.001 * np.abs(change)  # apps differ on how many mg/dL make a mmol/L
    misses = [np.abs(change - step * np.round(change / step)) for step in SENSOR_STEPS_MGDL]
    return np.minimum(*misses) <= slack


def _without_a_gap(rule: Rule, gapless: Rule, steps: int) -> np.ndarray:
    return rule(steps) & gapless(steps)


def _one_phase_keeps(holds: np.ndarray, steps: int, judged: np.ndarray) -> bool:
    """Whether the rule holds for period after period, while from other starts it often fails."""
    # A shortcut for measured traces: so many breaks take at least as many periods in a row.
    if holds.all():
        return False
    in_a_row = holds
    for periods in (1, 2, 4, LEAST_BREAKS - 8):
        in_a_row = in_a_row[: -periods * steps] & in_a_row[periods * steps :]
    if not in_a_row.any():
        return False
    fails = np.ones((holds.size // steps + 2) * steps, bool)
    fails[: holds.size] = ~holds | judged[: holds.size]
    by_period = fails.reshape(-1, steps)
    so_far = np.cumsum(fails, dtype=np.int32)[steps - 1 :: steps]
    before = so_far - np.diff(so_far, prepend=0)
    for phase in by_period.T:
        ends = np.flatnonzero(phase)
        breaks = (before[ends[1:]] - so_far[ends[:-1]]).max(initial=before[ends[0]])
        if breaks >= LEAST_BREAKS * (steps - 1):
            return True
    return False


def _follow(rule: Rule, steps: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The values at which a period starts or ends, and the stretches that keep to the rule."""
    path = _cheapest_path(rule, steps, count)
    lengths = np.diff(path)
    is_start = np.zeros(count, bool)
    before, after = np.r_[1, lengths], np.r_[lengths, 1]
    is_start[path] = (before == steps) | (after == steps) | ((before > 1) & (after > 1))
    regular = np.r_[0, np.repeat(lengths == steps, lengths).cumsum()]
    width = min(NEARBY_PERIODS * steps, count - 1)
    mostly = regular[width:] - regular[:-width] >= LEAST_SHARE * width
    starts = np.flatnonzero(mostly)
    is_filled = _covered(starts, starts + width + 1, count)
    # A smooth trace keeps the rule too, but only by changing its phase at every other bend.
    breaks = np.count_nonzero(~rule(steps) & is_filled[:-steps]) / (steps - 1)
    slips = np.count_nonzero((lengths == steps) & (before[:-1] != steps) & is_filled[path[:-1]])
    return is_start, is_filled & (breaks >= BREAKS_PER_SLIP * slips)


def _cheapest_path(rule: Rule, steps: int, count: int) -> np.ndarray:
    """Positions from the first to the last, which are a period apart wherever the rule allows.

    A sensor's clock drifts, so a period may be a step longer or shorter. Single steps cross what
    is left, such as a change of sensor.
    """
    prices = {steps: 0.0, steps + 1: 0.9, steps - 1: 0.9}
    moves = [(n, price, rule(n).tolist()) for n, price in prices.items() if n > 1]
    cost, came_by = [0.0] * count, [1] * count
    for end in range(1, count):
        # A record may begin and end anywhere in a period.
        cost[end] = cost[end - 1] + (1 if steps <= end <= count - steps else 0.01)
        for length, price, holds in moves:
            if end >= length and holds[end - length] and cost[end - length] + price < cost[end]:
                cost[end], came_by[end] = cost[end - length] + price, length
    path = [count - 1]
    while path[-1]:
        path.append(path[-1] - came_by[path[-1]])
    return np.array(path[::-1])


def _across_gaps(time: np.ndarray, mgdl: np.ndarray, step: int) -> np.ndarray:
    found, corners = np.zeros(time.size, bool), mgdl
    if (mgdl != np.rint(mgdl)).any():
        # Lines are often written to one decimal.
        on_a_line = np.r_[False, _straight(time, mgdl, 0.06, 2), False]
        exactly = np.r_[False, _straight(time, mgdl, 0, 2), False]
        if exactly.mean() >= MOSTLY_LINES:  # then even a slight bend is a reading
            on_a_line = exactly
        found, corners = _on_unrounded_lines(time, mgdl, on_a_line), mgdl[~on_a_line]
    if found.mean() >= MOSTLY_LINES:
        return found
    resolution = _resolution(mgdl if corners.size < 3 else corners)
    return found | _on_long_lines(time, mgdl, step, resolution)


def _on_unrounded_lines(time: np.ndarray, mgdl: np.ndarray, on_a_line: np.ndarray) -> np.ndarray:
    changes, corners = np.diff(mgdl), mgdl[~on_a_line]
    is_sparse = corners.size <= max(time.size / 5, 12)
    if (not is_sparse or _are_varied(corners)) and _is_a_sensors_step(
        np.diff(corners)
    ).mean() > 0.9:
        # A short line gives itself away by a slope that the sensor cannot report. So does the mean
        # of two copies of a reading, but that lies on a line only by chance.
        is_odd = ~_is_a_sensors_step(changes)
        odd = np.r_[False, is_odd] & np.r_[is_odd, False]
        telling = odd & on_a_line
        is_no_chance = telling.sum() > 2 or (telling[1:] & telling[:-1]).any()
        if is_no_chance and 2 * telling.sum() > odd.sum():
            lines = np.cumsum(~on_a_line)
            return on_a_line & (is_sparse | np.isin(lines, lines[telling]))
    elif time.size > 4 and _resolution(corners) < 0.09:
        starts = np.flatnonzero(_straight(time, mgdl, 0, 4) & (np.abs(changes[:-3]) > 0.01))
        return _covered(starts + 1, starts + 4, time.size)
    return np.zeros(time.size, bool)


def _are_varied(corners: np.ndarray) -> bool:
    """Readings that were joined by lines take many values, and a made-up zigzag takes few."""
    return np.unique(corners.round()).size > FEWEST_READINGS


def _on_long_lines(time: np.ndarray, mgdl: np.ndarray, step: int, resolution: float) -> np.ndarray:
    """The values inside lines that keep within rounding for longer than glucose does."""
    tolerance, widest = resolution / 2 + EXACT_MGDL, 1.5 * step
    is_bent = np.abs(np.diff(mgdl, 2)) > 1.5 * resolution
    bends, inside = (
        np.r_[0, is_bent.cumsum()],
        max(LEAST_LINE_STEPS, int(SHORTEST_LINE / widest)) - 1,
    )
    starts = np.flatnonzero(bends[inside:] == bends[:-inside])
    if not starts.size:
        return np.zeros(time.size, bool)
    # From each start, narrow down the slopes that pass near all values so far.
    least, most = np.full(starts.size, -np.inf), np.full(starts.size, np.inf)
    line_end = np.zeros(time.size, int)
    for steps in range(1, LONGEST_LINE_STEPS):
        ends = starts + steps
        rise, run = mgdl[ends] - mgdl[starts], time[ends] - time[starts]
        unbroken = time[ends] - time[ends - 1] <= widest
        if steps >= LEAST_LINE_STEPS:
            is_line = unbroken & (least <= rise / run) & (rise / run <= most)
            is_line &= (run >= SHORTEST_LINE) & (np.abs(rise) >= LEAST_RISE_STEPS * resolution)
            line_end[starts[is_line]] = ends[is_line]
        least = np.maximum(least, (rise - tolerance) / run)
        most = np.minimum(most, (rise + tolerance) / run)
        going = unbroken & (least <= most) & (ends < time.size - 1)
        starts, least, most = starts[going], least[going], most[going]
        if not starts.size:
            break
    starts = np.flatnonzero(line_end)
    found = _covered(starts + 1, line_end[starts], time.size)
    # A curve without any noise, such as a simulated one, is nearly straight at each inflection.
    is_all_lines = found.mean() >= MOSTLY_LINES and _are_varied(mgdl[~found])
    return found & (is_all_lines or is_bent.mean() > LEAST_BENDS)


def _covered(starts: np.ndarray, stops: np.ndarray, count: int) -> np.ndarray:
    """Which of `count` positions lie in any of these ranges."""
    opened, closed = (np.bincount(edges, minlength=count + 1) for edges in (starts, stops))
    return np.cumsum(opened - closed)[:count] > 0
