"""A row for each day: the CGM's metrics beside the wearable's measures, the doses and the meals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cgm_pipeline.data.basal import basal_delivered
from cgm_pipeline.data.cadence import covered_until, sensor_cadence, shared_out, sums, totals
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import DAY
from cgm_pipeline.data.wear import LONGEST_PAUSE, VALID_DAY, worn_spans
from cgm_pipeline.glycemia.breakdown import day_name, period_of
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS, WHOLE_NUMBERS
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.trace import Trace

LABELS = ["day", "study_day", "weekday", "group", "period"]
# For each kind of entry, the columns of its sum and of its count.
LOGGED = {
    "carbs": ("carbs_g", "carbs_entries"),
    "bolus": ("bolus_units", "bolus_entries"),
    "long_acting": ("long_acting_units", "long_acting_entries"),
}
BASAL = ["basal_units", "basal_coverage_percent"]
# Those that need two days, or that are the same on every day, are left out.
_NOT_DAILY = ("days", "modd_mgdl", "conga24_mgdl", "sd_between_days_mgdl", "empty_because")
DAILY_METRICS = [c for c in COLUMNS if c not in _NOT_DAILY and not c.endswith("_per_week")]


def _columns(measure: str) -> tuple[str, str]:
    statistic = "sum" if MEASURES[measure].summed else "mean"
    return f"{measure}_{statistic}", f"{measure}_coverage_percent"


POSSIBLE_COLUMNS = [
    *LABELS,
    *DAILY_METRICS,
    *(column for name in MEASURES for column in _columns(name)),
    *(column for columns in LOGGED.values() for column in columns),
    *BASAL,
]


def day_table(
    trace: Trace,
    metrics: pd.DataFrame,
    measures: Mapping[str, pd.DataFrame],
    events: pd.DataFrame,
    settings: Glycemia,
    dated: bool = True,
) -> pd.DataFrame:
    """For each day with any data, from the first reading to the last. `metrics` is the breakdown.

    What was not recorded is empty and never zero: a day without entries may be a day not logged.
    """
    days = np.arange(trace.clock.min() // DAY, trace.clock.max() // DAY + 1)
    midnights = trace.times_at(np.append(days, days[-1] + 1) * DAY)
    names = [day_name(day, dated) for day in days.tolist()]
    glucose = metrics[metrics["part"] == "day"].set_index("first_day").reindex(names)
    others = _logs(events, midnights)
    for name, samples in measures.items():
        if name in MEASURES and len(samples):
            own = Series.of_table(name, samples)
            found = _sum(own, midnights) if MEASURES[name].summed else _mean(own, midnights)
            others |= dict(zip(_columns(name), found, strict=True))
    labels = {
        "day": names,
        "study_day": days - days[0] + 1,
        "weekday": pd.to_datetime(days, unit="D").day_name() if dated else "",
        "group": settings.group,
        "period": [period_of(day, settings) for day in days.tolist()],
    }
    daily = glucose[DAILY_METRICS].reset_index(drop=True)
    recorded = daily["readings"].notna() | (pd.DataFrame(others, daily.index) > 0).any(axis=1)
    daily = daily.fillna({"readings": 0, "wear_percent": 0, "flags": "no readings"})
    daily["sufficient"] = daily["sufficient"].eq(True)
    table = pd.concat([pd.DataFrame(labels), daily, pd.DataFrame(others)], axis=1)
    return table[recorded].reset_index(drop=True)


def as_published(days: pd.DataFrame) -> pd.DataFrame:
    """A cohort's days, without the columns of the measures that nobody has."""
    unmeasured = [name for name in MEASURES if days[_columns(name)[0]].isna().all()]
    table = days.drop(columns=[column for name in unmeasured for column in _columns(name)])
    counts = [*WHOLE_NUMBERS, *(count for _, count in LOGGED.values())]
    return table.astype(dict.fromkeys(counts, "Int64"))


def _mean(own: Series, midnights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A watch samples faster in a workout, so a sample counts for the time until the next."""
    usual = min(sensor_cadence(own.times), DAY)
    steps = np.diff(own.times, append=own.times[-1] + usual)
    covered = np.where(steps <= max(1.5 * usual, LONGEST_PAUSE), steps, usual)
    time = totals(own.times, covered, midnights)
    mean = totals(own.times, own.values * covered, midnights) / np.where(time > 0, time, np.nan)
    return mean, np.minimum(100 * time / np.diff(midnights), 100)


def _sum(own: Series, midnights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coverage is the time worn, and a day with too little of it has no sum."""
    total = shared_out(own.times, own.ends, own.values, midnights)
    worn = np.diff(covered_until(midnights, *worn_spans(own, midnights)))
    # A device that writes no zeros does not tell rest from not being worn.
    untold = np.zeros(total.size, bool)
    if MEASURES[own.name].absent_is_zero:
        has_zeros = totals(own.times, own.values == 0, midnights) > 0
        untold[:] = own.off is None if own.absent_is_zero else ~has_zeros & (worn >= LONGEST_PAUSE)
    elif own.values.all() and worn.max() < VALID_DAY and worn.sum() < np.ptp(own.times) / 2:
        return total, 100 * worn / np.diff(midnights)  # it writes its energy only when active
    untold &= ~np.isnan(total)
    coverage = np.where(untold, np.nan, 100 * worn / np.diff(midnights))
    return np.where(untold | (worn >= VALID_DAY), total, np.nan), coverage


def _logs(events: pd.DataFrame, midnights: np.ndarray) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for kind, entries in events.groupby("kind"):
        times, amounts = entries["time"].to_numpy(np.int64), entries["amount"].to_numpy(float)
        if kind == "basal_rate":
            units, known = basal_delivered(times, amounts, midnights)
            columns |= dict(zip(BASAL, (units, 100 * known / np.diff(midnights)), strict=True))
        elif kind in LOGGED:
            counts = totals(times, np.ones(times.size), midnights)
            columns |= dict(
                zip(LOGGED[str(kind)], (sums(times, amounts, midnights), counts), strict=True)
            )
    return columns
