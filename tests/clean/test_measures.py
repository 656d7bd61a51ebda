"""The vocabulary, and amounts that several devices counted."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgm_pipeline.clean.amounts import counted_once
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.formats.measure_names import measure_named, read_title

HEADERS = {
    "heart_rate": ["HR", "HeartRate", "Heart Rate (count/min)", "Value (bpm)", "pulse_rate_bpm"],
    "steps": ["StepTotal", "step_count", "Steps (count)", "fitbit_steps", "Schritte"],
    "activity": ["METs", "Intensity", "Vector Magnitude", "activity_counts"],
    "rmssd": ["RMSSD [ms]", "prv_rmssd_ms"],
    "eda": ["EDA (µS)", "eda_scl_usiemens", "basis_gsr"],
    "skin_temperature": ["Skin Temp (°F)", "temperature_celsius"],
    "stress": ["stress_level_value"],
    "energy": ["Calories (Activity)", "active_Kcal"],
    "spo2": ["SpO2 (%)"],
    None: ["resting_heart_rate", "max HR", "hr_zone", "step goal", "room temperature", "", "value"],
}


@pytest.mark.parametrize(("name", "headers"), HEADERS.items())
def test_a_whole_header_names_a_measure(name, headers):
    assert [measure_named(header) for header in headers] == [MEASURES.get(name)] * len(headers)


@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_goes_by_its_own_name(name):
    assert measure_named(name) is MEASURES[name]


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("P01_heartrate_seconds_20240101", "heart_rate"),
        ("Heart Rate.xlsx", "heart_rate"),
        ("heart_rate_variability", "hrv"),
        ("minuteStepsNarrow_merged", "steps"),
        ("SpO2 2024", "spo2"),
        ("resting_heart_rate", None),
        ("steps and stress", None),
        ("MET01", None),
    ],
)
def test_a_title_names_one_measure_or_none(title, name):
    named = read_title(title)
    assert (named and named.measure.name) == name


def counted(rows):
    starts, ends, ranks, steps = map(np.array, zip(*rows, strict=True))
    batch = Batch(starts * MINUTE, {"steps": steps.astype(float)}, ranks=ranks)
    return counted_once(replace(batch, lengths=(ends - starts) * MINUTE), ["steps"], Notes())


def test_a_phone_adds_only_what_the_watch_missed():
    found = counted([(0, 4, 0, 100), (2, 6, 1, 80), (0, 4, 1, 90), (0, 4, 0, 100), (20, 30, 1, 60)])
    assert (found.times // MINUTE).tolist() == [0, 2, 20, 25]
    assert found.values["steps"].tolist() == [100, 40, 30, 30]


def test_blocks_of_any_size_give_the_same(monkeypatch):
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 3000, 200)
    ends, ranks = starts + rng.integers(0, 200, 200), rng.integers(0, 3, 200)
    rows = list(zip(starts, ends, ranks, rng.integers(1, 99, 200), strict=True))
    whole = counted(rows)
    monkeypatch.setattr("cgm_pipeline.clean.amounts.BLOCK_ROWS", 15)
    assert counted(rows).times.tolist() == whole.times.tolist()
    assert counted(rows).values["steps"] == pytest.approx(whole.values["steps"])


@given(st.sets(st.tuples(st.integers(0, 60), st.integers(1, 20)), min_size=1, max_size=12))
def test_devices_that_agree_on_a_pace_count_each_minute_once(spans):
    rows = [(at, at + length, rank, 10 * length) for rank, (at, length) in enumerate(sorted(spans))]
    minutes = {minute for start, end, *_ in rows for minute in range(start, end)}
    assert counted(rows).values["steps"].sum() == pytest.approx(10 * len(minutes))
