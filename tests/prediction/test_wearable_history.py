"""The forecast with the wearable's recent past, against the same forecast without it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.evaluation.evaluate import evaluate
from cgm_pipeline.prediction.evaluation.gains import paired_gain
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.inputs.wearable_history import measure_history, measure_periods
from cgm_pipeline.prediction.models import candidates
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe

from people import athlete, glucose_frame


def samples(minutes, values):
    return pd.DataFrame({"time": np.array(minutes) * MINUTE, "value": values})


def test_running_means_by_hand():
    measures = {"heart_rate": samples(np.arange(60), np.arange(60.0))}
    periods = {"heart_rate": MINUTE, "activity": MINUTE}
    history = measure_history(measures, periods, np.array([60, 80, 200]) * MINUTE)
    assert_allclose(history[:, :4], [[57, 52, 44.5, 29.5], [54.5, 54.5, 54.5, 39.5], [np.nan] * 4])
    assert np.isnan(history[:, 4:]).all()


def test_steps_count_once_their_period_has_ended_and_silence_is_rest():
    times = np.array([14, 15, 200, 2000]) * MINUTE
    history = measure_history({"steps": samples([0], 600.0)}, {"steps": 15 * MINUTE}, times)
    assert_allclose(history, [[np.nan] * 4, [40, 40, 20, 10], [0] * 4, [np.nan] * 4])


def test_daily_figures_and_measures_that_start_later_are_no_inputs():
    starts = {
        "daily": np.arange(99) * 1440,
        "late": 10**6 + np.arange(99),
        "kept": np.arange(99) * 2,
    }
    measures = {name: samples(minutes, 1.0) for name, minutes in starts.items()}
    assert measure_periods(measures, before=99 * DAY) == {"kept": 2 * MINUTE}


@given(st.integers(0, 99), st.sampled_from(["heart_rate", "steps"]))
def test_no_sample_from_the_moment_of_the_forecast_on_is_seen(seed, name):
    rng = np.random.default_rng(seed)
    whole = samples(np.cumsum(rng.integers(1, 9, 200)), rng.random(200))
    now = whole["time"].to_numpy()[[rng.integers(200)]]
    seen = [
        measure_history({name: table}, {name: MINUTE}, now)
        for table in (whole, whole[whole["time"] < now[0]])
    ]
    assert_array_equal(*seen)


def test_a_small_slow_effect_is_found_and_a_moved_wearable_is_not():
    gains = {0: [], 2 * DAY: []}
    for seed in range(8):
        person = athlete(10, seed, effect=0.25)
        pulse = person.measures["heart_rate"]
        for shift, found in gains.items():
            moved = pulse.assign(value=np.roll(pulse["value"], shift // MINUTE))
            found.append(
                paired_gain(replace(person, measures={"heart_rate": moved}), 30).skill.skill
            )
    real, moved = np.array(list(gains.values()))
    assert 0.005 < real.mean() < 0.05 and real.mean() > 2.4 * real.std(ddof=1) / np.sqrt(8)
    assert -0.01 < moved.mean() < 0.002


def test_the_pair_is_scored_where_the_wearable_is_worn_and_needs_no_system(monkeypatch):
    monkeypatch.setattr(candidates, "FORECAST", ("persistence",))
    person = athlete(8, effect=0.6)
    pulse = person.measures["heart_rate"]
    by_day = replace(person, measures={"heart_rate": pulse[pulse["time"] % DAY > DAY // 3]})
    result = evaluate(by_day, Prediction(horizons_min=[30]), Recipe())[0]
    rows, gain = result.scores.set_index("model"), result.gains.iloc[0]
    assert rows.n["with_wearable"] == rows.n["without_wearable"] == gain.n < 0.8 * rows.n["default"]
    ratio = rows.rmse_mgdl["with_wearable"] / rows.rmse_mgdl["without_wearable"]
    assert gain.skill == pytest.approx(1 - ratio) and gain.skill > 0.03 and gain.used


def test_windows_stay_with_their_readings_when_interpolated_ones_are_dropped():
    person = athlete(0.1)
    slots = simulated.wearable("drift", person, np.random.default_rng(0))
    filled = person.times % (15 * MINUTE) > 0
    glucose = glucose_frame(person).assign(time=person.times, interpolated=filled)
    signals = Signals.of(glucose, slots=slots)
    assert_array_equal(signals.mgdl, person.mgdl[::3])
    assert_array_equal(signals.slots.values, slots.values[::3])
