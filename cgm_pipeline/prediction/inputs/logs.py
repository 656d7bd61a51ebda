"""Insulin and meals as inputs. Only entries up to a row's own time count."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import BOLUS, CARBS
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

# Basal rates and long-acting doses are left out, because they do not lower the error.
KINDS = (BOLUS, CARBS)
TIME_CONSTANTS_MIN, STAGES = (12, 50), 3
PER_KIND = len(TIME_CONSTANTS_MIN) * STAGES
REACH = 10 * HOUR  # an older entry has left the slowest filter
LOGGED_WITHIN = DAY


def entries(events: pd.DataFrame, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """The rising times and the amounts of one kind."""
    own = events[(events["kind"] == kind) & (events["amount"] > 0)].sort_values("time")
    return own["time"].to_numpy(np.int64), own["amount"].to_numpy(float)


def log_inputs(events: pd.DataFrame | None, times: np.ndarray) -> np.ndarray:
    """What is left of each kind in cascades of first-order filters, a fast one and a slow one.

    A kind with no entry in the last day is NaN: nobody was logging, which is not the same as none.
    """
    inputs = np.full((len(times), len(KINDS), PER_KIND), np.nan)
    if events is not None:
        for place, kind in enumerate(KINDS):
            inputs[:, place] = _filtered(*entries(events, kind), times)
    return inputs.reshape(len(times), len(KINDS) * PER_KIND)


def _filtered(entered: np.ndarray, amounts: np.ndarray, times: np.ndarray) -> np.ndarray:
    state = np.zeros((len(times), len(TIME_CONSTANTS_MIN), STAGES))
    oldest, logged_from, stop = (
        np.searchsorted(entered, times - back, side="right") for back in (REACH, LOGGED_WITHIN, 0)
    )
    for back in range(1, (stop - oldest).max(initial=0) + 1):
        rows = np.flatnonzero(stop - back >= oldest)
        entry = stop[rows] - back
        age = ((times[rows] - entered[entry]) / MINUTE)[:, None] / TIME_CONSTANTS_MIN
        first = amounts[entry, None] * np.exp(-age)
        state[rows] += np.stack([first, first * age, first * age**2 / 2], axis=2)
    state[stop == logged_from] = np.nan
    return state.reshape(len(times), PER_KIND)
