"""Whether numbers with times come from a CGM."""

import numpy as np

from cgm_pipeline.data.cadence import cadence, steps_between
from cgm_pipeline.data.units import HOUR, MINUTE

SLOWEST_SENSOR, FASTEST_SENSOR = 35 * MINUTE, MINUTE // 2
SHORTEST_RUN = 4  # readings; a finger stick is often repeated once or twice


def has_sensor_cadence(times: np.ndarray) -> bool:
    """Most readings lie in unbroken runs, as those of a meter, a pump or a diary do not."""
    steps = steps_between(times)
    runs = np.diff(np.r_[-1, np.flatnonzero(steps > SLOWEST_SENSOR), steps.size])
    return bool(runs[runs >= min(SHORTEST_RUN, runs.sum())].sum() >= runs.sum() / 2)


def moves_like_glucose(times: np.ndarray, mgdl: np.ndarray) -> bool:
    """Glucose drifts: it changes far more in 20 minutes than in 5. A pulse jumps about as much.

    Mean squared change grows 16-fold over four steps on a straight line, 4-fold in a random walk,
    and not at all in noise.
    """
    step = cadence(times)
    times, first = np.unique(times, return_index=True)
    mgdl = mgdl[first]
    # Wearables report by the minute, and for a while can drift like anything else.
    shortest = 3 * HOUR if step < 4 * MINUTE else HOUR
    if step < FASTEST_SENSOR or times.size * step < shortest:
        return False
    level, spread = np.median(mgdl), mgdl.std()
    if not 55 <= level <= 350 or spread < 3:
        return False
    lag = max(round(5 * MINUTE / step), 1)
    near, far = (_mean_squared_change(times, mgdl, rows, step) for rows in (lag, 4 * lag))
    # No pulse stays above 100 for hours, so there a noisy sensor need only be continuous.
    return bool(far > 3.2 * near or (level > 100 and near < 0.5 * spread**2))


def _mean_squared_change(times: np.ndarray, mgdl: np.ndarray, rows: int, step: int) -> float:
    unbroken = times[rows:] - times[:-rows] <= 1.5 * rows * step
    changes = (mgdl[rows:] - mgdl[:-rows])[unbroken]
    return float(np.mean(changes**2)) if changes.size else np.nan
