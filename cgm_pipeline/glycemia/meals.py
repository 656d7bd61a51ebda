"""How glucose responds to meals (Service 2013).

The area is cut at the baseline as Wolever's incremental area is, but it is not his figure: our
baseline is the mean of the hour before the meal, and his is the value at time 0.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import tzinfo
from typing import Self

import numpy as np
import pandas as pd

from cgm_pipeline.data.fills import off_the_line
from cgm_pipeline.data.patient import NUTRIENTS
from cgm_pipeline.data.reading import BOLUS, CARBS
from cgm_pipeline.data.units import HOUR, MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.glycemia.trace import Trace, measured

BEFORE, AREA, RESPONSE, RECOVERY = HOUR, 2 * HOUR, 3 * HOUR, HOUR
SLACK = MINUTE // 2  # diaries have no seconds, and sensors do
# A longer hole could hide a peak. A 15-minute sensor may still lose one reading.
LONGEST_HOLE, LONGEST_SLOW_HOLE = 20 * MINUTE, 31 * MINUTE
# Foods under one name are one meal until a pause of this length, or until the meal has lasted so.
PAUSE_IN_A_MEAL, LONGEST_MEAL = 15 * MINUTE, HOUR
BOLUS_REACH = 30 * MINUTE
BOLUSES_KEPT = 12 * HOUR  # with no bolus this near, the record of insulin may have a hole
CURVE_MINUTES = np.arange(-60, 181, 5)

FIGURES = [
    "rise_mgdl",
    "minutes_to_peak",
    "recovery_share",
    "iauc_2h_mgdl_min",
    "baseline_mgdl",
    "peak_mgdl",
]
RESPONSES = [*FIGURES, "overlaps", "lacks_readings", "minutes_since_meal", "minutes_to_next_meal"]
MEALS = ["time", "meal", "carbs_g", *RESPONSES, *NUTRIENTS, "bolus_units"]


def meal_responses(glucose: pd.DataFrame, times: Iterable[object]) -> pd.DataFrame:
    """Measure one person's glucose after each meal.

    A figure whose readings are missing is NaN, and is never filled in.

    Parameters
    ----------
    glucose : DataFrame
        `time` and `glucose_mgdl`, as `read_glucose` returns them.
    times : sequence of datetimes, or of text such as "2024-03-01 08:00"
        When the meals began. Times without a zone are on the clock of `glucose`.

    Returns
    -------
    DataFrame
        A row for each time, in their order. `baseline_mgdl` is the mean of the hour before, and
        `peak_mgdl` the highest reading in the next 3 hours. `rise_mgdl` is their difference,
        reached after `minutes_to_peak`. `recovery_share` is the fall in the hour after the peak,
        over the rise. `iauc_2h_mgdl_min` is the area above the baseline over 2 hours. `overlaps`
        marks a meal with another less than 3 hours away, as `minutes_since_meal` and
        `minutes_to_next_meal` tell, and `lacks_readings` one whose readings have a hole.

    Examples
    --------
    >>> time = pd.date_range("2024-03-01 07:00", periods=17, freq="15min")
    >>> mgdl = [90] * 5 + [110, 130, 150, 140, 130, 120, 105] + [90] * 5
    >>> glucose = pd.DataFrame({"time": time, "glucose_mgdl": mgdl})
    >>> meals = meal_responses(glucose, ["2024-03-01 08:00"])
    >>> meals[["rise_mgdl", "minutes_to_peak", "recovery_share"]]
       rise_mgdl  minutes_to_peak  recovery_share
    0       60.0             45.0            0.75
    """
    trace = without_fills(Trace.of(glucose), glucose)
    moments = _moments(times, trace.zone)
    table = responses(trace, moments.asi8[moments.notna()])
    table = table.set_axis(np.flatnonzero(moments.notna())).reindex(range(moments.size))
    marks = table[["overlaps", "lacks_readings"]].fillna(
        {"overlaps": False, "lacks_readings": True}
    )
    return table.assign(time=moments, **marks.astype(bool))[["time", *RESPONSES]]


def without_fills(trace: Trace, glucose: pd.DataFrame) -> Trace:
    """The trace of `glucose`, less the straight lines that a publisher drew between readings.

    Interpolated values off that line stay, since they come from readings that the file left out.
    """
    readings = measured(glucose).dropna(subset=["time", "glucose_mgdl"])
    if len(readings) in (0, trace.times.size):
        return trace
    filled = ~np.isin(trace.times, Trace.stored(readings).times)
    kept = ~filled | off_the_line(trace.times, trace.mgdl, filled)
    return Trace.from_arrays(trace.times[kept], trace.mgdl[kept], zone=trace.zone)


def logged_meals(trace: Trace, events: pd.DataFrame, named: pd.DataFrame) -> pd.DataFrame:
    """The rows of meals.csv, with `time` in µs, from `PatientData.entries` and `named_meals`.

    Foods are one meal if they were logged at one time, or minutes apart under one name.
    """
    carbs = events[events["kind"] == CARBS].rename(columns={"amount": "carbs_g"})
    amounts = ["carbs_g", *NUTRIENTS]
    foods = pd.concat([carbs, named]).reindex(columns=["time", "meal", *amounts])
    names = foods.dropna(subset="meal").groupby("time")["meal"].agg("; ".join)
    foods = foods.groupby("time")[amounts].sum(min_count=1).astype(float)
    times, names = foods.index.to_numpy(np.int64), names.reindex(foods.index).astype("str")
    starts = _meal_starts(times, names)
    foods["bolus_units"] = _boluses(times, events[events["kind"] == BOLUS])
    meals = foods.groupby(starts).sum(min_count=1).round(9).assign(meal=names)
    meals = meals.reindex(np.unique(starts)).rename_axis("time").reset_index()
    return meals.join(responses(trace, meals["time"].to_numpy(np.int64)))[MEALS]


def _meal_starts(times: np.ndarray, names: pd.Series) -> np.ndarray:
    """Return the time at which the meal of each food began."""
    spelt = names.str.casefold()
    goes_on = (spelt == spelt.shift()) & (np.diff(times, prepend=times[:1]) <= PAUSE_IN_A_MEAL)
    starts = times.copy()
    for food in np.flatnonzero(goes_on):
        if times[food] - starts[food - 1] <= LONGEST_MEAL:
            starts[food] = starts[food - 1]
    return starts


def _boluses(times: np.ndarray, boluses: pd.DataFrame) -> np.ndarray:
    """Return the units given for each food. A bolus counts once, for the nearest food."""
    given, units = boluses["time"].to_numpy(np.int64), boluses["amount"].to_numpy(float)
    if not (times.size and given.size):
        return np.full(times.size, np.nan)
    food = _nearest(times, given)
    total = np.bincount(food, units * (np.abs(times[food] - given) <= BOLUS_REACH), times.size)
    return np.where(np.abs(given[_nearest(given, times)] - times) <= BOLUSES_KEPT, total, np.nan)


def _nearest(rising: np.ndarray, times: np.ndarray) -> np.ndarray:
    return (rising[:-1] + np.diff(rising) // 2).searchsorted(times)


def responses(trace: Trace, times: np.ndarray) -> pd.DataFrame:
    rows = [_figures(trace, time) for time in times.tolist()]
    table = pd.DataFrame(rows, columns=FIGURES, dtype=float)
    distinct, place = np.unique(times, return_inverse=True)
    apart = np.concatenate([[np.nan], np.diff(distinct) / MINUTE, [np.nan]])
    since, until = apart[place], apart[place + 1]
    no_recovery = (table["rise_mgdl"] > 0) & table["recovery_share"].isna()
    return table.assign(
        overlaps=np.fmin(since, until) < RESPONSE / MINUTE,
        lacks_readings=table["rise_mgdl"].isna() | no_recovery,
        minutes_since_meal=since,
        minutes_to_next_meal=until,
    )


def typical_meals(meals: pd.DataFrame) -> pd.DataFrame:
    """Those that sum a person up: with a rise, and clear of other meals unless none is."""
    whole = meals[meals["rise_mgdl"].notna()]
    return whole if whole["overlaps"].all() else whole[~whole["overlaps"]]


def meal_curves(trace: Trace, meals: pd.DataFrame) -> np.ndarray:
    """Glucose less the baseline, for each meal (rows) at `CURVE_MINUTES`. NaN in a hole."""
    at = meals["time"].to_numpy(np.int64)[:, None] + CURVE_MINUTES * MINUTE
    earlier = trace.times.searchsorted(at + SLACK, "right") - 1
    later = trace.times.searchsorted(at - SLACK)
    hole = trace.times.take(later, mode="clip") - trace.times[earlier]
    known = (earlier >= 0) & (later < trace.times.size) & (hole <= LONGEST_SLOW_HOLE)
    changes = np.interp(at, trace.times, trace.mgdl) - meals["baseline_mgdl"].to_numpy()[:, None]
    return np.where(known, changes, np.nan)


def _figures(trace: Trace, meal: int) -> dict[str, float]:
    before = slice(*trace.times.searchsorted([meal - BEFORE - SLACK, meal - SLACK]))
    if trace.weights[before].sum() * MINUTE < BEFORE / 2:
        return {}
    baseline = float(np.average(trace.mgdl[before], weights=trace.weights[before]))
    found = {"baseline_mgdl": baseline}
    if curve := _unbroken(trace, meal, meal + AREA):
        found["iauc_2h_mgdl_min"] = _area_above(curve[0] / MINUTE, curve[1] - baseline)
    if not _unbroken(trace, meal, meal + RESPONSE):
        return found
    first, stop = trace.times.searchsorted([meal - SLACK, meal + RESPONSE + SLACK])
    top = first + trace.mgdl[first:stop].argmax()
    peak, peak_time = trace.mgdl[top], trace.times[top]
    rise, minutes = peak - baseline, round(max(peak_time - meal, 0) / MINUTE)
    found |= {"peak_mgdl": peak, "rise_mgdl": round(rise, 9), "minutes_to_peak": minutes}
    if found["rise_mgdl"] > 0 and (curve := _unbroken(trace, peak_time, peak_time + RECOVERY)):
        found["recovery_share"] = (peak - curve[1][-1]) / rise
    return found


def _unbroken(trace: Trace, start: int, end: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Time since `start`, and glucose, along the readings up to `end`. None if they have a hole."""
    first = trace.times.searchsorted(start + SLACK, "right") - 1
    last = trace.times.searchsorted(end - SLACK)
    if first < 0 or last == trace.times.size:
        return None
    times, mgdl = trace.times[first : last + 1] - start, trace.mgdl[first : last + 1]
    longest = np.clip(2 * trace.cadences[first:last], LONGEST_HOLE, LONGEST_SLOW_HOLE - MINUTE)
    if (np.diff(times) > longest + MINUTE).any():
        return None
    within = np.concatenate([[0], times[1:-1], [end - start]])
    return within, np.interp(within, times, mgdl)


