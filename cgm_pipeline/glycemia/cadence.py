"""The time that each reading stands for, in a record whose sensor or cadence may change."""

import numpy as np

from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.units import HOUR, MINUTE

LONGEST_INTERVAL = HOUR  # so that a few finger sticks never add up to a day of wear
STEADY_STEPS, JITTER = 8, 0.15  # fewer equal steps in a row could be lost readings
RAGGED_STEPS = 24
CROWDED, LATE = 0.78, 1.5  # of the cadence: an extra reading, and a lost one


def local_cadences(times: np.ndarray) -> np.ndarray:
    """The sensor's interval at each reading (µs): that of the nearest run of equal steps."""
    usual, steps = sensor_cadence(times), np.diff(times)
    changes = np.flatnonzero(np.abs(np.diff(steps)) > JITTER * np.maximum(steps[1:], steps[:-1]))
    first, stop = np.append(0, changes + 1), np.append(changes + 1, steps.size)
    mean_step = (times[stop] - times[first]) / np.maximum(stop - first, 1)
    steady = (stop - first >= STEADY_STEPS) & (mean_step < (1 + JITTER) * LONGEST_INTERVAL)
    if not steady.any():
        return np.full(times.size, usual)
    first, stop, mean_step = first[steady], stop[steady], mean_step[steady]
    half_minutes = np.maximum(np.rint(2 * mean_step / MINUTE), 2).astype(np.int64)
    own = np.where(np.abs(mean_step - usual) <= JITTER * usual, usual, half_minutes * MINUTE // 2)
    borders = (stop[:-1] + first[1:] + 1) // 2
    cadences = np.repeat(own, np.diff(borders, prepend=0, append=times.size))

    # Lost readings leave many steps at the cadence. A long stretch without them is another sensor.
    ragged = np.column_stack([np.append(0, stop), np.append(first, steps.size)])
    for since, until in ragged[ragged[:, 1] - ragged[:, 0] >= RAGGED_STEPS]:
        if (np.abs(steps[since:until] / cadences[since:until] - 1) <= JITTER).mean() < 0.25:
            cadences[since : until + (until == steps.size)] = sensor_cadence(times[since:until])
    return cadences


def covered_times(times: np.ndarray, cadences: np.ndarray) -> np.ndarray:
    """From each reading to the next (µs), or one interval where readings were lost."""
    intervals = np.minimum(cadences, LONGEST_INTERVAL)
    steps = np.append(np.diff(times), intervals[-1])
    return np.where(steps <= LATE * intervals, steps, intervals)


def weights_of(covered: np.ndarray, cadences: np.ndarray) -> np.ndarray:
    """Minutes for each reading: one interval, which it shares with any extra readings.

    A clock's jitter changes no weight, so the readings of an even record count alike, as in iglu.
    """
    intervals = np.minimum(cadences, LONGEST_INTERVAL)
    crowded = np.convolve(covered <= CROWDED * intervals, np.ones(3, bool))[1:-1]
    return np.where(crowded, covered, intervals) / MINUTE
