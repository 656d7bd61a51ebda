"""Measures in slots: sums and means, silence as zero, bursts, and files that overlap."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline import make_system, read_glucose, read_wearable
from cgm_pipeline.windows.plan import Masking
from cgm_pipeline.windows.rows import choose_rows, noise_distribution
from cgm_pipeline.windows.slots import Slots

from samples import readings
from stages import patient_in
from watches import person, watch, workouts

GLUCOSE = readings(count=576)


def in_units(system):
    """rows × slots × features, with the standardisation undone."""
    values = system.C.reshape(len(system.C), -1, system.tuple_size)
    return values * system.scaling["feature_std"] + system.scaling["feature_mean"]


@pytest.mark.parametrize("seed", range(3))
def test_a_slot_takes_the_mean_of_a_rate_and_the_sum_of_a_count(seed):
    rng = np.random.default_rng(seed)
    pulse = watch("10s", seed=seed, columns=["heart_rate"]).sample(frac=0.7, random_state=seed)
    steps = watch("1min", seed=seed, columns=["steps"])
    system = make_system(GLUCOSE, [pulse, steps], window_min=15, slots=3)
    assert system.features == ["heart_rate", "steps"]
    for row in rng.integers(5, len(system.C), 10):
        edges = system.times[row] - pd.to_timedelta([15, 10, 5, 0], "min")
        for slot in range(3):
            rates, counts = (
                t[t["time"].between(*edges[slot : slot + 2], "left")] for t in (pulse, steps)
            )
            expected = rates["heart_rate"].mean(), counts["steps"].sum()
            assert_allclose(in_units(system)[row, slot], expected, atol=1e-9)


def test_silence_is_no_steps_only_from_a_device_that_writes_no_zeros():
    table = watch()
    pulse, steps = table[["time", "heart_rate"]], table[["time", "steps"]]
    dense, sparse = (
        make_system(GLUCOSE, [pulse, own]) for own in (steps, steps[steps["steps"] > 0])
    )
    assert_allclose(sparse.C, dense.C)
    holed = make_system(GLUCOSE, [pulse, steps.drop(index=range(0, len(steps), 50))])
    assert holed.p == pytest.approx(dense.p - 0.02, abs=0.003)


@pytest.mark.parametrize("settings", [{}, {"sampling": "first"}, {"sampling": "random"}])
@pytest.mark.parametrize("features", [None, "heart_rate"])
def test_a_watch_that_is_fast_in_workouts_still_gives_the_whole_day(features, settings):
    system = make_system(GLUCOSE, workouts(), features=features, window_min=30, slots=3, **settings)
    assert len(system.C) > 540
    assert system.scaling["feature_mean"][0] == pytest.approx(72, abs=1.5)


def test_the_reported_watch_with_workouts(shared, tmp_path):
    shutil.unpack_archive(shared / "data/wearables/faults/watch_fast_in_workouts.zip", tmp_path)
    table = read_wearable(
        tmp_path / "001/watch.csv", wearables=[{"time": "time", "features": "hr"}]
    )
    system = make_system(read_glucose(tmp_path / "001/glucose.csv"), table, window_min=30, slots=3)
    assert len(system.C) == pytest.approx(860, abs=5)
    assert system.scaling["feature_mean"][0] == pytest.approx(72, abs=2)


def test_files_that_overlap_count_each_step_once(tmp_path):
    table = watch(columns=["steps"])
    coarse = table.set_index("time").resample("15min").sum().reset_index()
    folder = person(tmp_path / "p", early=table[:2000], late=table[1000:], quarters=coarse)
    data = patient_in(folder)
    assert_array_equal(data.measures["steps"]["value"], table["steps"])


def test_a_table_that_is_read_from_a_file_gives_the_system_of_its_rows(tmp_path):
    folder = person(tmp_path, watch=watch("5min"))
    read = make_system(
        GLUCOSE, read_wearable(folder / "watch.csv"), features=["heart_rate", "steps"]
    )
    assert_allclose(read.C, make_system(GLUCOSE, watch("5min")).C)


@pytest.mark.parametrize("bad", ["high", "low"])
@pytest.mark.parametrize("threshold", [0, 0.31, 0.5, 1])
def test_no_bin_of_the_histogram_crosses_the_threshold(bad, threshold):
    noise = np.random.default_rng(0).integers(0, 401, (400, 5)) / 400
    slots = Slots(np.ones((400, 5, 1)), np.ones((400, 5), bool), noise, "level", bad)
    found = noise_distribution(slots, choose_rows(slots, Masking(threshold=threshold)))
    edges, below, above = np.array(found.edges), found.kept, found.hidden
    below, above = (below, above) if bad == "high" else (above, below)
    assert (edges[1:][np.flatnonzero(below)] <= threshold).all()
    assert (edges[:-1][np.flatnonzero(above)] >= threshold).all()
    assert sum(below) + sum(above) == noise.size
