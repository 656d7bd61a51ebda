"""Every metric of a stretch of readings, as one row."""

import json
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from cgm_pipeline.data.settings import checked
from cgm_pipeline.data.units import DAY
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS, METRICS
from cgm_pipeline.glycemia.metrics.part import Extent, Part
from cgm_pipeline.glycemia.metrics.wear import shortfalls
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.trace import Trace, UnsupportedError

Row = dict[str, float | str]

WHY_EMPTY = "why_empty"  # the reasons of `empty_because` by metric, as JSON; it is not published


def cgm_metrics(
    glucose: pd.DataFrame,
    *,
    target_range: str | Sequence[float] = (70, 180),
    episode_grid: str = "readings",
) -> pd.Series:
    """Compute one person's CGM metrics: a row of `reports/cgm_summary.csv`.

    Parameters
    ----------
    glucose : DataFrame
        `time` and `glucose_mgdl`, as `read_glucose` returns them. Days follow the clock of `time`.
    target_range : pair of numbers
        In mg/dL or mmol/L. It sets the columns with "target" in their name, and no others.
    episode_grid : "readings" or "midnight"
        As in `find_episodes`. "midnight" gives iglu's counts of episodes.

    Returns
    -------
    Series
        Every metric, with each reading weighed by the time it stands for. One that the readings
        cannot support is NaN, and `empty_because` says why. `flags` tells of too little wear.

    Examples
    --------
    >>> time = pd.date_range("2024-03-01", periods=4, freq="5min")
    >>> row = cgm_metrics(pd.DataFrame({"time": time, "glucose_mgdl": [60, 100, 150, 190]}))
    >>> print(row["in_range_percent"], row["tight_range_percent"], row["flags"])
    50.0 25.0 under 14 days
    """
    given = {"target_range": target_range, "episode_grid": episode_grid}
    settings, trace = checked(Glycemia, given, "cgm_metrics"), Trace.of(glucose)
    kinds = episodes_of(trace, settings.episode_grid)["kind"].to_numpy()
    extent = Extent(trace.span / DAY, trace.span)
    row = measure(Part.cut(trace, slice(None), kinds, settings.target_range, extent))
    return pd.Series(row).reindex(COLUMNS)


def measure(part: Part) -> Row:
    row: Row = {}
    empty: dict[str, dict[str, None]] = defaultdict(dict)
    for column, metric in METRICS.items():
        try:
            row[column] = metric.formula(part)
        except UnsupportedError as reason:
            empty[str(reason)]["episodes" if "_episodes" in column else column] = None
    row["empty_because"] = "; ".join(f"{', '.join(names)}: {why}" for why, names in empty.items())
    row[WHY_EMPTY] = json.dumps({name: why for why, names in empty.items() for name in names})
    return row


def without_readings(extent: Extent) -> Row:
    return {
        "readings": 0,
        "days": extent.days,
        "wear_percent": 0.0,
        "sufficient": False,
        "flags": "; ".join(shortfalls(extent, 0.0)),
        "empty_because": "no readings",
        WHY_EMPTY: "{}",
    }
