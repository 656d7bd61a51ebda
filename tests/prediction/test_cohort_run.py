"""Logs, a watch and the cohort model, through a run and through `predict`."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from cgm_pipeline import load_model, read_events, read_glucose, read_wearable
from cgm_pipeline.cli import app
from cgm_pipeline.output import as_csv, read_json

import samples
from people import athlete, eater, glucose_frame, meal_log
from runs import run, table
from samples import write

pytestmark = pytest.mark.slow
FORECAST = ["predicted_mgdl", "low_mgdl", "high_mgdl"]


def write_person(folder, signals, rows=slice(None)):
    return write(folder / "cgm.csv", samples.dexcom(glucose_frame(signals)[rows]))


def predict(model, folder):
    return CliRunner().invoke(app, ["predict", str(model), str(folder)], catch_exceptions=False)


def as_table(done):
    return pd.read_csv(io.StringIO(done.stdout))


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("cohort")
    write_person(work / "study/a", eater(8))
    write(work / "study/a/meals.csv", meal_log(eater(8)))
    write_person(work / "study/b", eater(4, seed=1))
    write_person(work / "study/short", eater(0.5, seed=2))
    runner = athlete(6, seed=5)
    write_person(work / "study/runner", runner)
    pulse = runner.measures["heart_rate"].astype({"time": "datetime64[us]"})
    write(work / "study/runner/watch.csv", pulse.to_csv(index=False, header=["time", "Heart rate"]))
    targets = ["reports/prediction.csv"]
    for patient in ("a", "runner"):
        targets += [f"data/processed/{patient}/model.json", f"reports/{patient}/held_out.csv"]
    run(work / "study", work, "cohort_model=true", "--", *targets)
    return work


def test_the_rows_of_logs_and_the_cohort(work):
    errors = table(work, "prediction").set_index(["patient", "model"])["rmse_mgdl"]
    assert errors["a", "default"] == errors["a", "with_logs"] < 0.95 * errors["a", "without_logs"]
    assert "with_logs" not in errors["b"]
    assert errors["b", "cohort"] != errors["b", "default"] < errors["b", "persistence"]
    assert errors["short", "cohort"] == errors["short", "default"] < errors["short", "persistence"]


def test_predict_repeats_the_held_out_forecasts_from_files_and_dataframes(work):
    model, folder = work / "data/processed/a", work / "study/a"
    done = predict(model, folder)
    held_out = pd.read_csv(work / "reports/a/held_out.csv")
    again = as_table(done).set_index("time").loc[held_out["time"]]
    assert_allclose(again[FORECAST], held_out[FORECAST], atol=0.051)
    glucose, meals = read_glucose(folder / "cgm.csv"), read_events(folder / "meals.csv")
    rows = load_model(model).predict(glucose, events=meals)
    assert as_csv(rows) == done.stdout
    warned = rows["low_warning"].to_numpy(bool)
    assert 70 <= glucose["glucose_mgdl"][warned].min() < glucose["glucose_mgdl"][warned].max() < 100


def test_a_watchs_history_is_used_alike_through_every_door(work):
    errors = (
        table(work, "prediction")
        .query("patient == 'runner' and horizon_min == 30")
        .set_index("model")["rmse_mgdl"]
    )
    assert errors["default"] == errors["with_wearable"] < 0.95 * errors["without_wearable"]
    model, folder = work / "data/processed/runner", work / "study/runner"
    held_out = pd.read_csv(work / "reports/runner/held_out.csv").query("horizon_min == 30")
    printed = as_table(predict(model, folder)).query("horizon_min == 30")
    again = printed.set_index("time").loc[held_out["time"]]
    assert_allclose(again[FORECAST], held_out[FORECAST], atol=0.051)
    glucose, watch = read_glucose(folder / "cgm.csv"), read_wearable(folder / "watch.csv")
    assert_allclose(
        load_model(model).predict(glucose, watch, horizons=30)[FORECAST], printed[FORECAST]
    )


def test_a_model_given_no_logs_says_so_and_does_without(work):
    model, glucose = load_model(work / "data/processed/a"), read_glucose(work / "study/a/cgm.csv")
    with pytest.warns(UserWarning, match="none were given"):
        rows = model.predict(glucose).set_index("time")
    held_out = pd.read_csv(work / "reports/a/held_out.csv", parse_dates=["time"])
    error = rows["predicted_mgdl"][held_out["time"]].to_numpy() - held_out["glucose_mgdl"]
    scores = table(work, "prediction").query("patient == 'a' and model == 'without_logs'")
    assert (error**2).mean() ** 0.5 == pytest.approx(scores["rmse_mgdl"].item(), abs=0.01)


def test_a_stranger_is_forecast_from_their_first_reading(work, tmp_path):
    model, stranger = work / "data/processed/_cohort/model.json", eater(6, seed=3)
    assert read_json(model)["format_version"] == 3
    whole = as_table(predict(model, write_person(tmp_path / "whole", stranger)))
    hour = as_table(predict(model, write_person(tmp_path / "hour", stranger, slice(12))))
    assert hour.equals(whole[:12])
    later, made = stranger.mgdl[6:], whole[:-6]
    assert 0.83 < ((made["low_mgdl"] <= later) & (later <= made["high_mgdl"])).mean() < 0.97
    assert (made["predicted_mgdl"] - later).std() < 0.92 * (stranger.mgdl[:-6] - later).std()
