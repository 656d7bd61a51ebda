"""Insulin and meals as inputs. Only entries up to a row's own time count."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import BOLUS, CARBS
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

# Basal rates and long-acting doses are left out: they gained nothing on validation.
KINDS = (BOLUS, CARBS)
TIME_CONSTANTS_MIN, STAGES = (12, 50), 3
PER_KIND = len(TIME_CONSTANTS_MIN) * STAGES
REACH = 10 * HOUR  # an older entry has left the slowest filter
LOGGED_WITHIN = DAY
RESPONSE_MINUTES = np.arange(-30, 241, 15)
ONE_MEAL = 30 * MINUTE  # entries this close are courses of one meal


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


def meal_response(times: np.ndarray, mgdl: np.ndarray, events: pd.DataFrame) -> pd.DataFrame:
    """By `minutes` from a logged meal, the change in glucose: its mean and its quartiles."""
    meals, _ = entries(events, CARBS)
    meals = meals[np.diff(meals, prepend=meals[:1] - DAY) > ONE_MEAL]
    wanted = meals[:, None] + RESPONSE_MINUTES * MINUTE
    after = np.searchsorted(times, wanted).clip(1, len(times) - 1)
    covered = (times[0] <= wanted) & (wanted <= times[-1])
    covered &= times[after] - times[after - 1] <= 20 * MINUTE
    levels = np.where(covered, np.interp(wanted, times, mgdl), np.nan)
    changes = pd.DataFrame(levels - levels[:, RESPONSE_MINUTES == 0])
    table = {
        "minutes": RESPONSE_MINUTES,
        "meals": changes.count(),
        "mean_change_mgdl": changes.mean(),
        "low_mgdl": changes.quantile(0.25),
        "high_mgdl": changes.quantile(0.75),
    }
    return pd.DataFrame(table).query("meals > 0")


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
