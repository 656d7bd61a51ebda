import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.inputs.splits import make_split
from cgm_pipeline.prediction.models.network import fit_network
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe

from people import default_of


def held_out(mgdl):
    split = make_split(Signals(np.arange(len(mgdl)) * 5 * MINUTE, mgdl), 30, Prediction(), Recipe())
    model = default_of(split)
    predicted = model.predict(split.test)
    return split.test, predicted, *model.interval(split.test, predicted)


def test_the_network_learns_a_product_in_any_units_and_repeats_itself():
    inputs = np.random.default_rng(0).normal(size=(6000, 3))
    target = 50 * inputs[:, 0] * inputs[:, 1]
    inputs = inputs * [1e-4, 1e4, 0] + [0, 1e6, 7]
    first, again = (fit_network(inputs[:5000], target[:5000], seed=1) for _ in range(2))
    predicted = first.predict(inputs[5000:])
    assert np.std(predicted - target[5000:]) < 0.3 * target.std()
    assert_array_equal(again.predict(inputs[5000:]), predicted)
    never_varied = inputs[5000:] + np.array([0, 0, 1e9])
    assert_array_equal(first.predict(never_varied), predicted)


def test_intervals_follow_level_and_roughness_within_the_sensors_range():
    rng, steps = np.random.default_rng(0), np.arange(9000)
    rough = steps // 60 % 2 == 1
    level = 130 * np.exp(0.9 * np.sin(steps / 97))
    mgdl = level * (1 + np.where(rough, 0.12, 0.03) * rng.normal(size=steps.size))
    rows, _, low, high = held_out(mgdl.clip(40, 400))
    width, inside = high - low, (low <= rows.target) & (rows.target <= high)
    is_rough, is_high = rough[rows.times // (5 * MINUTE)], rows.anchor > 130
    assert width[is_rough].mean() > 1.5 * width[~is_rough].mean()
    assert width[is_high].mean() > 1.5 * width[~is_high].mean()
    assert all(0.85 < inside[part].mean() < 0.95 for part in (is_high, ~is_high))
    assert low.min() == 40


@pytest.mark.parametrize("mgdl", [np.full(500, 100.0), np.full(500, 400.0), np.arange(60.0, 460)])
def test_a_trace_without_noise_gets_its_own_course(mgdl):
    rows, predicted, low, high = held_out(mgdl)
    assert np.abs(predicted - rows.target).max() < 0.5
    assert (low <= predicted).all() and (predicted <= high).all() and (high - low).max() < 2
