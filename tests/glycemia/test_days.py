import numpy as np
import pandas as pd
from pytest import approx

from cgm_pipeline.data.units import HOUR, MINUTE
from cgm_pipeline.glycemia.breakdown import breakdown
from cgm_pipeline.glycemia.days import day_table
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.trace import Trace

from known_traces import levels

NAN = np.nan
THREE_DAYS = levels((100, 1440), (200, 1440), (150, 720))


def days(glucose=THREE_DAYS, measures=(), events=(), dated=True):
    """Measures give minutes and values, and events hours, from the first reading."""
    trace, settings = Trace.of(glucose), Glycemia()
    start = trace.times[0]
    series = {
        name: pd.DataFrame({"time": start + np.asarray(minutes) * MINUTE, "value": values})
        for name, (minutes, values) in dict(measures).items()
    }
    rows = [(start + hour * HOUR, kind, amount) for hour, kind, amount in events]
    logs = pd.DataFrame(rows, columns=["time", "kind", "amount"])
    metrics = breakdown(trace, episodes_of(trace), settings, dated)
    return day_table(trace, metrics, series, logs, settings, dated)


def holds(column, expected):
    return column.tolist() == approx(expected, nan_ok=True, rel=0.002)


def test_each_day_has_its_own_glucose():
    table = days()
    assert table["day"].tolist() == ["2024-01-01", "2024-01-02", "2024-01-03"]
    assert table["weekday"].tolist() == ["Monday", "Tuesday", "Wednesday"]
    assert holds(table["mean_mgdl"], [100, 200, 150])
    assert holds(table["wear_percent"], [100, 100, 50])


def test_a_mean_weighs_time_and_a_sum_adds_up_and_neither_invents_a_day():
    minutes = np.r_[0:720:5, 720:780, 1440:1800:5]  # an hour's workout is sampled every minute
    pulse = np.where((minutes >= 720) & (minutes < 780), 190, 60)
    steps = np.arange(2160), np.arange(2160) % 2
    table = days(measures={"heart_rate": (minutes, pulse), "steps": steps})
    assert table["heart_rate_mean"].tolist() == approx([70, 60, NAN], nan_ok=True, rel=0.01)
    assert table["heart_rate_coverage_percent"].tolist() == approx([54.2, 25, 0], abs=0.5)
    assert holds(table["steps_sum"], [720, 360, NAN])
    assert holds(table["steps_coverage_percent"], [100, 50, 0])


def test_doses_and_meals_add_up_and_a_day_without_entries_is_not_zero():
    events = [(8, "carbs", 40), (8, "bolus", 4), (23, "carbs", 20), (24, "bolus", 1.5)]
    table = days(events=events)
    assert holds(table["carbs_g"], [60, NAN, NAN]) and holds(table["carbs_entries"], [2, 0, 0])
    assert holds(table["bolus_units"], [4, 1.5, NAN])


def test_a_basal_rate_runs_across_midnight_but_not_across_a_gap():
    rates = [(12, 1.0), (30, 0.5), (36, 2.0), (66, 1.0), (69, 9.0)]
    table = days(events=[(hour, "basal_rate", rate) for hour, rate in rates])
    assert holds(table["basal_units"], [12, 6 + 3, 3])
    assert holds(table["basal_coverage_percent"], [50, 50, 12.5])


def test_days_follow_the_local_clock_through_its_change():
    glucose = levels((100, 49 * 60), start="2024-10-27", zone="Europe/Zurich")
    table = days(glucose, {"steps": (np.arange(49 * 60), np.arange(49 * 60) % 2 * 2)})
    assert holds(table["steps_sum"], [1500, 1440])
    assert holds(table["steps_coverage_percent"], [100, 100])


def test_a_day_with_a_meal_but_no_readings_has_a_row_and_a_day_with_nothing_has_none():
    glucose = levels((100, 1440), (NAN, 2880), (100, 1440), start="1970-01-01")
    table = days(glucose, events=[(30, "carbs", 50)], dated=False)
    assert table["day"].tolist() == ["day 1", "day 2", "day 4"]
    assert table["sufficient"].tolist() == [True, False, True]
    assert holds(table["mean_mgdl"], [100, NAN, 100]) and holds(table["readings"], [288, 0, 288])