def _area_above(minutes: np.ndarray, heights: np.ndarray) -> float:
    """By trapezoids, each cut where it crosses zero."""
    over, sizes = np.maximum(heights, 0), np.abs(heights)
    over, sizes = over[:-1] + over[1:], sizes[:-1] + sizes[1:]
    share_over = np.divide(over, sizes, out=np.zeros(over.size), where=sizes > 0)
    return float((np.diff(minutes) * share_over * over / 2).sum())


def _moments(times: Iterable[object], zone: tzinfo | str | None) -> pd.DatetimeIndex:
    remedy = "Pass datetimes, as from pd.to_datetime, or text such as '2024-03-01 08:00'"
    if isinstance(times, pd.DataFrame):
        raise InputError("times", "it is a table", "Pass its column of times, as meals['time']")
    given = pd.Series([times] if isinstance(times, str) or not np.iterable(times) else times)
    if given.dtype.kind in "fiub" and given.notna().any():
        raise InputError("times", "they are numbers", remedy)
    try:
        moments = pd.DatetimeIndex(pd.to_datetime(given, format="ISO8601")).as_unit("us")
    except (ValueError, TypeError):
        cause = "they are not all datetimes on one clock, or written year first"
        raise InputError("times", cause, remedy) from None
    if moments.tz and not zone:
        cause = "they have a time zone, but the glucose has none"
        raise InputError("times", cause, "Read the glucose with timezone")
    if moments.tz or not zone:
        return moments.tz_convert(zone) if zone else moments
    return moments.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")


@dataclass(frozen=True)
class MealSummary:
    """The typical response to a meal. For a cohort, each patient counts once, by their median."""

    meals: pd.DataFrame  # all that were logged
    typical: pd.DataFrame
    each: pd.DataFrame  # a row for each typical meal, or for each patient
    curves: np.ndarray  # likewise, at CURVE_MINUTES
    quartiles: np.ndarray  # of those curves

    @classmethod
    def of(cls, meals: pd.DataFrame, curves: np.ndarray) -> Self:
        if "patient" in meals:
            typical = pd.concat(typical_meals(own) for _, own in meals.groupby("patient"))
            each = typical.groupby("patient")[["rise_mgdl", "minutes_to_peak", "carbs_g"]].median()
        else:
            typical = each = typical_meals(meals)
        with warnings.catch_warnings(action="ignore"):  # a minute may have no value
            return cls(meals, typical, each, curves, np.nanpercentile(curves, [25, 50, 75], axis=0))
