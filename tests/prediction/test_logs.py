from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline import InputError
from cgm_pipeline.api.models import load_model
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.prediction.evaluation.evaluate import evaluate
from cgm_pipeline.prediction.inputs.logs import PER_KIND, log_inputs
from cgm_pipeline.prediction.models import candidates
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe

from people import eater, glucose_frame


def log(minutes, amounts, kind="bolus"):
    return pd.DataFrame({"time": np.array(minutes) * MINUTE, "kind": kind, "amount": amounts})


@pytest.fixture
def judged(monkeypatch):
    monkeypatch.setattr(candidates, "FORECAST", ("persistence",))
    monkeypatch.setattr("cgm_pipeline.prediction.evaluation.evaluate.HIDDEN_SHARES", ())
    return lambda signals: evaluate(signals, Prediction(horizons_min=[30]), Recipe())[0]


def test_one_dose_passes_through_the_filters():
    boluses = log_inputs(log([100], [2.0]), np.array([99, 100, 112]) * MINUTE)[:, :PER_KIND]
    assert np.isnan(boluses[0]).all()
    assert_allclose(boluses[1], [2, 0, 0, 2, 0, 0])
    assert_allclose(boluses[2, :3], np.array([2, 2, 1]) / np.e)


def test_a_day_without_entries_is_missing_and_not_zero():
    inputs = log_inputs(log([0], [50.0], "carbs"), np.array([23 * HOUR, 25 * HOUR]))
    assert np.isnan(inputs[:, :PER_KIND]).all()
    assert_array_equal(inputs[:, PER_KIND:], [[0] * PER_KIND, [np.nan] * PER_KIND])


@given(st.integers(0, 99))
def test_inputs_add_up_and_take_no_later_entry(seed):
    rng = np.random.default_rng(seed)
    events = log(rng.integers(0, 1400, 30), rng.uniform(0.1, 9, 30))
    now = events["time"].to_numpy()[:1]
    earlier = events[events["time"] <= now[0]]
    singly = [log_inputs(earlier[i : i + 1], now) for i in range(len(earlier))]
    assert_allclose(log_inputs(events, now), np.sum(singly, axis=0))


def test_logs_that_say_nothing_do_no_harm(judged):
    result = judged(replace(eater(10), events=eater(10, seed=1).events))
    errors = result.scores.set_index("model")["rmse_mgdl"]
    assert errors["default"] < 1.02 * errors["without_logs"]
    assert not result.gains["skill_low"].item() > 0


def test_logs_given_up_early_are_judged_while_they_were_kept(judged):
    person = eater(16)
    kept = person.events[person.events["time"] < person.times[0] + 6 * DAY]
    result = judged(replace(person, events=kept))
    rows, gain = result.scores.set_index("model"), result.gains.iloc[0]
    assert gain["own_split"] and not gain["used"] and gain["skill"] > 0.03
    assert rows["n"]["with_logs"] == rows["n"]["without_logs"] < rows["n"]["default"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda events: events.assign(kind="Bolus"), "holds only bolus"),
        (lambda events: events.drop(columns="amount"), "no column 'amount'"),
        (lambda events: events.assign(patient=["a", "b"]), "several patients"),
        (lambda events: events.assign(time=events["time"].dt.tz_localize("UTC")), "Set timezone"),
    ],
)
def test_a_bad_table_of_events_is_refused(spoil, message):
    events = log([0, 5], 1.0).astype({"time": "datetime64[us]"})
    with pytest.raises(InputError, match=message):
        load_model("pretrained").predict(glucose_frame(eater(1)), events=spoil(events))
