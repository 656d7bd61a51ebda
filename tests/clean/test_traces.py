"""Copies and rival traces within one file, through `read_glucose`."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.cohort.survey import is_same_person
from cgm_pipeline.data.notes import Notes

import samples
from samples import readings, write
from stages import part, trace_of
from traces import interleaved, later, second_sensor, set_back, stranger


@pytest.fixture
def read(tmp_path):
    def read(series, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = read_glucose(write(tmp_path / "g.csv", samples.table(series)), **options)
        return found, " ".join(str(warning.message) for warning in caught)

    return read


def same(found, series):
    columns = ["time", "glucose_mgdl"]
    return found[columns].to_numpy().tolist() == series[columns].to_numpy().tolist()


@pytest.mark.parametrize(
    ("cadence", "delays"),
    [
        (5, ["3s"]),
        (5, ["45s"]),
        (5, ["150s"]),
        (5, ["3min"]),
        (5, ["4min"]),
        (5, ["1min", "2min"]),
        (15, ["5min"]),
        (1, ["10s"]),
    ],
)
def test_copies_count_once(cadence, delays, read):
    series = readings(minutes=cadence)
    flat = slice(400, 400 + min(60, 300 // cadence))  # and copied too; any longer would be stuck
    series.loc[flat, "glucose_mgdl"] = series["glucose_mgdl"][400]
    found, said = read(interleaved(series, *(later(series[300:], delay) for delay in delays)))
    assert same(found, series)
    assert found.attrs["dropped"] == {"copy of another reading": 300 * len(delays)}
    assert "g.csv" in said and "counts once" in said


@pytest.mark.parametrize("cadence", [1, 2, 2.5, 3, 5, 15])
@pytest.mark.parametrize("kind", ["flat", "calm", "noisy", "gappy"])
def test_one_sensor_keeps_every_reading(cadence, kind):
    rng, series = np.random.default_rng(0), readings(count=3000, minutes=cadence)
    if kind == "gappy":
        series = series[rng.random(3000) < 0.65]
    else:
        series["glucose_mgdl"] = {
            "flat": 100.0,
            "calm": (100 + rng.normal(0, 0.3, 3000).cumsum()).round(),
            "noisy": rng.normal(140, 30, 3000).round(),
        }[kind]
    rows, notes = series.assign(time=series["time"].astype("int64"), censored=False), Notes()
    assert same(trace_of([part("g.csv", rows)], notes), rows)
    assert notes.dropped == {}
    assert ["stuck" in text for text in notes.warnings] == [True] * (kind == "flat")


@pytest.mark.parametrize(("cadence", "delay"), [(5, "0s"), (5, "1min"), (15, "5min"), (15, "7min")])
def test_two_people_are_refused(cadence, delay, read):
    series = readings(minutes=cadence)
    with pytest.raises(
        InputError, match=r"g\.csv: from 2024-03-01 08:.*two people.*patient_column"
    ):
        read(interleaved(series, later(stranger(series), delay)))


def test_two_sensors_are_told_from_two_people(read):
    series = readings()
    with pytest.raises(InputError, match=r"two sensors.*Keep one sensor's rows"):
        read(interleaved(series, second_sensor(series)))


def test_a_stretch_of_another_trace_is_dropped_and_counted(read):
    series = readings()
    found, said = read(interleaved(series, stranger(series)[200:290]))
    assert same(found, series.drop(range(200, 290)))
    assert found.attrs["dropped"] == {"two traces disagree": 180}
    assert "two people. The 180 readings" in said


def test_people_pasted_one_after_the_other_are_not_joined(read):
    series = readings()
    with pytest.raises(InputError, match="two people"):
        read(pd.concat([series, later(stranger(series), "30h")]))


@pytest.mark.parametrize("order", [lambda rows: rows, lambda rows: rows[::-1], interleaved])
def test_a_clock_set_back_is_named(order, read):
    found, said = read(order(set_back(readings(), 300, "6h")))
    assert "clock was set back" in said and "people" not in said
    assert found.attrs["dropped"] == {"two traces disagree": 144}


def test_one_trace_on_two_clocks_is_named(read):
    series = readings()
    with pytest.raises(InputError, match="the same readings on two clocks"):
        read(interleaved(series, later(series, "2h")))


def test_both_passes_of_the_repeated_hour_stay(read):
    series = readings("2023-10-28 12:00", count=300)
    local = series["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Zurich")
    found, said = read(series.assign(time=local.dt.tz_localize(None)), timezone="Europe/Zurich")
    assert same(found, series.assign(time=local))
    assert not said


@given(st.lists(st.lists(st.integers(0, 400), min_size=1, max_size=150), min_size=1, max_size=3))
def test_every_stamp_is_kept_or_counted(files):
    parts = []
    for ticks in files:
        times = np.array(ticks) * 20 * 10**6
        rows = {"time": times, "glucose_mgdl": 100 + times / 10**9, "censored": False}
        parts.append(part("g.csv", pd.DataFrame(rows)))
    notes = Notes()
    times = trace_of(parts, notes)["time"]
    stamps = {time for each in parts for time in each.times}
    assert times.is_monotonic_increasing and times.is_unique and set(times) <= stamps
    assert len(times) + sum(notes.dropped.values()) >= len(stamps)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("Firstname Lastname", "LASTNAME, Firstname", True),
        ("Firstname Lästname", "Firstname M. Lastname", True),
        ("F Lastname", "Firstname Lastnname", True),
        ("xxxx xxxx", "Firstname Lastname", True),
        ("Firstname Lastname", "Othername Lastname", False),
        ("Participant 01", "Participant 02", False),
        ("559", "Lastname", True),
        ("Patient P", "Patient X", False),
        ("Study A", "Study B", False),
        ("PersonA Test", "PersonB Test", False),
    ],
)
def test_names_are_compared_as_people_write_them(one, other, expected):
    assert is_same_person(one, other) == is_same_person(other, one) == expected


def test_a_real_trace_that_appears_twice(shared):
    with pytest.warns(UserWarning, match="counts once"):
        found = read_glucose(shared / "data/t1d-uom/UoMGlucose2301.csv")
    per_day = found.groupby(found["time"].dt.date).size()
    assert per_day.max() <= 290
    assert per_day.tail(25).median() == 288
    assert "two traces disagree" not in found.attrs["dropped"]
