"""The forecaster that comes with the package, and the command that trains it."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

from cgm_pipeline import InputError, load_model, read_glucose
from cgm_pipeline.cli import app
from cgm_pipeline.data.units import MGDL_PER_MMOL, MINUTE
from cgm_pipeline.output import as_csv, read_json
from cgm_pipeline.prediction.columns import NOT_HELD_OUT
from cgm_pipeline.prediction.evaluation.evaluate import evaluate
from cgm_pipeline.prediction.evaluation.verdict import forecast_answer, stated_skips
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.inputs.situation import situation, with_hidden
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage import weights
from cgm_pipeline.prediction.storage.seen_readings import was_trained_on
from cgm_pipeline.windows.plan import Recipe
from scripts.pretraining.__main__ import main
from scripts.pretraining.corpus import read_people

import samples
from people import eater, glucose_frame
from samples import write

MODEL = load_model("pretrained")
FORECAST = ["predicted_mgdl", "low_mgdl", "high_mgdl"]


def trace(mgdl, minutes=5):
    times = pd.date_range("2024-03-01 10:00", periods=len(mgdl), freq=f"{minutes}min")
    return pd.DataFrame({"time": times, "glucose_mgdl": np.asarray(mgdl, float)})


def command(folder, *flags):
    arguments = ["predict", "pretrained", str(folder), *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_the_command_and_the_function_give_the_same_trajectories(tmp_path):
    path = write(tmp_path / "cgm.csv", samples.dexcom(samples.readings(count=40)))
    done, table = command(tmp_path), MODEL.predict(read_glucose(path))
    assert done.stdout == as_csv(table) and not done.stderr
    assert table["horizon_min"].unique().tolist() == list(range(5, 61, 5))
    assert table["predicted_mgdl"].between(table["low_mgdl"], table["high_mgdl"]).all()
    widths = (table["high_mgdl"] - table["low_mgdl"]).groupby(table["horizon_min"]).mean()
    assert widths.is_monotonic_increasing
    assert (table["low_warning"].notna() == (table["horizon_min"] == 30)).all()
    one = pd.read_csv(io.StringIO(command(tmp_path, "--horizon", "45").stdout))
    assert_allclose(one[FORECAST], table.query("horizon_min == 45")[FORECAST])
    with pytest.raises(InputError, match="no horizon of 90 minutes"):
        MODEL.predict(read_glucose(path), horizons=90)


@settings(max_examples=12, deadline=None)
@given(st.integers(0, 999), st.sampled_from([1, 5, 15]), st.integers(1, 599))
def test_no_forecast_changes_when_later_readings_do(seed, minutes, cut):
    rng = np.random.default_rng(seed)
    steps = rng.choice([1] * 20 + [2, 9, 300], 600) * minutes * 60 + rng.integers(-9, 9, 600)
    mgdl = (95 + 45 * np.sin(np.arange(600) / 9) + rng.normal(0, 3, 600)).round()
    before = trace(mgdl).assign(time=pd.to_datetime(1.7e9 + steps.cumsum(), unit="s"))
    after = before.assign(glucose_mgdl=np.where(np.arange(600) < cut, mgdl, 220 - mgdl))
    whole, *others = (
        MODEL.predict(glucose, horizons=[5, 30, 60]).groupby("horizon_min").head(cut)
        for glucose in (before, after, before[:cut])
    )
    for other in others:
        assert_frame_equal(
            other.reset_index(drop=True), whole.reset_index(drop=True), check_exact=True
        )


@pytest.mark.parametrize("minutes", [1, 5, 15])
def test_a_fall_towards_a_low_is_warned_of_at_any_cadence(minutes):
    clock = np.arange(0, 181, minutes)
    falling, steady, low = (
        MODEL.predict(trace(np.interp(clock, [0, 120, 180], levels), minutes), horizons=30).iloc[-1]
        for levels in ([170, 170, 74], [120, 120, 120], [120, 110, 60])
    )
    assert falling.low_warning and falling.low_chance > 0.6 and falling.low_mgdl < 60
    assert not steady.low_warning and steady.low_chance < 0.05
    assert not low.low_warning and low.low_chance > 0.9
    assert "without type 1 diabetes" in steady.low_chance_note
    assert abs(steady.predicted_mgdl - 120) < 8


def test_the_band_is_wider_in_a_steep_rise_and_after_a_gap():
    calm = trace(120 + np.arange(60) % 2)
    rising = trace(np.interp(np.arange(60), [0, 53, 59], [120, 120, 200]))
    last = [
        MODEL.predict(g, horizons=30).iloc[-1] for g in (calm, rising, calm.drop(range(40, 59)))
    ]
    calm_width, *others = (row.high_mgdl - row.low_mgdl for row in last)
    assert min(others) > 1.2 * calm_width
    assert [row.observed_share for row in last] == [1, 1, 0.083]


def test_utc_times_are_forecast_without_the_time_of_day():
    glucose = glucose_frame(eater(1))
    utc = glucose.assign(time=glucose["time"].dt.tz_localize("UTC"))
    later = utc.assign(time=utc["time"] + pd.Timedelta(hours=7))
    unplaced = MODEL.predict(utc)[FORECAST]
    assert_frame_equal(MODEL.predict(later)[FORECAST], unplaced)
    placed = MODEL.predict(utc, timezone="Europe/London")[FORECAST]
    assert_frame_equal(placed, MODEL.predict(glucose)[FORECAST])
    assert not placed.equals(unplaced)


def test_values_in_the_wrong_unit_are_named():
    with pytest.warns(UserWarning, match="if it is in mmol/L"):
        MODEL.predict(trace([5.5, 5.8, 6.1]))


def test_a_record_without_dates_is_given_none(tmp_path):
    hours = pd.DataFrame(
        {"Abs time (hours)": np.arange(200) / 4, "Glucose (mg/dL)": eater(3).mgdl[:600:3]}
    )
    write(tmp_path / "cgm.csv", hours.to_csv(index=False))
    table = pd.read_csv(io.StringIO(command(tmp_path, "--horizon", "30").stdout))
    assert table.loc[95, ["made_at", "time"]].tolist() == ["day 1, 23:45", "day 2, 00:15"]


def test_interpolated_values_reach_no_forecast(tmp_path):
    real = glucose_frame(eater(1))
    filled = real.set_index("time").resample("1min").interpolate().reset_index()
    marked = filled.assign(interpolated=~filled["time"].isin(real["time"]))
    expected = MODEL.predict(real, horizons=30)
    assert_frame_equal(MODEL.predict(marked, horizons=30), expected)
    write(tmp_path / "cgm.csv", filled.to_csv(index=False))
    printed = pd.read_csv(io.StringIO(command(tmp_path, "--horizon", "30").stdout))
    assert_allclose(printed[FORECAST], expected[FORECAST])
    with pytest.raises(InputError, match="interpolated"):
        MODEL.predict(marked.assign(interpolated=True))


def test_hiding_points_is_like_never_having_had_them():
    person, hidden = eater(0.2), np.isin(np.arange(12), [2, 3, 4, 9])
    kept = np.r_[np.ones(len(person.times) - 12, bool), ~hidden[::-1]]
    without = situation(person.times[kept], person.mgdl[kept], person.minute[kept])[-1]
    assert_allclose(
        with_hidden(person.situation[-1:], hidden[None])[0, :36], without[:36], atol=1e-5
    )


def test_the_weights_are_small_and_credited():
    assert sum(path.stat().st_size for path in weights.FOLDER.iterdir()) < 1e6
    credits = (weights.FOLDER / "CREDITS.md").read_text(encoding="utf-8")
    assert credits.count("doi:") == 4


@pytest.mark.slow
def test_people_in_the_training_data_are_known_again(shared):
    people = read_people(shared / "data/training")
    assert np.mean([was_trained_on(person.mgdl) for person in people]) > 0.99
    day = people[-1].mgdl[5000:5120]
    assert was_trained_on((day / MGDL_PER_MMOL).round(1) * MGDL_PER_MMOL)
    assert not was_trained_on(eater(30).mgdl) and not was_trained_on(people[-1].mgdl[::-1])
    signals = Signals(np.arange(120) * 5 * MINUTE, day)
    result = evaluate(signals, Prediction(horizons_min=[30]), Recipe())[0]
    noted = result.scores[result.scores["seen_in_pretraining"]]
    assert noted.equals(result.scores[result.scores["note"].str.contains(NOT_HELD_OUT)])
    assert set(noted["model"]) == {"default", "pretrained"}
    assert "not held out" in forecast_answer(result) and "not held out" in stated_skips(
        result, False
    )


@pytest.mark.slow
def test_training_repeats_itself_and_writes_what_loads(tmp_path, capsys):
    for study, thinning in {"brist1d": 3, "physiocgm": 1, "hall2018": 1, "colas2019": 1}.items():
        people = [
            glucose_frame(eater(2, seed))[::thinning].assign(patient=seed) for seed in range(3)
        ]
        pd.concat(people).to_parquet(tmp_path / f"{study}.parquet")
    for out, seed in ("first", "0"), ("again", "0"), ("other", "1"):
        main([str(tmp_path), str(tmp_path / out), "--steps", "40", "--seed", seed])
    first, again, other = (
        read_json(tmp_path / out / "forecaster.json") for out in ("first", "again", "other")
    )
    assert first == again != other
    assert weights.network_from(first).outlook(eater(1).situation).change.std() > 0.1
    assert was_trained_on(eater(2).mgdl, tmp_path / "first/seen_readings.json")
    assert "type 1, every 15 minutes" in capsys.readouterr().out
    with pytest.raises(SystemExit, match=r"holds no brist1d\.parquet"):
        main([str(tmp_path / "first"), str(tmp_path)])
