"""Every metric of a stretch of readings, as one row."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia import risk, variability
from cgm_pipeline.glycemia.columns import EPISODE_COUNTS, EPISODE_KINDS, EPISODE_RATES, METRICS
from cgm_pipeline.glycemia.episodes import SLOWEST_CADENCE, episodes_of
from cgm_pipeline.glycemia.mage import mage
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.ranges import range_shares
from cgm_pipeline.glycemia.trace import Trace, UnsupportedError
from cgm_pipeline.settings import checked
from cgm_pipeline.units import DAY, MINUTE

ENOUGH_DAYS, ENOUGH_WEAR_PERCENT = 14, 70
Row = dict[str, float | str]

FORMULAS: dict[str, Callable[[Trace], float]] = {
    "sd_mgdl": variability.sd,
    "cv_percent": variability.cv,
    "gri": risk.gri,
    "lbgi": risk.lbgi,
    "hbgi": risk.hbgi,
    "adrr": risk.adrr,
    "grade": risk.grade,
    "cogi": risk.cogi,
    "j_index": risk.j_index,
    "m_value": risk.m_value,
    "igc": risk.igc,
    "mage_mgdl": mage,
    "modd_mgdl": variability.modd,
    "conga24_mgdl": variability.conga24,
    "gvp_percent": variability.gvp,
    "sd_within_days_mgdl": variability.sd_within_days,
    "sd_between_days_mgdl": variability.sd_between_days,
    "sd_rate_mgdl_per_min": variability.sd_rate,
}


@dataclass(frozen=True)
class Extent:
    """The days that a row stands for, and the time in them (µs) that readings could cover."""

    days: float
    possible: int
    enough_days: int = ENOUGH_DAYS

    def cells(self, wear_percent: float) -> Row:
        flags = []
        if round(self.days, 1) < self.enough_days:  # a 14-day sensor spends an hour warming up
            flags.append(f"under {self.enough_days} days")
        if wear_percent < ENOUGH_WEAR_PERCENT:
            flags.append(f"under {ENOUGH_WEAR_PERCENT}% wear")
        return {
            "days": self.days,
            "wear_percent": wear_percent,
            "sufficient": not flags,
            "flags": "; ".join(flags),
        }


def cgm_metrics(
    glucose: pd.DataFrame, *, target_range: str | Sequence[float] = (70, 180)
) -> pd.Series:
    """Compute one person's CGM metrics: a row of `reports/cgm_summary.csv`.

    Parameters
    ----------
    glucose : DataFrame
        `time` and `glucose_mgdl`, as `read_glucose` returns them. Days follow the clock of `time`.
    target_range : pair of numbers
        In mg/dL or mmol/L. It sets the columns with "target" in their name, and no others.

    Returns
    -------
    Series
        The metrics that docs/metrics.md defines. One that the readings cannot support is NaN, and
        `empty_because` says why. `flags` tells of under 14 days, or under 70% wear.

    Examples
    --------
    >>> time = pd.date_range("2024-03-01", periods=4, freq="5min")
    >>> row = cgm_metrics(pd.DataFrame({"time": time, "glucose_mgdl": [60, 100, 150, 190]}))
    >>> print(row["in_range_percent"], row["tight_range_percent"], row["flags"])
    50.0 25.0 under 14 days
    """
    settings = checked(Glycemia, {"target_range": target_range}, "cgm_metrics")
    trace = Trace.of(glucose)
    kinds = episodes_of(trace)["kind"].to_numpy()
    row = measure(trace, kinds, settings.target_range, Extent(trace.span / DAY, trace.span))
    return pd.Series(row).reindex(METRICS)


def measure(
    trace: Trace, episode_kinds: np.ndarray, target: tuple[int, int], extent: Extent
) -> Row:
    mgdl, steps = trace.mgdl, np.diff(trace.times)
    worn = np.where(steps <= 1.5 * trace.cadence, steps, trace.cadence).sum() + trace.cadence
    wear = min(100 * worn / extent.possible, 100.0)
    lower, median, upper = np.percentile(mgdl, [25, 50, 75])
    row: Row = {
        "readings": mgdl.size,
        "cadence_min": trace.cadence // MINUTE,
        "censored": int(trace.censored.sum()),
        "mean_mgdl": mgdl.mean(),
        "gmi_percent": 3.31 + 0.02392 * mgdl.mean(),
        "median_mgdl": median,
        "iqr_mgdl": upper - lower,
        "target_low_mgdl": target[0],
        "target_high_mgdl": target[1],
        **range_shares(mgdl, target),
        **extent.cells(wear),
    }
    empty = defaultdict(list)
    for name, formula in FORMULAS.items():
        try:
            row[name] = formula(trace)
        except UnsupportedError as reason:
            empty[str(reason)].append(name)
    if trace.cadence > SLOWEST_CADENCE or worn < SLOWEST_CADENCE:
        empty["needs a reading every 15 minutes, for 15 minutes"].append("episodes")
    else:
        for kind, count, rate in zip(EPISODE_KINDS, EPISODE_COUNTS, EPISODE_RATES, strict=True):
            row[count] = episodes = int(np.count_nonzero(episode_kinds == kind))
            row[rate] = 7 * episodes / (extent.days * wear / 100)
    row["empty_because"] = "; ".join(f"{', '.join(names)}: {why}" for why, names in empty.items())
    return row
