"""Stuck sensors, and values that a publisher interpolated."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from cgm_pipeline import read_glucose
from cgm_pipeline.clean.glucose.interpolation import find_interpolated
from cgm_pipeline.clean.glucose.stuck import find_stuck
from cgm_pipeline.data.units import MGDL_PER_MMOL, MINUTE

from traces import live, read_series

ROUNDINGS = {
    "exact": lambda mgdl: mgdl,
    "one decimal": lambda mgdl: mgdl.round(1),
    "whole": np.round,
    "mmol/L": lambda mgdl: (mgdl / MGDL_PER_MMOL).round(1) * MGDL_PER_MMOL,
}


def ending_in(value, count, minutes=5):
    series = live(3 * 1440 // minutes + count, minutes)
    series.loc[len(series) - count :, "glucose_mgdl"] = value
    return series


@pytest.mark.parametrize(
    ("value", "count", "minutes"), [(290, 576, 5), (88, 30, 15), (250, 576, 5)]
)
def test_a_stuck_stretch_is_named_and_left_out(value, count, minutes, tmp_path):
    series = ending_in(value, count, minutes)
    found, said = read_series(tmp_path, series)
    assert found["glucose_mgdl"].tolist() == series["glucose_mgdl"][:-count].tolist()
    assert found.attrs["dropped"] == {"stuck sensor": count}
    assert "from 2024-03-04 08:00" in said and f"is {value} mg/dL" in said and "expired" in said


def test_a_stuck_stretch_with_gaps_between_two_sensors(tmp_path):
    series = live(1500)
    series.loc[500:899, "glucose_mgdl"] = 290
    found, _ = read_series(tmp_path, series.drop(range(550, 850, 3)).drop(range(851, 853)))
    assert len(found) == 1100 and found["glucose_mgdl"].max() < 290


@pytest.mark.parametrize(
    ("value", "count"), [(40, 576), (400, 576), (500, 200), (50, 100), (250, 100), (150, 40)]
)
def test_a_run_at_a_limit_or_a_short_one_stays(value, count, tmp_path):
    series = ending_in(value, count)
    found, said = read_series(tmp_path, series)
    assert len(found) == len(series) and not said


def test_a_record_of_one_value_is_named(tmp_path):
    found, said = read_series(tmp_path, live(300).assign(glucose_mgdl=120))
    assert len(found) == 300 and "stuck" in said


def test_a_made_up_trace_of_levels_and_ramps_stays(tmp_path):
    steps = np.arange(864) % 288
    series = live(864).assign(
        glucose_mgdl=np.interp(steps, [140, 152, 176], [100, 160, 100]).round()
    )
    found, said = read_series(tmp_path, series)
    assert len(found) == 864 and "stuck" not in said


def on_a_grid(period, step, count=400, seed=0):
    """Minutes of a grid, and the minutes and values of the readings."""
    measured = live(count, period, seed)["glucose_mgdl"].to_numpy()
    minutes = np.arange(count) * period
    return np.arange(0, minutes[-1] + 1, step), minutes, measured


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(("period", "step"), [(15, 5), (5, 1), (15, 1)])
def test_the_readings_are_found_among_interpolated_values(period, step, rounding):
    grid, minutes, measured = on_a_grid(period, step)
    mgdl = np.interp(grid, minutes, ROUNDINGS[rounding](measured))
    found = find_interpolated(grid[2:-1] * MINUTE, ROUNDINGS[rounding](mgdl)[2:-1])
    assert grid[2:-1][~found].tolist() == minutes[1:-1].tolist()


@pytest.mark.parametrize("method", ["spline", "held"])
def test_other_ways_to_fill_a_grid(method):
    grid, minutes, measured = on_a_grid(5, 1)
    mgdl = CubicSpline(minutes, measured)(grid) if method == "spline" else measured[grid // 5]
    assert grid[~find_interpolated(grid * MINUTE, mgdl)].tolist() == minutes.tolist()


def test_a_grid_that_misses_the_readings_has_none_left():
    grid, minutes, measured = on_a_grid(15, 5)
    assert find_interpolated(grid * MINUTE, np.interp(grid + 2, minutes, measured)).all()


def test_the_phase_may_change_with_the_sensor_or_drift():
    _, minutes, measured = on_a_grid(15, 1)
    minutes = minutes + np.arange(400) // 60 + 7 * (np.arange(400) >= 200)
    grid = np.arange(minutes[-1] + 1)
    found = find_interpolated(grid * MINUTE, np.interp(grid, minutes, measured))
    assert set(grid[~found]) == set(minutes)


def test_a_measured_sensor_beside_an_interpolated_one_stays_measured():
    grid, minutes, measured = on_a_grid(15, 5)
    mgdl = np.r_[np.interp(grid, minutes, measured), live(1000, seed=1)["glucose_mgdl"]]
    found = find_interpolated(np.arange(mgdl.size) * 5 * MINUTE, mgdl)
    assert found[: grid.size].tolist() == (grid % 15 != 0).tolist()
    assert not found[grid.size + 36 :].any()


@pytest.mark.parametrize(("rounding", "count"), [("exact", 4), ("one decimal", 9), ("whole", 30)])
def test_a_gap_that_was_filled_by_a_line(rounding, count, tmp_path):
    series, gap = live(800), range(300, 300 + count)
    series.loc[gap.stop :, "glucose_mgdl"] += 31
    line = series["glucose_mgdl"].drop(gap).reindex(series.index).interpolate()
    found, said = read_series(tmp_path, series.assign(glucose_mgdl=ROUNDINGS[rounding](line)))
    marked = set(np.flatnonzero(found["interpolated"]))
    assert set(gap) <= marked <= set(range(gap.start - 2, gap.stop + 2))
    assert "interpolated across gaps" in said


@pytest.mark.parametrize("minutes", [1, 5, 15])
@pytest.mark.parametrize("seed", range(3))
def test_measured_and_simulated_traces_are_left_alone(minutes, seed):
    time = np.arange(3000) * minutes * MINUTE
    wave = 140 + 50 * np.sin(time / (170 * MINUTE) + seed)
    noisy = live(3000, minutes, seed)["glucose_mgdl"].to_numpy()
    for mgdl in (noisy, ROUNDINGS["mmol/L"](noisy), wave, wave.round(), wave.round(1)):
        assert not find_interpolated(time, mgdl).any()


@pytest.mark.parametrize(("column", "period"), [("Dexcom GL", 5), ("Libre GL", 15)])
def test_the_readings_of_cgmacros(column, period, shared):
    path = shared / "data/wearables/cgmacros/CGMacros-035/CGMacros-035.csv"
    with pytest.warns(UserWarning, match=f"interpolated between readings that are {period} min"):
        found = read_glucose(path, glucose_column=column)
    measured = found[~found["interpolated"]]
    assert (measured["glucose_mgdl"] % 1 == 0).all()
    assert len(measured) == pytest.approx(len(found) / period, rel=0.002)


@pytest.mark.parametrize("study", ["colas2019", "hall2018", "physiocgm", "brist1d"])
def test_no_real_sensor_is_called_stuck_or_interpolated(study, shared):
    people = pd.read_parquet(shared / f"data/training/{study}.parquet").groupby("patient")
    for _, series in people:
        time = series["time"].to_numpy("datetime64[us]").astype("int64")
        mgdl = series["glucose_mgdl"].to_numpy(float)
        assert not find_interpolated(time, mgdl).any()
        assert not find_stuck(time, mgdl, np.zeros(time.size, bool))
