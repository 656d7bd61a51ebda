from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import load_model
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.evaluation.evaluate import evaluate
from cgm_pipeline.prediction.evaluation.scores import pooled_scores
from cgm_pipeline.prediction.evaluation.verdict import (
    forecast_answer,
    percent,
    prediction_verdict,
    stated_skips,
    wearable_answer,
)
from cgm_pipeline.prediction.models import candidates
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.results import load_evaluation, save_evaluation
from cgm_pipeline.report.prediction_section import cohort_prediction, patient_prediction
from cgm_pipeline.report.style import Units
from cgm_pipeline.windows.plan import Recipe

from people import glucose_frame

SETTINGS, RECIPE = Prediction(horizons_min=[30]), Recipe()
UNITS = Units("mg/dL")


@pytest.fixture(scope="module", autouse=True)
def quick():
    """These tests are about the verdicts, which need neither the rivals nor the hidden blocks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(candidates, "FORECAST", ("persistence", "mean"))
        patch.setattr(candidates, "ESTIMATE", ("mean",))
        patch.setattr("cgm_pipeline.prediction.evaluation.evaluate.HIDDEN_SHARES", ())
        yield


def person(kind, days=8, worn=slice(None)):
    rng = np.random.default_rng(0)
    signals = simulated.glucose(days, rng)
    slots = simulated.wearable(kind, signals, rng)
    recorded = np.zeros_like(slots.recorded)
    recorded[worn] = True
    slots.values[~recorded] = np.nan
    return replace(signals, slots=replace(slots, recorded=recorded), events=None)


def judged(signals):
    result = evaluate(signals, SETTINGS, RECIPE)[0]
    return result, *prediction_verdict(result, ["a", "b"])[:2]


@pytest.fixture(scope="module")
def worn_early(quick):
    return judged(person("planted", worn=slice(1200)))


def test_a_real_effect_is_credited(worn_early):
    result, estimate, forecast = worn_early
    assert "(a, b) helped to estimate glucose beyond the time of day" in estimate
    assert "The wearable alone beat a guess of the average" in estimate
    assert "forecast beat the guess that glucose stays the same" in forecast
    rows = result.scores.query("horizon_min == 0").set_index("model")
    ratio = rows.rmse_mgdl["time_of_day_and_wearable"] / rows.rmse_mgdl["time_of_day"]
    assert rows.skill_over_clock["default"] == pytest.approx(1 - ratio)
    assert rows.skill["default"] == pytest.approx(
        1 - rows.rmse_mgdl["default"] / rows.rmse_mgdl["mean"]
    )


def test_a_wearable_taken_off_early_is_judged_while_it_was_worn(worn_early):
    result, _, forecast = worn_early
    assert "The wearable helped the 30-minute forecast" in forecast
    rows = result.scores.query("horizon_min == 30").set_index("model")
    assert rows.rmse_mgdl["with_wearable"] < 0.95 * rows.rmse_mgdl["without_wearable"]
    assert rows.n["with_wearable"] == rows.n["without_wearable"] < 0.3 * 1200 < rows.n["default"]


def test_a_wearable_worn_for_hours_gets_no_verdict():
    result = evaluate(person("planted", days=3, worn=slice(100, 200)), SETTINGS, RECIPE)[0]
    assert (
        "too little data to tell whether the wearable helped"
        in prediction_verdict(result, ["a"])[0]
    )
    assert "with_wearable" not in set(result.scores["model"])


def test_a_clock_beats_the_mean_but_earns_no_credit():
    signals = person("clock")
    daily = np.tile(np.nanmean(signals.slots.values[:, :, 0].reshape(8, 288, -1), axis=(0, 2)), 8)
    mgdl = 150 + 40 * daily + 20 * simulated.drift(daily.shape, 0.9, np.random.default_rng(1))
    result, estimate, forecast = judged(replace(signals, mgdl=mgdl))
    assert result.scores["skill_low"][0] > 0
    assert "did not help to estimate glucose beyond" in estimate and "beat" not in estimate
    assert "The wearable helped" not in forecast
    assert result.scores.groupby("horizon_min")["n"].nunique().tolist() == [1, 1]


def test_a_slow_sensor_alone_with_rolling_folds():
    signals = simulated.glucose(7, np.random.default_rng(0))
    slow = replace(signals, times=signals.times[::3], mgdl=signals.mgdl[::3])
    result, models = evaluate(slow, Prediction(horizons_min=[20, 30], rolling_folds=2), RECIPE)
    assert (models[30][0].step_min, models[30][0].lags) == (15, 4)
    assert "no wearable" in result.skipped["reason"][0]
    assert "real reading as their target" in result.skipped["reason"][1]
    assert result.folds.query("model == 'default'")["fold"].tolist() == [1, 2]


def test_too_little_data_is_a_stated_skip(tmp_path):
    result, models = evaluate(simulated.glucose(0.05, np.random.default_rng(0)), SETTINGS, RECIPE)
    save_evaluation(result, tmp_path / "evaluation.zip")
    result = load_evaluation(tmp_path / "evaluation.zip")
    assert not models and not prediction_verdict(result, [])
    assert stated_skips(result, False).startswith("Skipped the 30-minute forecast: 15 readings")


def test_a_short_record_gets_the_pretrained_forecast_and_says_so():
    result, models = evaluate(simulated.glucose(0.25, np.random.default_rng(0)), SETTINGS, RECIPE)
    rows = result.scores.set_index("model")
    assert models[30][1].untouched and rows.n["default"] == 72 - 6
    assert rows.rmse_mgdl["default"] == rows.rmse_mgdl["pretrained"]
    assert (
        "this is the pretrained forecast" in rows.note["default"] and not rows.note["persistence"]
    )
    assert stated_skips(result, False).startswith("Used the pretrained model for the 30-minute")
    assert "It comes from the pretrained model" in prediction_verdict(result, [])[0]
    assert "ready-made forecast" in forecast_answer(result) and not wearable_answer(result)


def test_the_headlines_carry_their_numbers(worn_early):
    result = worn_early[0]
    skill = result.scores.query("horizon_min == 30 and model == 'default'")["skill"].item()
    gain = result.gains.query("horizon_min == 30")["skill"].item()
    assert forecast_answer(result).startswith(
        f"Yes. The 30-minute forecast's error was {percent(skill)} lower"
    )
    assert f"helped the 30-minute forecast. Error fell by {percent(gain)}" in wearable_answer(
        result
    )


def test_the_fans_include_the_largest_miss(worn_early):
    fans, signals = worn_early[0].fans, person("planted")
    made = load_model("pretrained").predict(glucose_frame(signals))
    made = made[
        made["made_at"].astype("int64")
        >= worn_early[0].held_out.query("horizon_min == 30")["time"].min()
    ]
    real = made["time"].astype("int64").map(pd.Series(signals.mgdl, signals.times))
    largest = (made["predicted_mgdl"] - real).abs().max()
    assert (fans["predicted_mgdl"] - fans["glucose_mgdl"]).abs().max() == pytest.approx(
        largest, abs=0.06
    )
    assert fans.groupby("made_at").size().tolist() in ([13] * 16, [13] * 17)


def test_the_sections_are_drawn_from_the_stored_tables(worn_early, tmp_path):
    save_evaluation(worn_early[0], tmp_path / "evaluation.zip")
    result = load_evaluation(tmp_path / "evaluation.zip")
    page = patient_prediction(
        result, [], zone=None, clock="UTC", units=UNITS, title="", train_share=0.7
    )
    assert "Wearable, added to the time of day" in page and "Wearable †" in page
    pooled = {"own": pooled_scores(result.scores.assign(patient="a"))}
    cohort = cohort_prediction(pooled, pd.DataFrame(), UNITS, "")
    assert "Time of day and wearable" in cohort and "1 of 1" in cohort
