"""The tables of meals, days and sensors, through the door that users take."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline import cgm_metrics, meal_responses
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS

from known_traces import trace, wandering
from runs import run, table

pytestmark = pytest.mark.slow

GLUCOSE = wandering(0, days=3)
MEALS = pd.DataFrame(
    {
        "time": ["2024-01-01 08:00", "2024-01-02 08:00", "2024-01-02 09:00", "2024-01-03 23:00"],
        "Meal Type": ["=1+1", "<b>Lunch", "Coffee", "Supper"],
        "Carbs (g)": [50, 60, 0, 20],
    }
)
SHEET = "patient,second_sensor,episode_grid\nworn,*arm*,\niglu,,midnight\n"
BRIEF_LOW = trace([100, 80, 67, 64, 67, 80, 100, 100], start="2024-01-01 02:02")


def files():
    minutes = pd.date_range("2024-01-01", periods=2160, freq="min")
    watch = pd.DataFrame({"time": minutes, "heart_rate": 60 + 10 * minutes.day, "steps": 2})
    watch.loc[::2, "steps"] = 0
    # Too far from the other sensor to be taken for the same person's, unless the user says so.
    arm = GLUCOSE[::3].assign(glucose_mgdl=lambda rows: rows["glucose_mgdl"] + 60)
    hours = (GLUCOSE["time"] - pd.Timestamp("2024-01-01")).dt.total_seconds() / 3600
    undated = pd.DataFrame({"Time (hours)": hours, "Glucose (mg/dL)": GLUCOSE["glucose_mgdl"]})
    undated["Carbs (g)"] = np.where(undated.index == undated.index[400], 40, np.nan)
    return {
        "worn/glucose.csv": GLUCOSE,
        "worn/glucose_arm.csv": arm,
        "worn/meals.csv": MEALS,
        "worn/watch.csv": watch,
        "split/glucose_a.csv": GLUCOSE[:500].sample(frac=1, random_state=0),
        "split/glucose_b.csv": GLUCOSE[350:],
        "split/meals.csv": pd.DataFrame({"meal": ["Bar 1"], "mealtime": ["2024-01-01 08:00:00"]}),
        "undated/glucose.csv": undated,
        "iglu/glucose.csv": BRIEF_LOW,
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for name, rows in files().items():
        (root / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(root / "data" / name, index=False)
    (root / "sheet.csv").write_text(SHEET + "split,,\nundated,,\n")
    run(root / "data", root, f"samples={root / 'sheet.csv'}")
    return root


def rows(study, name, patient):
    return table(study, name).query("patient == @patient").reset_index(drop=True)


def page(study, patient=""):
    return " ".join((study / "reports" / patient / "index.html").read_text().split())


def test_every_logged_meal_has_a_row_and_its_name_stays_text(study):
    meals, expected = rows(study, "meals", "worn"), meal_responses(GLUCOSE, MEALS["time"])
    assert meals["meal"].tolist() == ["'=1+1", "<b>Lunch", "Coffee", "Supper"]
    assert meals["carbs_g"].tolist() == approx([50, 60, np.nan, 20], nan_ok=True)
    assert meals["rise_mgdl"].tolist() == approx(expected["rise_mgdl"].tolist(), nan_ok=True)
    assert meals["overlaps"].tolist() == [False, True, True, False]
    assert meals["lacks_readings"].tolist() == [False, False, False, True]
    assert "This rests on 1 of the 4 logged meals" in page(study, "worn")
    assert "In the median patient, glucose" in page(study)


def test_a_list_of_meal_times_needs_no_carbohydrates(study):
    meals = rows(study, "meals", "split")
    assert meals["meal"].tolist() == ["Bar 1"]
    assert meals["rise_mgdl"][0] == rows(study, "meals", "worn")["rise_mgdl"][0]


def test_days_have_glucose_beside_the_watch_and_the_meals(study):
    days = rows(study, "days", "worn")
    assert days["day"].tolist() == ["2024-01-01", "2024-01-02", "2024-01-03"]
    by_day = GLUCOSE.groupby(GLUCOSE["time"].dt.day)["glucose_mgdl"].mean()
    assert days["mean_mgdl"].tolist() == approx(by_day.tolist())
    found = days[["heart_rate_mean", "steps_sum", "heart_rate_coverage_percent", "carbs_g"]]
    expected = [[70, 1440, 100, 50], [80, 720, 50, 60], [np.nan, np.nan, 0, 20]]
    assert found.to_numpy() == approx(np.array(expected), nan_ok=True)


def test_a_second_sensor_is_compared_and_never_merged(study):
    (row,) = table(study, "sensor_agreement").to_dict("records")
    assert (row["patient"], row["pairs"]) == ("worn", len(GLUCOSE[::3]))
    assert row["bias_mgdl"] == approx(60)
    assert "read 60.0 mg/dL higher than the chosen one" in page(study, "worn")


@pytest.mark.parametrize("patient", ["worn", "split"])
def test_neither_a_second_sensor_nor_overlapping_files_change_a_metric(study, patient):
    found = rows(study, "cgm_summary", patient).loc[0, COLUMNS].drop("empty_because")
    assert found.to_dict() == approx(cgm_metrics(GLUCOSE).drop("empty_because").to_dict())


def test_the_sheet_can_ask_for_the_grid_from_midnight(study):
    assert cgm_metrics(BRIEF_LOW)["low_episodes"] == 1
    assert rows(study, "cgm_summary", "iglu")["low_episodes"][0] == 0


def test_a_record_without_dates_is_given_none(study):
    assert rows(study, "days", "undated")["day"].tolist() == ["day 1", "day 2", "day 3"]
    assert rows(study, "meals", "undated")["time"][0].startswith("day 2, ")
    for name in ("days", "meals", "episodes", "cgm_metrics"):
        assert "1970-" not in rows(study, name, "undated").to_csv()
    assert not re.search(r"1970-|\d Jan\b", page(study, "undated"))
