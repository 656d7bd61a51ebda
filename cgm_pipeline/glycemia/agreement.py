"""How well two sensors on one person agree (Bland and Altman 1986). They are never merged."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, above, below
from cgm_pipeline.glycemia.trace import Trace

NEAR, FURTHEST = 5 * MINUTE // 2, 15 * MINUTE // 2
AGREEMENT = [
    "sensor",
    "pairs",
    "bias_mgdl",
    "lower_limit_mgdl",
    "upper_limit_mgdl",
    "mard_percent",
    "chosen_in_range_percent",
    "other_in_range_percent",
    "chosen_mean_mgdl",
    "other_mean_mgdl",
]


def pairs_by_sensor(chosen: Trace, others: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`others` has `time` (µs), `sensor` and `glucose_mgdl`."""
    sensors = others.groupby("sensor", sort=False)
    return {str(name): paired(chosen, Trace.stored(own)) for name, own in sensors}


def paired(chosen: Trace, other: Trace) -> pd.DataFrame:
    """`time`, `chosen_mgdl` and `other_mgdl` of the readings that are each other's nearest.

    A pair is at most half the quicker sensor's interval apart, so no value is interpolated.
    """
    partner, own = _nearest(other.times, chosen.times), np.arange(chosen.times.size)
    reach = np.clip(np.minimum(chosen.cadences, other.cadences[partner]) // 2, NEAR, FURTHEST)
    mutual = _nearest(chosen.times, other.times, ties_go_later=True)[partner] == own
    kept = mutual & (np.abs(other.times[partner] - chosen.times) <= reach)
    columns = {"time": chosen.times, "chosen_mgdl": chosen.mgdl, "other_mgdl": other.mgdl[partner]}
    return pd.DataFrame(columns)[kept].reset_index(drop=True)


def agreement(by_sensor: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of sensor_agreement.csv. Each figure is over the time that both sensors cover."""
    rows = [
        {"sensor": sensor, "pairs": len(pairs), **_figures(pairs)}
        for sensor, pairs in by_sensor.items()
    ]
    types = dict.fromkeys(AGREEMENT, "float64") | {"sensor": "str", "pairs": "int64"}
    return pd.DataFrame(rows, columns=AGREEMENT).astype(types)


def _figures(pairs: pd.DataFrame) -> dict[str, float]:
    if (count := len(pairs)) < 2:
        return {}
    chosen, other = pairs["chosen_mgdl"].to_numpy(), pairs["other_mgdl"].to_numpy()
    both = Trace.from_arrays(pairs["time"].to_numpy(), chosen)
    bias = both.mean(other - chosen)
    sd = (both.mean((other - chosen - bias) ** 2) * count / (count - 1)) ** 0.5
    figures = {
        "bias_mgdl": bias,
        "lower_limit_mgdl": bias - 1.96 * sd,
        "upper_limit_mgdl": bias + 1.96 * sd,
        "mard_percent": 100 * both.mean(np.abs(other - chosen) / chosen),
    }
    low, high = CONSENSUS_RANGE
    for name, mgdl in (("chosen", chosen), ("other", other)):
        figures[f"{name}_in_range_percent"] = both.percent(~below(mgdl, low) & ~above(mgdl, high))
        figures[f"{name}_mean_mgdl"] = both.mean(mgdl)
    return figures


def _nearest(times: np.ndarray, to: np.ndarray, ties_go_later: bool = False) -> np.ndarray:
    midpoints = times[:-1] + np.diff(times) // 2
    return midpoints.searchsorted(to, "right" if ties_go_later else "left")
