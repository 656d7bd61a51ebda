from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgm_pipeline import InputError
from cgm_pipeline.cohort.selection import select
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.selection import BEAT_COLUMNS, Channel
from cgm_pipeline.data.stream import Batch, Stream
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.ecg.features import ecg_features
from cgm_pipeline.ecg.slots import measure_slots, require_heartbeat

from hearts import ecg, steady_beats

SIGNAL = ecg(steady_beats(100), 100)
TIMES = np.arange(SIGNAL.size) * 4000
STARTS = np.array([0, 20, 40, 45, 20, 80, 200]) * SECOND  # overlapping, repeated and unrecorded
QTC = [Channel("strap", "qtc_ms", "ecg")]


def measured(parts, channels=QTC, starts=STARTS, seconds=20):
    batches = (Batch(times, {channels[0].source: values}) for times, values in parts)
    return measure_slots(batches, channels, starts, starts + seconds * SECOND)


WHOLE = measured([(TIMES, SIGNAL)])


def test_slots_match_the_function_on_arrays():
    expected = ecg_features(SIGNAL, 250, 20).iloc[[0, 1, 2, 1, 4]].to_numpy()
    assert WHOLE.loc[[0, 1, 2, 4, 5], list(BEAT_COLUMNS)].to_numpy().tolist() == expected.tolist()
    assert WHOLE["recorded"].tolist() == [True] * 6 + [False]


@settings(max_examples=15)
@given(st.sets(st.integers(1, SIGNAL.size - 1) | st.sampled_from([4999, 5000, 5001]), max_size=30))
def test_results_are_the_same_wherever_the_chunks_fall(cuts):
    parts = [(TIMES[a:b], SIGNAL[a:b]) for a, b in pairwise([0, *sorted(cuts), None])]
    pd.testing.assert_frame_equal(measured(parts), WHOLE, check_exact=True)


def test_overlapping_recordings_count_once():
    parts = [(TIMES[:12_000], SIGNAL[:12_000]), (TIMES[3000:], SIGNAL[3000:])]
    pd.testing.assert_frame_equal(measured(parts), WHOLE, check_exact=True)


def test_later_signal_changes_no_slot():
    changed = measured([(TIMES, np.where(TIMES < 60 * SECOND, SIGNAL, -9 * SIGNAL[::-1]))])
    pd.testing.assert_frame_equal(changed[:3], WHOLE[:3], check_exact=True)
    assert not changed.iloc[3].equals(WHOLE.iloc[3])


def test_missing_rows_are_a_gap_and_rounded_stamps_are_not():
    signal = ecg(steady_beats(20), 20, 360)
    times = np.round(np.arange(signal.size) / 0.36).astype(int) * 1000
    kept = (times < 8 * SECOND) | (times > 11.3 * SECOND)
    row = measured([(times[kept], signal[kept])]).iloc[0]
    assert row["sample_hz"] == pytest.approx(360, abs=0.1)
    assert row["heart_rate_bpm"] == pytest.approx(70, abs=0.5)
    assert 0.7 < row["beat_quality"] < 0.9


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_devices_intervals_are_not_joined_across_a_break(unit):
    seconds = np.repeat([0.8, 0.8, 0.86], 24) + np.resize([0.01, -0.01], 72)
    ends = (seconds.cumsum() * SECOND).astype(int)
    kept = np.r_[0:40, 52:72]
    channels = [Channel("band", "rmssd_ms", "IBI")]
    row = measured([(ends[kept], unit * seconds[kept])], channels, STARTS[:1], 60).iloc[0]
    assert row["rmssd_ms"] == pytest.approx(20)
    assert row["heart_rate_bpm"] == pytest.approx(60 / seconds[kept].mean())
    assert row["beat_quality"] == pytest.approx(0.84, abs=0.01)
    assert np.isnan(row["qt_ms"])


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ((TIMES, np.random.default_rng(0).normal(size=TIMES.size)), "no heartbeat was found"),
        ((TIMES[::25], SIGNAL[::25]), "10 samples a second"),
        ((TIMES, ecg(steady_beats(100), 100, t_height=0)), "qtc_ms could never be measured"),
    ],
)
def test_nothing_to_measure_is_said_plainly(part, message):
    with pytest.raises(InputError, match=message):
        require_heartbeat(measured([part]), QTC, "patient")


def selected(streams, **settings):
    recordings = [Stream((kind,), kind, names, None) for kind, names in streams.items()]
    return select(recordings, Reading(**settings), "patient")


def test_the_waveform_is_preferred_and_its_quality_masks():
    streams = {"zephyr_rr": ["RtoR"], "zephyr_ecg": ["EcgWaveform"], "zephyr_summary": ["ECGNoise"]}
    selection = selected(streams, features=["Heart_Rate_BPM", "qtc_ms"])
    assert selection.noise == Channel("zephyr_ecg", "beat_quality", "EcgWaveform")
    assert selection.noise_bad == "low"
    assert [selection.columns(kind) for kind in streams] == [[], ["EcgWaveform"], []]
    assert selected(streams, **selection.as_settings()) == selection
    assert selected(streams, features=["zephyr_rr.rmssd_ms"]).columns("zephyr_rr") == ["RtoR"]


def test_a_files_own_column_wins_over_a_beat_feature():
    selection = selected({"table1": ["rmssd_ms", "ecg"]}, features=["rmssd_ms"])
    assert (selection.features, selection.noise) == ([Channel("table1", "rmssd_ms")], None)


@pytest.mark.parametrize(
    ("streams", "message"),
    [
        ({"empatica_ibi": ["IBI"]}, "only beat intervals"),
        ({"empatica_hr": ["HR"]}, "no file has them"),
        ({"edf": ["ECG"], "polar_ecg": ["ecg"]}, "Write edf.qt_ms or polar_ecg.qt_ms"),
    ],
)
def test_a_beat_feature_without_one_source_is_refused(streams, message):
    with pytest.raises(InputError, match=message):
        selected(streams, features=["qt_ms"])
