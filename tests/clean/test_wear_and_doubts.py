"""Time off the body, and measures that cannot be taken at their word. All the data is invented."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from test_amounts import FIRST, days_of, patient, rows, true_steps

from cgm_pipeline import read_patient, read_wearable
from cgm_pipeline.data.patient import load_patient, save_patient
from cgm_pipeline.data.timeline import timeline
from cgm_pipeline.data.units import HOUR
from cgm_pipeline.data.wear import wear_of
from cgm_pipeline.prediction.inputs.wearable_history import measure_periods
from cgm_pipeline.windows.choice import choose
from cgm_pipeline.windows.plan import Wishes

import samples

NAN = np.nan
STEPS = true_steps(days=4)
NOISE = np.random.default_rng(0).integers(60, 80, STEPS.size)
PULSE = STEPS // 2 + NOISE
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def taken_off(first_hour, last_hour):
    hours = np.arange(STEPS.size) / 60
    return (hours >= first_hour) & (hours < last_hour)


def pulse_file(pulse):
    return {"pulse.csv": pulse.rename("heart_rate").reset_index()}


def test_zeros_without_a_heart_rate_are_time_off_and_a_short_day_has_no_sum(tmp_path):
    off = taken_off(30, 48) | taken_off(60, 66)
    steps = STEPS.mask(off, 0)
    data = patient(tmp_path, {"steps.csv": rows(steps)} | pulse_file(PULSE[~off]), days=4)
    save_patient(data, tmp_path / "saved")
    data, sums = load_patient(tmp_path / "saved"), steps.resample("D").sum().tolist()
    assert days_of(data)["steps_sum"].tolist() == approx([sums[0], NAN, *sums[2:]], nan_ok=True)
    assert days_of(data)["steps_coverage_percent"].tolist() == [100, 25, 75, 100]
    assert data.timeline(60)["steps"].isna().tolist() == off[::60].tolist()
    assert data.notes.having("not_worn")
    wear = wear_of(data.series, data.clock)
    assert (wear.valid_days, wear.worn_hours, wear.is_measured) == (3, 72, True)
    assert wear.covers(data.readings["time"].to_numpy()).mean() == 0.75


def test_a_straps_few_hours_say_nothing_of_a_trackers_wear(tmp_path):
    files = {"steps.csv": rows(STEPS)} | pulse_file(PULSE.between_time("8:00", "11:00"))
    assert days_of(patient(tmp_path, files, days=4))["steps_coverage_percent"].tolist() == [100] * 4


def test_steps_alone_judge_only_whole_days(tmp_path):
    days = days_of(patient(tmp_path, rows(STEPS.mask(taken_off(24, 48), 0)), days=4))
    assert days["steps_coverage_percent"].tolist() == [100, 0, 100, 100]
    assert days["steps_sum"].isna().tolist() == [False, True, False, False]


def test_a_device_that_writes_no_zeros_is_judged_by_its_heart_rate_if_it_has_one(tmp_path):
    off = taken_off(24, 30)
    files = {"steps.csv": rows(STEPS[STEPS > 0])}
    alone = patient(tmp_path, files, days=4)
    assert not wear_of(alone.series, alone.clock).is_measured
    data = patient(tmp_path, files | pulse_file(PULSE[~off]), days=4)
    assert days_of(data)["steps_coverage_percent"].tolist() == [100, 75, 100, 100]
    assert data.timeline(60)["steps"].isna().tolist() == off[::60].tolist()


def test_chois_rule_passes_over_a_spike_and_keeps_a_shorter_rest(tmp_path):
    counts = np.where(taken_off(2, 4) | taken_off(10, 11.4), 0, NOISE * 9)
    counts[180] = 400
    data = patient(tmp_path, rows(STEPS, activity_counts=counts), days=4)
    hourly = data.timeline(60)
    assert hourly.index[hourly["activity"].isna() & hourly["steps"].isna()].tolist() == [2, 3]


@pytest.mark.parametrize("others", [[], ["stress"]])
def test_a_heart_rate_that_ignores_movement_is_no_feature_without_a_warning(tmp_path, others):
    table = rows(STEPS, heart_rate=NOISE, **dict.fromkeys(others, NOISE[::-1]))
    data = patient(tmp_path, table, days=4)
    assert data.notes.having("pulse_ignores_movement")
    plan = choose({"": data.inventory}, Wishes())[""]
    assert ("heart_rate" in plan.selection.names) == bool(plan.warnings) == (not others)
    assert "heart_rate" not in measure_periods(data.measures, data.readings["time"].max())


def test_a_heart_rate_that_follows_movement_is_not_doubted(tmp_path):
    data = patient(tmp_path, rows(STEPS, heart_rate=PULSE.to_numpy()), days=4)
    assert not data.notes.with_effect("warning")


@pytest.mark.parametrize("at_night", [10, -10])
def test_without_movement_a_heart_rate_is_held_against_the_clock(tmp_path, at_night):
    times = pd.date_range(FIRST, periods=8 * 288, freq="5min")
    pulse = pd.Series(NOISE[: times.size] + at_night * (times.hour < 6), times.rename("time"))
    data = patient(tmp_path, pulse_file(pulse))
    assert bool(data.notes.having("pulse_higher_at_night")) == (at_night > 0)


def test_a_wearable_that_never_varies_is_warned_of_and_is_no_wear(tmp_path):
    data = patient(tmp_path, pulse_file(PULSE * 0 + 72))
    assert data.notes.having("never_varies") and not wear_of(data.series, data.clock).valid_days


def test_packed_codes_are_left_out_of_a_table(tmp_path):
    codes = np.resize([0, 8, 40, 70, 104, 136, 168], STEPS.size)
    data = patient(tmp_path, rows(STEPS, current_activity_type_intensity=codes))
    assert list(data.series) == ["steps"] and data.notes.having("packed_codes")


def test_a_beat_interval_that_is_held_counts_once(tmp_path):
    beats = np.random.default_rng(0).integers(780, 860, 600)
    grid = np.arange(beats[0], beats.sum(), 250)
    held = beats[np.searchsorted(beats.cumsum(), grid, "right") - 1]
    table = pd.DataFrame({"time": FIRST + pd.to_timedelta(grid, "ms"), "ibi": held})
    path = samples.write(tmp_path / "beats.csv", table.to_csv(index=False))
    with pytest.warns(UserWarning, match="repeated at a fixed rate"):
        found = read_wearable(path, wearables=[{"time": "time", "features": ["ibi"]}])["ibi"]
    assert found.tolist() == beats[:-1].tolist()


def test_codes_are_no_heart_rates_with_a_mapping_or_without(tmp_path):
    pulse = PULSE.mask(taken_off(3, 8), 0).mask(taken_off(9, 9.1), 999)
    for mapping in ([], [{"time": "time", "features": ["heart_rate"]}]):
        values = patient(tmp_path, pulse_file(pulse), wearables=mapping).series["heart_rate"].values
        assert values.mean() == approx(pulse[pulse.between(1, 998)].mean())


def test_a_rows_glucose_and_heart_rate_keep_one_time_through_a_clock_change(tmp_path):
    table = samples.readings("2024-11-02 21:00", 120).assign(heart_rate=NOISE[:120])
    path = samples.write(tmp_path / "both.csv", table.to_csv(index=False))
    data = read_patient(path, timezone="America/Chicago")
    assert data.series["heart_rate"].times.tolist() == data.readings["time"].tolist()


def test_the_timeline_has_the_share_asleep_near_a_recorded_sleep(tmp_path):
    data = patient(tmp_path, {})
    start = data.readings["time"].iloc[0]
    sleep = pd.DataFrame({"time": [start + 3 * HOUR // 2], "end": [start + 4 * HOUR]})
    asleep = timeline(data.readings, {}, [], data.entries, data.clock, 60, sleep)["asleep"]
    assert asleep[:16].tolist() == [0, 0.5, 1, 1, *[0] * 12] and asleep[16:].isna().all()


def test_cgmacros_heart_rate_is_trusted_and_t1d_uoms_is_not(shared):
    data = shared / "data"
    clean = read_patient(data / "wearables/cgmacros-cohort/007")
    assert not clean.series["heart_rate"].doubt
    names = "t1d-uom/UoMGlucose", "t1d-uom/UoMsleep", "t1d-uom-watch/UoMActivity"
    doubted = read_patient([data / f"{name}2305.csv" for name in names]).notes
    assert len(doubted.having("pulse_ignores_movement", "packed_codes", "overfull_intervals")) == 3
