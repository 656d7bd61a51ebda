"""The repeated hour, flights west, and a second uploader's copies."""

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.data.notes import Notes

import samples
from exports import lines
from samples import NAME, SERIAL, write
from stages import part, trace_of
from traces import heard, interleaved, later, live, read_series, set_back, stranger

ZONE = "America/New_York"
CLARITY = (
    "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Device Info,"
    "Source Device ID,Glucose Value (mg/dL),Insulin Value (u),Carb Value (grams),Duration,"
    "Glucose Rate of Change (mg/dL/min),{},{}"
)


def values(series):
    return series["glucose_mgdl"].tolist()


def autumn(minutes):
    """A night on the wall clock, and which of its readings are the repeated hour's second pass."""
    series = live(1440 // minutes, minutes, start="2024-11-02 18:07")
    local = series["time"].dt.tz_localize("UTC").dt.tz_convert(ZONE).dt.tz_localize(None)
    return series.assign(time=local), local.duplicated()


def clarity(series, names=("Transmitter Time (Long Integer)", "Transmitter ID")):
    """The series' index counts the transmitter's periods."""
    rows = [
        (1, time.isoformat(), "EGV", "", "", "", "", mgdl, "", "", "", "", 300 * number, SERIAL)
        for number, time, mgdl in series.itertuples()
    ]
    return lines([CLARITY.format(*names).split(","), (0, "", "FirstName", "", NAME), *rows])


ORDERS = {
    "as taken": lambda series: series,
    "sorted": interleaved,
    "newest first": lambda series: series.sort_values("time", ascending=False, kind="stable"),
    "shuffled": lambda series: series.sample(frac=1, random_state=0),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("minutes", [5, 15])
def test_the_repeated_hour_is_never_averaged(minutes, order, tmp_path):
    series, is_second = autumn(minutes)
    found, said = read_series(tmp_path, ORDERS[order](series))
    assert values(found) == values(series[~is_second])
    assert "daylight saving" in said and "set timezone" in said
    found, _ = read_series(tmp_path, ORDERS[order](series), timezone=ZONE)
    assert values(found) == values(series)
    assert set(found["time"].diff().dropna()) == {pd.Timedelta(minutes=minutes)}


def test_a_pass_of_the_repeated_hour_may_have_gaps(tmp_path):
    series, is_second = autumn(5)
    series = series.drop([is_second.idxmax() - 9, is_second.idxmax() + 6])
    found, _ = read_series(tmp_path, interleaved(series), timezone=ZONE)
    assert values(found) == values(series)


@pytest.mark.parametrize(
    "names", [("Transmitter Time", "Transmitter ID"), ("Senderzeit", "Sender")]
)
def test_the_transmitters_time_orders_the_passes(names, tmp_path):
    series, _ = autumn(5)
    series["glucose_mgdl"] = np.random.default_rng(0).integers(70, 200, len(series))
    path = write(tmp_path / "g.csv", clarity(ORDERS["shuffled"](series), names))
    found, said = heard(read_glucose, path, timezone=ZONE)
    assert values(found) == values(series) and not said
    assert list(found.columns) == ["time", "glucose_mgdl", "censored"]


def flight(hours, minutes):
    """The trace jumps where the clock does, so that only the file can say that it is one person."""
    series = live(5 * 1440 // minutes, minutes)
    row = len(series) // 2
    series.loc[row:, "glucose_mgdl"] = stranger(series)["glucose_mgdl"]
    return set_back(series, row, f"{hours}h")


@pytest.mark.parametrize("order", ["as taken", "sorted"])
@pytest.mark.parametrize(("export", "minutes"), [(samples.libre, 15), (clarity, 5)])
def test_one_serial_number_makes_a_long_overlap_a_flight(export, minutes, order, tmp_path):
    path = write(tmp_path / "g.csv", export(ORDERS[order](flight(17, minutes))))
    found, said = heard(read_glucose, path)
    assert "clock was set back" in said and "people" not in said and SERIAL not in said
    assert found.attrs["dropped"]["two traces disagree"] == 2 * 17 * 60 // minutes


def test_one_serial_number_does_not_join_two_people_over_days(tmp_path):
    series = live(400, 15)
    path = write(tmp_path / "g.csv", samples.libre(pd.concat([series, stranger(series)])))
    with pytest.raises(InputError, match="two people"):
        read_glucose(path)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("first_s", "last_s", "tolerance"),
    [(40, 70, 0), (0, 140, 0), (-100, 100, 0.002), (20, 240, 0.02)],
)
def test_copies_that_drift_and_have_gaps_count_once(first_s, last_s, tolerance, seed, tmp_path):
    """Beside a gap, a late copy cannot always be told from a next reading of the same value."""
    rng, series = np.random.default_rng(seed), live(864, seed=seed)
    delays = np.linspace(first_s, last_s, 864) + rng.integers(-5, 6, 864)
    copy = series.assign(time=series["time"] + pd.to_timedelta(delays.round(), "s"))
    kept = [each[np.repeat(rng.random(216) < 0.8, 4)] for each in (series, copy)]
    found, said = read_series(tmp_path, interleaved(*kept))
    right = series.loc[kept[0].index.union(kept[1].index)]
    assert len(found) == pytest.approx(len(right), rel=tolerance, abs=0)
    assert np.mean(values(found)) == pytest.approx(np.mean(values(right)), rel=tolerance / 5)
    assert "counts once" in said


@pytest.mark.parametrize("minutes", [5, 15])
def test_a_diarys_repeats_of_the_last_reading_go_unlabelled_too(minutes, tmp_path):
    series = live(500, minutes)
    quoted = [later(series[::37], "130s"), later(series[::74], "200s")]
    found, _ = read_series(tmp_path, interleaved(series, *quoted))
    assert values(found) == values(series)


def test_two_values_at_one_time_are_not_averaged_in_silence(tmp_path):
    series = set_back(live(200, 15, start="2024-07-23 20:34"), 22, "1h")
    found, said = read_series(tmp_path, interleaved(series))
    assert "pair (4)" in said and "clock" in said and "daylight saving" not in said
    assert found.attrs["dropped"] == {}


def test_a_trace_split_into_two_overlapping_exports_is_the_same_trace():
    rng, series = np.random.default_rng(0), live(900)
    rows = series.assign(time=series["time"].astype("int64"), censored=False)
    for start, stop in np.sort(rng.integers(1, 900, (10, 2))):
        parts = [part("a.csv", rows[:stop]), part("b.csv", rows[start:])]
        assert trace_of(parts, Notes())[rows.columns].equals(rows)
