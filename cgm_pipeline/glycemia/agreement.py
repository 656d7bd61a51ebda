"""How well two sensors on one person agree (Bland and Altman 1986). They are never merged."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cgm_pipeline.data.lag import lag_between
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, above, below
from cgm_pipeline.glycemia.trace import Trace

NEAR, FURTHEST = 5 * MINUTE // 2, 15 * MINUTE // 2
# A plain table does not mark the readings at a sensor's limit, which are its lowest or highest.
USUAL_LIMITS_MGDL = np.array([39.5, 400.5, 500.5])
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
    "lag_min",
    "censored_pairs",
]


def pairs_by_sensor(chosen: Trace, others: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`others` has `time` (µs), `sensor` and `glucose_mgdl`."""
    sensors = others.groupby("sensor", sort=False)
    return {str(name): paired(chosen, Trace.stored(own)) for name, own in sensors}


def paired(chosen: Trace, other: Trace) -> pd.DataFrame:
    """`time`, `chosen_mgdl`, `other_mgdl` and `censored` of readings that are mutually nearest.

    A pair is at most half the quicker sensor's interval apart, so no value is interpolated.
    """
    partner, own = _nearest(other.times, chosen.times), np.arange(chosen.times.size)
    reach = np.clip(np.minimum(chosen.cadences, other.cadences[partner]) // 2, NEAR, FURTHEST)
    mutual = _nearest(chosen.times, other.times, ties_go_later=True)[partner] == own
    kept = mutual & (np.abs(other.times[partner] - chosen.times) <= reach)
    columns = {"time": chosen.times, "chosen_mgdl": chosen.mgdl, "other_mgdl": other.mgdl[partner]}
    columns["censored"] = _at_a_limit(chosen) | _at_a_limit(other)[partner]
    return pd.DataFrame(columns)[kept].reset_index(drop=True)


def _at_a_limit(trace: Trace) -> np.ndarray:
    extremes = np.array([trace.mgdl.min(), trace.mgdl.max()])
    limits = extremes[np.abs(extremes[:, None] - USUAL_LIMITS_MGDL).min(axis=1) <= 0.6]
    return trace.censored if trace.censored.any() else np.isin(trace.mgdl, limits)


def agreement(
    by_sensor: dict[str, pd.DataFrame], lags: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """The rows of sensor_agreement.csv. Each figure is over the time that both sensors cover."""
    rows = [
        {"sensor": sensor, "lag_min": (lags or {}).get(sensor), **_figures(pairs)}
        for sensor, pairs in by_sensor.items()
    ]
    types = dict.fromkeys(AGREEMENT, "float64") | {"sensor": "str"}
    types |= dict.fromkeys(["pairs", "censored_pairs"], "int64")
    return pd.DataFrame(rows, columns=AGREEMENT).astype(types)


def lags_by_sensor(chosen: Trace, others: pd.DataFrame) -> dict[str, float]:
    """The minutes by which each other sensor shows things later than the chosen one."""
    traces = {str(name): Trace.stored(own) for name, own in others.groupby("sensor")}
    return {
        n: lag_between(chosen.times, chosen.mgdl, t.times, t.mgdl)[0] for n, t in traces.items()
    }


def _figures(pairs: pd.DataFrame) -> dict[str, float]:
    """A reading at a sensor's limit is out of range, but its difference is unknown."""
    exact = ~pairs["censored"].to_numpy(bool)
    count = exact.sum()
    figures = {"pairs": count, "censored_pairs": len(pairs) - count}
    if count < 2:
        return figures
    chosen, other = pairs["chosen_mgdl"].to_numpy(), pairs["other_mgdl"].to_numpy()
    every = Trace.from_arrays(pairs["time"].to_numpy(), chosen)
    both, differences = every.only(exact), (other - chosen)[exact]
    bias = both.mean(differences)
    sd = (both.mean((differences - bias) ** 2) * count / (count - 1)) ** 0.5
    figures |= {
        "bias_mgdl": bias,
        "lower_limit_mgdl": bias - 1.96 * sd,
        "upper_limit_mgdl": bias + 1.96 * sd,
        "mard_percent": 100 * both.mean(np.abs(differences) / both.mgdl),
    }
    low, high = CONSENSUS_RANGE
    for name, mgdl in (("chosen", chosen), ("other", other)):
        figures[f"{name}_in_range_percent"] = every.percent(~below(mgdl, low) & ~above(mgdl, high))
        figures[f"{name}_mean_mgdl"] = both.mean(mgdl[exact])
    return figures


def _nearest(times: np.ndarray, to: np.ndarray, ties_go_later: bool = False) -> np.ndarray:
    midpoints = times[:-1] + np.diff(times) // 2
    return midpoints.searchsorted(to, "right" if ties_go_later else "left")
