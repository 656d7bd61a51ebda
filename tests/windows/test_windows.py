import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline import InputError, load_system
from cgm_pipeline.data.units import MINUTE, SECOND
from cgm_pipeline.windows.build import build_system
from cgm_pipeline.windows.plan import Recipe
from cgm_pipeline.windows.rows import choose_rows
from cgm_pipeline.windows.slots import sample_slots
from cgm_pipeline.windows.system import save_system

import samples
from samples import readings, write
from stages import patient_in

ORIGIN = pd.Timestamp("2024-03-01 09:00")


def system_of(data, **options):
    recipe, glucose = Recipe(**options), data.readings
    slots = sample_slots(data, data.inventory.asked, glucose["time"].to_numpy(), recipe)
    return build_system(data, data.inventory.asked, slots, choose_rows(slots, recipe))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return patient_in(samples.patient(tmp_path_factory.mktemp("plain") / "p"))


@pytest.fixture(scope="module")
def clocks(tmp_path_factory):
    """Streams that start apart and have holes, and whose values are their own times in seconds."""
    folder, rng, streams = tmp_path_factory.mktemp("clocks") / "p", np.random.default_rng(0), {}
    write(folder / "glucose.csv", samples.table(readings()))
    for name, hz, late in (("ECGAmplitude", 1, 0.42), ("EcgWaveform", 10, 3.02)):
        seconds = (late + np.arange(3600 * hz) / hz).round(2)
        lines = samples.zephyr(
            ORIGIN + pd.Timedelta(seconds=late), hz, **{name: seconds}
        ).splitlines(True)
        kept = np.repeat(rng.random(90) < 0.9, 40 * hz)
        write(folder / f"{name}.csv", lines[0] + "".join(np.array(lines[1:])[kept]))
        streams[name] = seconds[kept]
    return patient_in(folder, noise_column=None), streams


def first_within(times, start, period):
    later = times[(times > start - 1e-6) & (times < start + period - 1e-6)]
    return later[0] if later.size else np.nan


@given(
    st.lists(st.integers(0, 4000), min_size=1, max_size=8),
    st.integers(1, 6),
    st.sampled_from([1, 5, 12]),
)
@settings(max_examples=25)
def test_slots_are_found_by_timestamp(clocks, ends, slots, window):
    data, streams = clocks
    times, length = ORIGIN.value // 1000 + np.array(ends) * SECOND, window * 60 / slots
    first = sample_slots(data, data.inventory.asked, times, Recipe(window_min=window, slots=slots))
    mean = sample_slots(
        data, data.inventory.asked, times, Recipe(window_min=window, slots=slots, sampling="mean")
    )
    for row, slot in np.ndindex(len(ends), slots):
        start = ends[row] - window * 60 + slot * length
        instant = first_within(streams["ECGAmplitude"], start, 1)
        expected = [first_within(streams["EcgWaveform"], instant, 0.1), instant]
        assert_allclose(first.values[row, slot], expected)
        assert first.recorded[row, slot] == (not np.isnan(expected).any())
        inside = [t[(t >= start) & (t < start + length)] for t in list(streams.values())[::-1]]
        assert_allclose(mean.values[row, slot], [t.mean() if t.size else np.nan for t in inside])


def test_random_sampling_is_seeded_and_stays_in_its_slot(clocks):
    times = ORIGIN.value // 1000 + np.arange(1, 12) * 5 * MINUTE
    a, b, c = (
        sample_slots(
            clocks[0], clocks[0].inventory.asked, times, Recipe(sampling="random", seed=s)
        ).values
        for s in (1, 1, 2)
    )
    assert_array_equal(a, b)
    assert np.nanmean(np.abs(a - c)) > 5
    into_slot = a[:, :, 1] - 60 * np.arange(55).reshape(11, 5)
    assert 0 <= np.nanmin(into_slot) < 10 and 50 < np.nanmax(into_slot) < 60


def test_the_system_is_standardised_masked_by_tuple_and_consistent(plain):
    system = system_of(plain)
    by_feature = system.C.reshape(-1, 2)
    assert system.C.shape == (48, 10)
    assert_allclose([by_feature.mean(0), by_feature.std(0)], [[0, 0], [1, 1]], atol=1e-12)
    assert_array_equal(system.mask[:, ::2], system.mask[:, 1::2])
    assert_allclose(system.g_hat, system.C @ np.linalg.pinv(system.C) @ system.g)
    assert 0.6 < system.p < 0.8


def test_a_share_to_reject_sets_the_threshold(tmp_path):
    noise = np.random.default_rng(0).uniform(0.001, 0.1, 4 * 3600)
    data = patient_in(samples.patient(tmp_path / "p", ECGNoise=noise))
    assert system_of(data, reject_share=0.4).p == pytest.approx(0.6, abs=0.01)


def test_any_columns_in_any_case_and_gaps_alone_as_the_mask(tmp_path):
    heart = np.random.default_rng(0).choice([0, 60, 70, 80, 90, 95, 99], 4 * 3600)
    data = patient_in(
        samples.patient(tmp_path / "p", HR=heart), features=["hr", "ECGWAVEFORM"], noise_column=None
    )
    system = system_of(data, slots=3)
    assert system.features == ["HR", "EcgWaveform"]
    assert_array_equal(system.mask, ~np.isnan(system.C))
    assert 0.7 < system.p < 0.95


def test_two_tables_at_different_rates_with_a_quality_where_low_is_bad(tmp_path):
    write(tmp_path / "p/cgm.csv", samples.table(readings()))
    rng = np.random.default_rng(0)
    for name, step in (("pulse", "1min"), ("skin", "10s")):
        times = pd.date_range(ORIGIN, "2024-03-01 15:00", freq=step)
        rows = pd.DataFrame({"t": times, name: rng.normal(size=len(times)), "q": times.minute % 5})
        write(tmp_path / f"p/{name}.csv", rows.to_csv(index=False))
    mappings = [
        {"time": "t", "features": "pulse", "quality": {"column": "q", "bad": "low"}},
        {"time": "t", "features": "skin"},
    ]
    data = patient_in(tmp_path / "p", wearables=mappings)
    assert system_of(data, threshold=2).mask[:, ::2].mean(axis=0).tolist() == [0, 0, 1, 1, 1]
    with pytest.raises(InputError, match="no default threshold"):
        system_of(data)
    with pytest.raises(InputError, match="Set window_min to 10 or more"):
        system_of(data, slots=10)


def test_empatica_in_utc_beside_a_local_cgm(tmp_path):
    write(tmp_path / "p/cgm.csv", samples.dexcom(readings()))
    start, rng = pd.Timestamp(ORIGIN, tz="America/New_York").timestamp(), np.random.default_rng(0)
    for name, hz in (("HR", 1), ("EDA", 4), ("TEMP", 4)):
        write(
            tmp_path / f"p/{name}.csv", "\n".join(map(str, [start, hz, *rng.random(7200 * hz), ""]))
        )
    write(tmp_path / "p/tags.csv", "")
    assert "Set timezone" in patient_in(tmp_path / "p").inventory.problem.remedy
    system = system_of(patient_in(tmp_path / "p", timezone="America/New_York"))
    assert (system.features, system.C.shape) == (["EDA", "HR", "TEMP"], (24, 15))
    assert str(system.times[0]) == "2024-03-01 09:05:00-05:00"


def test_a_saved_system_comes_back_whole(plain, tmp_path):
    system = system_of(plain)
    save_system(system, tmp_path / "system.parquet")
    for name, value in vars(load_system(tmp_path / "system.parquet")).items():
        assert_array_equal(value, getattr(system, name))
