import doctest

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline import InputError, meal_responses, read_glucose
from cgm_pipeline.glycemia import meals
from cgm_pipeline.glycemia.trace import Trace

from known_traces import trace

MEAL = "2024-01-01 02:00"
MAIN = ["rise_mgdl", "minutes_to_peak", "recovery_share", "iauc_2h_mgdl_min"]


def after_a_meal(every=5, levels=(100, 100, 160, 70, 70), **options):
    """Eats at 02:00, peaks at 02:45, and falls by 1 mg/dL a minute to below the baseline."""
    minutes = np.arange(0, 480, every)
    return trace(np.interp(minutes, [0, 120, 165, 255, 480], levels), every, **options)


def without(glucose, since, until):
    minutes = (glucose["time"] - pd.Timestamp(MEAL)).dt.total_seconds() / 60
    return glucose[~minutes.between(since, until)]


def test_three_standard_meals_agree_with_iglu(shared):
    expected = pd.read_csv(shared / "data/meals/expected.csv")
    glucose = read_glucose(shared / "data/meals/hall_glucose.csv").query("patient == '2133-018'")
    found = meal_responses(glucose, expected["time"])
    assert found[MAIN[:3]].to_numpy() == approx(expected[MAIN[:3]].to_numpy(), rel=0.02)
    assert not found[["overlaps", "lacks_readings"]].any(axis=None)


@pytest.mark.parametrize("every", [1, 5, 15])
def test_the_figures_of_a_known_curve_at_any_cadence(every):
    row = meal_responses(after_a_meal(every), [MEAL]).iloc[0]
    assert row[MAIN].tolist() == approx([60, 45, 1, 60 * 105 / 2])
    assert row[["baseline_mgdl", "peak_mgdl", "lacks_readings"]].tolist() == [100, 160, False]


def test_the_area_stops_where_the_curve_crosses_the_baseline_between_readings():
    glucose = trace([100] * 9 + [130, 90] + [90] * 20, every=15)
    area = meal_responses(glucose, [MEAL])["iauc_2h_mgdl_min"][0]
    assert area == approx(30 * (15 + 11.25) / 2)


@pytest.mark.parametrize(
    ("hole", "known"),
    [
        ((10, 20), MAIN),
        ((10, 30), []),
        ((-60, -20), []),
        ((135, 165), ["iauc_2h_mgdl_min"]),
        ((170, 999), ["iauc_2h_mgdl_min"]),
        ((-999, 0), []),
    ],
)
def test_a_hole_empties_the_figures_that_it_touches(hole, known):
    row = meal_responses(without(after_a_meal(), *hole), [MEAL]).iloc[0]
    assert row[MAIN].dropna().index.tolist() == known
    assert row["lacks_readings"] == (known != MAIN)


def test_values_that_a_publisher_interpolated_do_not_fill_a_hole():
    glucose = after_a_meal().assign(interpolated=lambda table: table.index.isin(range(26, 40)))
    assert meal_responses(glucose, [MEAL])["rise_mgdl"][0] == 60  # not a line, so from readings
    glucose["glucose_mgdl"] = glucose["glucose_mgdl"].mask(glucose["interpolated"]).interpolate()
    assert meal_responses(glucose, [MEAL])["lacks_readings"][0]


def test_a_fall_has_no_recovery_and_lacks_nothing():
    row = meal_responses(trace([100] * 24 + [90] * 60), [MEAL]).iloc[0]
    assert row[["rise_mgdl", "iauc_2h_mgdl_min", "lacks_readings"]].tolist() == [-10, 0, False]
    assert np.isnan(row["recovery_share"])


def test_rows_keep_the_order_of_the_times_and_mark_overlaps():
    times = ["2024-01-01 04:50", None, "2023-01-01 08:00", MEAL, "2024-01-01 07:50"]
    found = meal_responses(after_a_meal(), pd.Series(times, index=list("abcde")))
    assert found["time"].tolist() == pd.to_datetime(times).tolist()
    assert found["overlaps"].tolist() == [True, False, False, True, False]
    assert found["lacks_readings"].tolist() == [False, True, True, False, True]
    assert found.loc[3, ["rise_mgdl", "minutes_to_next_meal"]].tolist() == [60, 170]
    assert list(meal_responses(after_a_meal(), [])) == list(found)


@pytest.mark.parametrize(
    "times", [MEAL, pd.Timestamp(MEAL), np.array([MEAL], "datetime64[ns]"), ["2024-01-01T01:00Z"]]
)
def test_times_are_on_the_clock_of_the_glucose_unless_they_name_a_zone(times):
    found = meal_responses(after_a_meal(zone="Europe/Zurich"), times)
    assert found["minutes_to_peak"].tolist() == [45]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["01/02/2024 08:00"], "year first"),
        ([8.5], "numbers"),
        (["2024-01-01T01:00Z"], "the glucose has none"),
        (pd.DataFrame({"time": [MEAL]}), "its column of times"),
    ],
)
def test_times_that_would_need_a_guess_are_refused(times, cause):
    with pytest.raises(InputError, match=cause):
        meal_responses(after_a_meal(), times)


def test_foods_logged_at_one_time_are_one_meal_with_one_curve():
    time, whole = pd.Timestamp(MEAL).value // 1000, Trace.of(after_a_meal())
    events = pd.DataFrame(
        {"time": time, "kind": ["carbs", "bolus", "carbs"], "amount": [30, 4, 15]}
    )
    found = meals.logged_meals(whole, events, pd.DataFrame({"time": [time], "meal": "Lunch"}))
    assert found[["carbs_g", "meal", "overlaps"]].to_numpy().tolist() == [[45, "Lunch", False]]
    (curve,) = meals.meal_curves(whole, found)
    assert curve[np.isin(meals.CURVE_MINUTES, [-60, 0, 45, 180])] == approx([0, 0, 60, -30])


def test_the_example_in_the_docstring_holds():
    results = doctest.testmod(meals)
    assert results.attempted and not results.failed
