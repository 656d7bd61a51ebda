"""Glucose is checked against itself: lines, filled columns, limits and two sensors' clocks."""

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import InputError, cgm_metrics, read_glucose, read_patient
from cgm_pipeline.glycemia.agreement import agreement, lags_by_sensor, pairs_by_sensor
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.report.glucose.sensor_section import cohort_sensor_section, sensor_section
from cgm_pipeline.report.style import Units

from exports import lines
from traces import heard, later, live, read_series

MGDL = "glucose_mgdl"


def wandering(count=900, seed=0):
    """It never repeats itself, so that only one shift fits."""
    noise = np.random.default_rng(seed).normal(0, 1, count + 39)
    course = np.convolve(noise, np.hanning(40), "valid")
    return live(count).assign(
        glucose_mgdl=(150 + 30 * course / course.std() + noise[:count]).round()
    )


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_lines_between_finger_sticks_are_no_wear(decimals, tmp_path):
    rng, series = np.random.default_rng(0), live(2500)
    corners = np.r_[0, rng.integers(30, 120, 60).cumsum()]
    drawn = np.interp(series.index, corners, rng.integers(70, 300, corners.size))
    glucose, said = read_series(tmp_path, series.assign(glucose_mgdl=drawn.round(decimals)))
    assert "straight lines" in said
    assert glucose["interpolated"].mean() > 0.9
    assert cgm_metrics(glucose)["wear_percent"] < 6


def test_a_line_through_a_gap_counts_as_the_gap_would(tmp_path):
    series = live(576)
    hole = series.assign(glucose_mgdl=series[MGDL].mask(series.index.isin(range(200, 344))))
    glucose, _ = read_series(tmp_path, hole.assign(glucose_mgdl=hole[MGDL].interpolate()))
    figures = ["readings", "wear_percent", "mean_mgdl"]
    filled, empty = (pd.Series(cgm_metrics(each))[figures] for each in (glucose, hole))
    assert filled.tolist() == pytest.approx(empty.tolist())
    assert filled["wear_percent"] == pytest.approx(75)


def test_values_between_a_sensors_readings_are_wear(tmp_path):
    fine = live(200, 15).set_index("time").resample("1min").interpolate().reset_index()
    glucose, said = read_series(tmp_path, fine)
    assert "straight lines" not in said and glucose["interpolated"].mean() > 0.9
    assert cgm_metrics(glucose)["wear_percent"] == pytest.approx(100)


@pytest.mark.parametrize("twin", ["glucose_filled", "CGM 2"])
def test_of_a_column_and_its_filled_twin_the_measured_one_is_read(twin, tmp_path):
    series = live(300)
    measured = series[MGDL].mask(series.index.isin(range(100, 130)))
    table = pd.DataFrame({"time": series["time"], twin: measured.ffill(), "glucose": measured})
    table.to_csv(tmp_path / "g.csv", index=False)
    patient = read_patient(tmp_path)
    assert patient.glucose[MGDL].tolist() == measured.dropna().tolist()
    assert patient.other_sensors.empty
    assert twin in patient.notes.with_effect("unused")[0].cause


def test_two_different_columns_are_still_a_question(tmp_path):
    series = live(300)
    series.assign(cgm=series[MGDL], sensor_glucose=series[MGDL][9:] + 3).to_csv(tmp_path / "g.csv")
    with pytest.raises(InputError, match="Set glucose_column"):
        read_glucose(tmp_path / "g.csv")


@pytest.mark.parametrize(("model", "censored"), [("MiniMed 780G MMT-1886", 7), ("MiniMed 640G", 0)])
def test_the_780gs_sensors_stop_at_50(model, censored, tmp_path):
    series = live(60)
    series.loc[20:26, MGDL] = 50
    header = ["Index", "Date", "Time", "BG Reading (mg/dL)", "Sensor Glucose (mg/dL)", "ISIG Value"]
    rows = [[1, f"{t:%Y/%m/%d}", f"{t:%H:%M:%S}", "", v, 20] for t, v in series.to_numpy()]
    (tmp_path / "g.csv").write_text(lines([["-------", model, "Sensor"], header, *rows], ";"))
    assert read_glucose(tmp_path / "g.csv")["censored"].sum() == censored


def compared(patient):
    trace = Trace.stored(patient.readings)
    pairs = pairs_by_sensor(trace, patient.other_sensors)
    table = agreement(pairs, lags_by_sensor(trace, patient.other_sensors))
    return table, pd.concat(pairs, names=["sensor"]).reset_index(0)


@pytest.mark.parametrize("low", ["Low", 40])
def test_pairs_at_a_sensors_limit_are_counted_apart(low, tmp_path):
    series = wandering(300)
    own = series[MGDL].astype(object).mask(series.index.isin(range(50, 70)), low)
    table = pd.DataFrame({"time": series["time"], "glucose a": own})
    table.assign(glucose_b=series[MGDL] + 10).to_csv(tmp_path / "g.csv", index=False)
    found, pairs = compared(heard(read_patient, tmp_path, glucose_column="glucose a")[0])
    figures = found.loc[0, ["pairs", "censored_pairs", "bias_mgdl", "upper_limit_mgdl"]]
    assert figures.tolist() == pytest.approx([280, 20, 10, 10])
    assert "leave out 20 more pairs" in sensor_section(found, pairs, Units("mg/dL"))


@pytest.mark.parametrize("minutes", [0, 10, -60, 300])
def test_two_sensors_whose_clocks_differ(minutes, tmp_path):
    series = wandering()
    noise = np.random.default_rng(1).normal(0, 3, len(series))
    other = later(series.assign(glucose_mgdl=(1.1 * series[MGDL] + noise).round()), f"{minutes}min")
    series.to_csv(tmp_path / "a.csv", index=False)
    other[70:-70:3].to_csv(tmp_path / "b.csv", index=False)
    patient, _ = heard(read_patient, tmp_path)
    found, pairs = compared(patient)
    assert found.loc[0, "lag_min"] == pytest.approx(minutes, abs=2)
    assert len(patient.readings) == len(series)
    pages = [
        sensor_section(found, pairs, Units("mg/dL")),
        cohort_sensor_section(found.assign(patient="p"), {"p": "p"}, Units("mg/dL")),
    ]
    told = [bool(patient.notes.having("sensor_clocks")), *("clocks differ" in p for p in pages)]
    assert told == [abs(minutes) >= 30] * 3


def test_hupas_lines_are_no_wear_and_no_forecast_meets_them(shared):
    glucose, said = heard(read_glucose, shared / "data/misread/hupa_0009.csv")
    assert glucose["interpolated"].sum() == 3743 and "straight lines" in said
    assert cgm_metrics(glucose)["wear_percent"] < 3
