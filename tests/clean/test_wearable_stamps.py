"""Stamps and repeats never change a wearable's numbers in silence."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgm_pipeline import InputError, read_wearable
from cgm_pipeline.clean.wearables import cleaned
from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Stamping, Stream, from_memory, joined
from cgm_pipeline.ecg.rhythm import device_intervals, measure_rhythm
from cgm_pipeline.files import document, grid

START = pd.Timestamp("2024-05-14 09:00")
LONDON = "Europe/London"
AUTUMN = pd.date_range("2023-10-28 19:00", periods=900, freq="min", tz="UTC")

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["whole", "in pieces"])
def read(request, tmp_path, monkeypatch):
    """Reads columns as a file, and gives its table and its warnings. A large file is in pieces."""

    def read(columns, sep=",", **settings):
        size = (tmp_path / "file.csv").write_text(
            pd.DataFrame(columns).to_csv(sep=sep, index=False)
        )
        if request.param == "in pieces":
            monkeypatch.setattr(document, "grid_chunks", partial(grid.grid_chunks, size=size // 5))
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            table = read_wearable(tmp_path / "file.csv", **settings)
        return table, " ".join(str(warning.message) for warning in said)

    return read


@pytest.fixture
def watch(read):
    def watch(times, hr, **settings):
        mapping = {"time": "time", "features": ["hr"]}
        return read({"time": times, "hr": hr}, wearables=[mapping], **settings)

    return watch


def at(seconds):
    return START + pd.to_timedelta(np.round(seconds, 6), "s")


def seconds_of(table):
    return (table["time"] - START).dt.total_seconds().to_numpy()


@pytest.mark.parametrize("late_s", [0, 17], ids=["same stamps", "other stamps"])
def test_a_clock_set_back_keeps_its_first_pass(watch, late_s):
    seconds = np.r_[np.arange(540) * 60, np.arange(360, 600) * 60 + late_s]
    table, said = watch(at(seconds), np.repeat([60, 100], [540, 240]))
    assert "set back 3 h" in said
    assert table["hr"].tolist() == [60] * 540 + [100] * (60 + bool(late_s))
    assert sum(table.attrs["dropped"].values()) == 780 - len(table)


def test_a_clock_set_back_is_seen_after_sorting(watch):
    minutes, hr = np.r_[np.arange(60), np.arange(30, 90)], np.repeat([60, 100], 60)
    order = np.argsort(minutes, kind="stable")
    table, said = watch(at(60 * minutes[order]), hr[order])
    assert "set back 30 min" in said
    assert table["hr"].tolist() == [60] * 60 + [100] * 30


@pytest.mark.parametrize(
    "rows",
    [
        np.r_[0:400, 250:600],
        np.r_[300:600, 0:300],
        np.r_[599:-1:-1],
        np.repeat(np.r_[0:600], 2),
        np.r_[0:50, 500, 50:500, 501:600],
        np.random.default_rng(0).permutation(600),
    ],
    ids=["exports overlap", "days swapped", "newest first", "doubled", "one astray", "shuffled"],
)
def test_copies_and_the_order_of_rows_change_nothing(watch, rows):
    hr = 60 + np.arange(600) % 37
    table, said = watch(at(60 * rows), hr[rows])
    assert (table["hr"].tolist(), said) == (hr.tolist(), "")
    assert sum(table.attrs["dropped"].values()) == rows.size - 600


def test_one_measure_listed_after_another_is_no_clock_set_back(read):
    values, blank = np.arange(60.0, 100), np.full(40, np.nan)
    columns = {"time": at(np.tile(60 * np.arange(40), 2))}
    columns |= {"a": np.r_[values, blank], "b": np.r_[blank, values]}
    table, said = read(columns, wearables=[{"time": "time", "features": ["a", "b"]}])
    assert (table["a"].tolist(), table["b"].tolist(), said) == ([*values], [*values], "")


def test_stamps_that_lost_their_seconds_are_averaged_with_a_warning(watch):
    table, said = watch(at(np.arange(600) // 6 * 60), np.resize([60, 70, 80], 600))
    assert table["hr"].tolist() == [70] * 100
    assert "500 of its 600 rows repeat a timestamp" in said


@pytest.mark.parametrize("put_right_at", [900, 700], ids=["never", "next morning"])
def test_a_clock_that_runs_on_in_autumn(watch, put_right_at):
    shown = AUTUMN.tz_localize(None) + pd.to_timedelta(1 * (np.arange(900) < put_right_at), "h")
    table, said = watch(shown, 70, timezone=LONDON)
    assert "missed a daylight-saving change" in said
    assert table["time"].tolist() == AUTUMN.tolist()


def test_a_clock_that_follows_the_autumn_change(watch):
    shown = AUTUMN.tz_convert(LONDON).tz_localize(None)
    table, said = watch(shown, 70, timezone=LONDON)
    assert (table["time"].tolist(), said) == (AUTUMN.tolist(), "")
    table, said = watch(shown.sort_values(), 70, timezone=LONDON)
    assert table["time"].iloc[-1] == AUTUMN[-1]
    assert "missed" not in said
    table, said = watch(shown, np.arange(900))
    assert table["hr"].tolist() == np.flatnonzero(~shown.duplicated()).tolist()
    assert "daylight" in said


RR = (800 + 60 * np.sin(0.5 * np.arange(600)) + 50 * np.sin(0.04 * np.arange(600))).round()
RR[100:102] = 800  # two true beats may be equal
BEATS_S = RR.cumsum() / 1000


def rmssd_ms(table, column):
    intervals = device_intervals(seconds_of(table), table[column].to_numpy())
    return measure_rhythm(intervals, BEATS_S[-1]).rmssd_ms


@pytest.fixture
def strap(read):
    def strap(arrivals_s, intervals):
        stamps = at(arrivals_s).strftime("%Y-%m-%dT%H:%M:%S.%f")
        return read({"Phone timestamp": stamps, "RR-interval [ms]": intervals.astype(int)}, ";")

    return strap


@pytest.mark.parametrize("arrivals", [BEATS_S, np.ceil(BEATS_S)], ids=["by beat", "by packet"])
@pytest.mark.parametrize("copies", [2, 3])
def test_beats_listed_again_count_once(strap, arrivals, copies):
    table, said = strap(arrivals.repeat(copies), RR.repeat(copies))
    assert table["RtoR"].tolist() == RR.tolist()
    assert "more than once" in said


def test_beats_listed_twice_after_a_reconnection_count_once(strap):
    rows = np.r_[0:300, np.arange(300, 600).repeat(2)]
    assert strap(BEATS_S[rows], RR[rows])[0]["RtoR"].tolist() == RR.tolist()


def test_a_paced_heart_has_no_copies(strap):
    table, said = strap(np.ceil(0.5 * np.arange(1, 401)), np.full(400, 500))
    assert (len(table), said) == (400, "")


def test_two_straps_in_one_file_are_refused(strap):
    with pytest.raises(InputError, match="add up to far more time"):
        strap(BEATS_S.repeat(2), np.column_stack([RR, RR + 7]).ravel())


@pytest.mark.parametrize("arrivals", [BEATS_S, np.ceil(BEATS_S)], ids=["by beat", "by packet"])
def test_variability_is_not_measured_across_a_lost_packet(strap, arrivals):
    kept = ~np.isin(arrivals, np.unique(arrivals)[7::13])
    table, said = strap(arrivals[kept], RR[kept])
    true = np.sqrt(np.mean(np.diff(RR)[kept[1:] & kept[:-1]] ** 2))
    assert rmssd_ms(table, "RtoR") == pytest.approx(true, abs=0.1)
    assert "beats are missing" in said


def test_a_late_burst_keeps_its_order_and_its_times(strap):
    arrivals = np.ceil(BEATS_S)
    table, said = strap(np.where((arrivals > 20) & (arrivals < 45), 45, arrivals), RR)
    assert (table["RtoR"].tolist(), said) == (RR.tolist(), "")
    assert seconds_of(table) == pytest.approx(BEATS_S, abs=0.1)


@pytest.mark.parametrize("unit", [1, 1000], ids=["ms", "s"])
@pytest.mark.parametrize("packet_s", [1, 5, 60])
def test_a_table_of_intervals_stamped_by_packet(read, packet_s, unit):
    columns = {"time": at(np.ceil(BEATS_S / packet_s) * packet_s), "ibi": RR / unit + 1e-4}
    table, _ = read(columns, wearables=[{"time": "time", "features": ["ibi"]}])
    assert table["ibi"].to_numpy() == pytest.approx(RR / unit + 1e-4)
    assert rmssd_ms(table, "ibi") == pytest.approx(np.sqrt(np.mean(np.diff(RR) ** 2)), abs=0.1)


FRAME, HZ = 73, 130.1
SAMPLES = np.arange(80 * FRAME)
JITTER_S = np.random.default_rng(0).uniform(-0.03, 0.03, 80).repeat(FRAME)
FRAME_ENDS_S = (SAMPLES // FRAME * FRAME + FRAME - 1) / HZ


@pytest.mark.parametrize(
    "stamps",
    [SAMPLES / HZ + JITTER_S, FRAME_ENDS_S + JITTER_S, FRAME_ENDS_S + SAMPLES % FRAME * 2e-5],
    ids=["jitter", "one stamp a frame", "stamps of arrival"],
)
@pytest.mark.parametrize("lost_frames", [[], [35]], ids=["unbroken", "a frame lost"])
def test_frames_of_an_ecg_are_spaced_evenly(read, stamps, lost_frames):
    kept = ~np.isin(SAMPLES // FRAME, lost_frames)
    table, said = read({"time": at(stamps[kept]).as_unit("ns").asi8, "ecg": SAMPLES[kept]})
    assert table["ecg"].tolist() == SAMPLES[kept].tolist()
    assert seconds_of(table) == pytest.approx(SAMPLES[kept] / HZ, abs=0.03)
    steps = np.diff(seconds_of(table))
    assert np.count_nonzero(np.abs(steps * HZ - 1) > 0.005) == len(lost_frames)
    assert "frame by frame" in said


def test_a_mapped_ecg_stamped_by_frame_is_not_averaged(read):
    columns = {"time": at(FRAME_ENDS_S), "ecg": SAMPLES}
    table, _ = read(columns, wearables=[{"time": "time", "features": ["ecg"]}])
    assert seconds_of(table) == pytest.approx(SAMPLES / HZ, abs=1e-3)


@pytest.mark.parametrize("phone_too", [True, False])
@pytest.mark.parametrize("first", [0, 1300, SAMPLES.size - 146])
def test_scrambled_stamps_are_mended(read, phone_too, first):
    seconds = SAMPLES / HZ
    scrambled = seconds.copy()
    scrambled[first : first + 146] += np.random.default_rng(0).uniform(-400, 800, 146)
    columns = {
        "Phone timestamp": at(scrambled if phone_too else seconds).strftime("%Y-%m-%dT%H:%M:%S.%f"),
        "sensor timestamp [ns]": 599_616 * 10**12 + (1e9 * scrambled).astype(int),
        "ecg [uV]": SAMPLES,
    }
    table, said = read(columns, ";")
    assert (1000 * table["ecg"]).round().tolist() == SAMPLES.tolist()
    assert seconds_of(table) == pytest.approx(seconds, abs=2e-3)
    assert "146 stray timestamps" in said or not phone_too


def test_an_interval_held_beside_other_measures_is_not_taken_for_beats(read):
    columns = {"time": at(np.arange(2400) // 4), "ibi": RR.repeat(4), "eda": np.arange(2400)}
    table, _ = read(columns, wearables=[{"time": "time", "features": ["ibi", "eda"]}])
    assert seconds_of(table).tolist() == list(range(600))


def after_cleaning(times, values, column, stamping, pieces=1, zone=None):
    parts = [
        Batch(times, {column: values}).rows(rows)
        for rows in np.array_split(np.arange(times.size), pieces)
    ]
    stream = Stream(("file",), "kind", [column], from_memory(parts), stamps=stamping)
    notes = Notes()
    return list(cleaned(stream, Reading(timezone=zone)).read([column], notes)), notes


def test_a_synced_clock_is_not_taken_to_run_on():
    shown = AUTUMN.tz_convert(LONDON).tz_localize(None).unique().as_unit("us").asi8
    batches, notes = after_cleaning(shown, np.ones(840), "hr", Stamping.SYNCED, zone=LONDON)
    assert joined(batches).times[-1] == AUTUMN[-1].value // 1000
    assert "daylight saving repeats" in notes.warnings[0]


STRETCHES = st.tuples(
    st.integers(-4000, 4000), st.sampled_from([0, 0.004, 0.8, 60, -60]), st.integers(1, 300)
)


@settings(max_examples=80)
@given(
    st.lists(STRETCHES, min_size=1, max_size=5),
    st.sampled_from(["hr", "ibi", "ecg"]),
    st.integers(1, 4),
    st.sampled_from([None, LONDON]),
)
def test_every_row_is_kept_or_counted(stretches, column, pieces, zone):
    steps = np.concatenate([[jump, *[step] * (size - 1)] for jump, step, size in stretches])
    times = pd.Timestamp("2023-10-29 00:30").value // 1000 + (1e6 * steps.cumsum()).astype(int)
    times[7::50] = NO_TIME
    values = np.random.default_rng(0).uniform(700, 900, times.size)
    try:
        batches, notes = after_cleaning(times, values, column, Stamping.WRITTEN, pieces, zone)
    except InputError:
        assert column == "ibi"
        return
    assert sum(batch.times.size for batch in batches) + sum(notes.dropped.values()) == times.size
    assert all(np.abs(batch.times - times[0]).max() < 3 * 86_400e6 for batch in batches)
