"""How much basal insulin a pump's rates come to."""

import numpy as np

from cgm_pipeline.data.cadence import totals
from cgm_pipeline.data.units import HOUR

LONGEST_RATE = 25 * HOUR  # a pump writes its rate at least daily, so a longer silence is a gap


def basal_delivered(
    times: np.ndarray, rates: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the units delivered between each edge and the next, and the µs with a known rate.

    A rate of NaN marks where a record ends.
    """
    changes = np.union1d(times, edges)
    latest = times.searchsorted(changes[:-1], "right") - 1
    lasts = np.append(np.diff(times) <= LONGEST_RATE, False)  # the last rate has no known end
    lasts[: rates.size] &= ~np.isnan(rates)
    known = np.diff(changes) * lasts[latest]
    time = totals(changes[:-1], known, edges)
    units = totals(changes[:-1], known / HOUR * np.append(np.nan_to_num(rates), 0)[latest], edges)
    return np.where(time > 0, units, np.nan), time
