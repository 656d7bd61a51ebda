"""The features over time, as the slots hold them, for a figure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import cadence
from cgm_pipeline.data.units import DAY
from cgm_pipeline.windows.plan import Windowing
from cgm_pipeline.windows.rows import RowChoice
from cgm_pipeline.windows.slots import Slots, slot_edges

MOST_POINTS = 700  # about one for each pixel
LONGEST_WITHOUT_DETAIL = 3 * DAY


@dataclass(frozen=True)
class Signal:
    """Means over even steps of time. NaN is a step without a value, or without a reading."""

    edges: np.ndarray  # µs; one more than there are steps
    glucose_mgdl: np.ndarray
    features: np.ndarray  # steps × features
    hidden: np.ndarray  # the share of slots that the noise column hides
    missing: np.ndarray  # the share that lack a feature's value


def signals(
    glucose: pd.DataFrame, slots: Slots, choice: RowChoice, windowing: Windowing
) -> list[Signal]:
    """The span in which the wearable met the CGM and, if that is long, its fullest day."""
    times, mgdl = glucose["time"].to_numpy(), glucose["glucose_mgdl"].to_numpy()
    edges = slot_edges(times, windowing)
    # Windows overlap, so each reading adds only the slots that end after the reading before it.
    is_new = edges[:, 1:] > np.r_[edges[0, 0], times[:-1]][:, None]
    at = np.broadcast_to(times[:, None], is_new.shape)[is_new]
    values, valued = slots.values[is_new], slots.valued[is_new]
    seen = at[~np.isnan(values).all(axis=1)]
    if not seen.size:
        return []
    hidden = valued & ~choice.observed[is_new]

    def over(start: int, stop: int) -> Signal:
        usual = max(cadence(times), 1)
        step = usual * int(np.ceil((stop - start + 1) / usual / MOST_POINTS))
        bins = np.arange(start - usual // 2, stop + step, step)
        features = np.column_stack([_means(at, column, bins) for column in values.T])
        shares = _means(at, hidden, bins), _means(at, ~valued, bins)
        return Signal(bins, _means(times, mgdl, bins), features, *shares)

    found = [over(seen[0], seen[-1])]
    if seen[-1] - seen[0] > LONGEST_WITHOUT_DETAIL:
        starts = np.unique(at[valued] if valued.any() else seen)
        fullest = starts[np.argmax(np.searchsorted(starts, starts + DAY) - np.arange(starts.size))]
        found.append(over(fullest, fullest + DAY))
    return found


def _means(times: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    counts, _ = np.histogram(times[known], edges)
    sums, _ = np.histogram(times[known], edges, weights=values[known].astype(float))
    return np.divide(sums, counts, out=np.full(counts.size, np.nan), where=counts > 0)
