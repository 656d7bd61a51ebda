from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline.data.twins import shared_runs
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.prediction.evaluation.leave_one_out import leave_one_out
from cgm_pipeline.prediction.inputs.examples import RowShape, Signals, hide_blocks, make_examples
from cgm_pipeline.prediction.inputs.splits import make_split
from cgm_pipeline.prediction.models import candidates
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe
from cgm_pipeline.windows.slots import Slots

from people import default_of, glucose_frame
from samples import readings

SETTINGS, RECIPE = Prediction(horizons_min=[30]), Recipe(reject_share=0.3)


def signals(count=700, minutes=5, link=None, seed=0):
    """With `link`, a wearable that follows glucose that strongly."""
    rng = np.random.default_rng(seed)
    series = readings(count=count, minutes=minutes, seed=seed)[rng.random(count) < 0.95]
    times, mgdl = series["time"].astype("int64").to_numpy(), series["glucose_mgdl"].to_numpy()
    slots = None
    if link is not None:
        values = rng.normal(size=(len(times), 3, 2)) + link * mgdl[:, None, None] / 40
        slots = Slots(values, np.ones((len(times), 3), bool), rng.random((len(times), 3)), "q")
    return Signals(times, mgdl, None, slots)


@given(st.integers(0, 99), st.sampled_from([1, 5, 15]), st.sampled_from([30, 60]))
def test_rows_hold_real_readings_and_never_look_ahead(seed, minutes, horizon):
    rng = np.random.default_rng(seed)
    times = np.cumsum(
        rng.choice([1, 1, 1, 1, 2, 9], 900) * minutes * MINUTE + rng.integers(-9, 9, 900) * 10**6
    )
    split = make_split(
        Signals(times, times.astype(float)), horizon, SETTINGS, RECIPE
    )  # values are times
    parts = split.training
    for rows in (parts.rows, split.test):
        assert np.isin(rows.target, times).all()
        assert (np.abs(rows.target - rows.times - horizon * MINUTE) <= 2.5 * MINUTE).all()
        assert_array_equal(np.nanmax(rows.history, axis=1), rows.times)
        assert np.isin(rows.history[~np.isnan(rows.history)], times).all()
    assert np.isnan(parts.rows.history).any()
    assert parts.rows.target.max() < times[630] <= np.nanmin(split.test.history)
    assert parts.early.target.max() < np.nanmin(parts.validation.history)


@pytest.mark.parametrize("horizon", [0, 30])
def test_changing_later_data_changes_no_earlier_prediction(horizon):
    before = signals(link=0.5)
    cut = int(0.8 * len(before.times))
    later = np.arange(len(before.times)) >= cut
    slots = replace(
        before.slots,
        values=before.slots.values + 9 * later[:, None, None],
        noise=before.slots.noise + later[:, None],
    )
    after = replace(before, mgdl=np.where(later, 400 - before.mgdl, before.mgdl), slots=slots)

    def predictions(data):
        split = make_split(data, horizon, SETTINGS, RECIPE)
        default = default_of(split)
        names = candidates.FORECAST if horizon else candidates.ESTIMATE
        others = [candidates.predict_with(n, split.training.rows, split.test, 2, 0) for n in names]
        predicted = default.predict(split.test)
        return np.array(
            [predicted, *default.interval(split.test, predicted), *others]
        ), split.test.times

    (old, times), (new, _) = predictions(before), predictions(after)
    earlier = times < before.times[cut]
    assert earlier.sum() > 30
    assert_allclose(new[:, earlier], old[:, earlier], rtol=1e-12)
    assert np.abs(new[0] - old[0]).max() > 10


def test_intervals_widen_when_inputs_are_missing():
    split = make_split(signals(), 30, SETTINGS, RECIPE)
    model, hidden = (
        default_of(split),
        hide_blocks(split.test, 0.6, 5, 0),
    )
    whole, gappy = (
        np.diff(model.interval(rows, model.predict(rows)), axis=0) for rows in (split.test, hidden)
    )
    assert gappy.mean() > 1.02 * whole.mean()


def test_blocks_are_hidden_whole_but_for_the_newest_reading():
    times = np.arange(3000) * 5 * MINUTE
    rows = make_examples(Signals(times, np.ones(3000)), RowShape(30, 5, 12, None))[slice(12, None)]
    gaps = np.isnan(hide_blocks(rows, 0.4, 5, 0).history)
    assert_allclose(gaps.mean(axis=0), [0] + [0.4] * 11, atol=0.03)
    assert not np.ptp(gaps[:, 3:].reshape(-1, 3).astype(int), axis=1).any()


def test_a_patient_left_out_does_not_reach_their_own_model():
    cohort = {
        "a": (signals(400, link=1.0), RECIPE, ["x", "y"]),
        "b": (signals(400, seed=1), RECIPE, []),
    }
    # Readings of the last week are a forecast's inputs, so these are moved out of its reach.
    own, place = cohort["a"][0], np.arange(len(cohort["a"][0].times))
    own = replace(own, times=own.times - (place <= 250) * 30 * DAY)
    cohort["a"] = own, RECIPE, ["x", "y"]
    spoilt = replace(own, mgdl=np.where(place < 250, 300.0, own.mgdl))

    def errors(patient, rows):
        return [
            row["rmse_mgdl"] for row in rows if row["patient"] == patient and row["horizon_min"]
        ]

    before = leave_one_out(cohort, SETTINGS)
    after = leave_one_out(cohort | {"a": (spoilt, RECIPE, ["x", "y"])}, SETTINGS)
    assert errors("a", after) == pytest.approx(errors("a", before), rel=1e-6) and errors("a", after)
    assert errors("b", after) != errors("b", before)


def test_a_patient_left_out_is_not_learnt_from_a_copy_of_their_readings(monkeypatch):
    monkeypatch.setattr(candidates, "FORECAST", ("persistence", "impute_ridge"))
    a, b = signals(600), signals(600, seed=1)
    end = Signals(a.times[-400:], a.mgdl[-400:])
    people = {"first_copy": end, "a": a, "second_copy": end, "b": b}
    shared = shared_runs({name: glucose_frame(person) for name, person in people.items()})

    def errors(names, shared):
        rows = leave_one_out({name: (people[name], RECIPE, []) for name in names}, SETTINGS, shared)
        return [row["rmse_mgdl"] for row in rows if row["patient"] == "a" and row["horizon_min"]]

    assert errors(people, shared) == errors(["a", "b"], []) != errors(people, [])
