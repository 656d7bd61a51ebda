import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgm_pipeline import InputError
from cgm_pipeline.data.selection import DEFAULT_THRESHOLD
from cgm_pipeline.ecg.beats import find_beats
from cgm_pipeline.ecg.features import ecg_features

from hearts import ecg, steady_beats

BEATS = steady_beats(60)
MINUTE = ecg(BEATS, 60)
# Q starts 2.5 widths before its centre, and T has levelled out 2.5 widths after its own.
TRUE_QT_MS = 1000 * (0.03 + 2.5 * 0.008 + 0.26 + 2.5 * 0.04)


def rmssd_ms(beats):
    return 1000 * np.sqrt(np.mean(np.diff(beats, 2) ** 2))


def only_row(signal, rate=250):
    (row,) = ecg_features(signal, rate).itertuples()
    return row


@pytest.mark.parametrize("rate", [100, 125, 130.16, 250, 360, 512, 1000])
def test_every_rate_gives_the_true_values(rate):
    signal = ecg(BEATS, 60, rate)[: int(60 * rate)]
    assert find_beats(signal, rate) / rate == pytest.approx(BEATS, abs=0.008)
    row, intervals = only_row(signal, rate), np.diff(BEATS)
    assert row.heart_rate_bpm == pytest.approx(60 / intervals.mean(), abs=0.05)
    assert row.rmssd_ms == pytest.approx(rmssd_ms(BEATS), abs=0.5)
    assert row.sdnn_ms == pytest.approx(1000 * intervals.std(ddof=1), abs=0.5)
    assert row.qt_ms == pytest.approx(TRUE_QT_MS, abs=12)
    assert row.qtc_ms == pytest.approx(row.qt_ms / np.cbrt(intervals.mean()), abs=0.5)
    assert row.t_amplitude == pytest.approx(0.3, abs=0.02)
    assert row.t_over_r == pytest.approx(0.3, abs=0.04)
    assert row.beat_quality > 0.97


@pytest.mark.parametrize(("bpm", "t_at"), [(32, 0.34), (50, 0.3), (120, 0.2), (190, 0.14)])
def test_slow_and_fast_hearts(bpm, t_at):
    beats = steady_beats(60, bpm)
    row = only_row(ecg(beats, 60, t_at=t_at))
    assert row.heart_rate_bpm == pytest.approx(60 / np.diff(beats).mean(), abs=0.1)
    assert row.beat_quality > DEFAULT_THRESHOLD


def test_sign_offset_and_unit_change_only_the_amplitude():
    counts = 2048 - 75 * MINUTE
    assert find_beats(counts, 250).tolist() == find_beats(MINUTE, 250).tolist()
    expected = ecg_features(MINUTE, 250)
    expected["t_amplitude"] *= 75
    pd.testing.assert_frame_equal(ecg_features(counts, 250), expected, rtol=1e-4)


@pytest.mark.parametrize("t_height", [0.3, -0.3, 0.9])
def test_qt_moves_with_the_t_wave(t_height):
    short, long = (only_row(ecg(BEATS, 60, t_at=at, t_height=t_height)) for at in (0.24, 0.34))
    assert long.qt_ms - short.qt_ms == pytest.approx(100, abs=4)
    assert long.heart_rate_bpm == pytest.approx(70, abs=0.3)


def test_the_next_p_wave_is_no_part_of_the_t_wave():
    beats = steady_beats(60, 104)
    apart, merged = (only_row(ecg(beats, 60, t_at=at, t_height=0.22)) for at in (0.2, 0.33))
    assert apart.qt_ms == pytest.approx(TRUE_QT_MS - 60, abs=12)
    assert np.isnan(merged.qt_ms)


def test_a_flat_t_wave_has_no_qt():
    row = only_row(ecg(BEATS, 60, t_height=0))
    assert row.heart_rate_bpm == pytest.approx(70, abs=0.3)
    assert np.isnan([row.qt_ms, row.qtc_ms, row.t_amplitude, row.t_over_r]).all()


@pytest.mark.parametrize("wide", [True, False])
def test_early_beats_count_for_the_rate_alone(wide):
    early = range(5, BEATS.size - 2, 12)
    beats = BEATS.copy()
    beats[early] -= 0.3
    row = only_row(ecg(beats, 60, ectopic=early if wide else ()))
    assert row.heart_rate_bpm == pytest.approx(60 / np.diff(beats).mean(), abs=0.1)
    assert row.rmssd_ms == pytest.approx(rmssd_ms(BEATS), rel=0.15)
    assert row.qt_ms == pytest.approx(only_row(MINUTE).qt_ms, abs=3)


def test_bigeminy_has_a_rate_but_no_variability():
    beats = BEATS.copy()
    beats[1::2] -= 0.3
    sizes = np.resize([0.4, 1.5], beats.size)
    row = only_row(ecg(beats, 60, ectopic=range(1, beats.size, 2), sizes=sizes))
    assert row.heart_rate_bpm == pytest.approx(70, abs=1)
    assert row.beat_quality > DEFAULT_THRESHOLD
    assert np.isnan([row.rmssd_ms, row.sdnn_ms]).all()


def test_a_pause_is_not_filled_with_beats():
    beats = np.delete(BEATS, range(30, 35))
    assert find_beats(ecg(beats, 60), 250) / 250 == pytest.approx(beats, abs=0.005)


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 40.0])
def test_lost_signal_lowers_the_quality_and_leaves_the_values(filler):
    signal = MINUTE.copy()
    signal[5050:10_050] = filler
    row = only_row(signal)
    assert row.beat_quality == pytest.approx(2 / 3, abs=0.04)
    assert row.heart_rate_bpm == pytest.approx(70, abs=0.5)
    assert row.rmssd_ms == pytest.approx(rmssd_ms(BEATS), rel=0.1)
    outside = BEATS[(BEATS < 20.2) | (BEATS > 40.2)]
    assert find_beats(signal, 250) / 250 == pytest.approx(outside, abs=0.005)


def test_clipping_takes_away_only_what_it_hides():
    level = MINUTE - 0.1 * np.sin(1.5 * np.arange(MINUTE.size) / 250)
    r_clipped, t_clipped = (only_row(np.minimum(level, limit)) for limit in (0.6, 0.22))
    assert r_clipped.qt_ms == pytest.approx(TRUE_QT_MS, abs=12)
    assert np.isnan([r_clipped.t_over_r, t_clipped.qt_ms, t_clipped.t_amplitude]).all()
    assert r_clipped.heart_rate_bpm == pytest.approx(70, abs=0.3)


NOISE = np.random.default_rng(1).normal(size=45_000)
NO_HEARTBEAT = {
    "white noise": NOISE,
    "drift": NOISE.cumsum(),
    "flickering last bit": (NOISE > 2).astype(int),
    "flat": np.full(45_000, 506),
    "empty": np.full(45_000, np.nan),
    "hum": np.sin(np.arange(45_000) * 2 * np.pi / 5),
    "slow sine": np.sin(np.arange(45_000) * 2 * np.pi / 210),
}


@pytest.mark.parametrize("name", NO_HEARTBEAT)
def test_no_heartbeat_gives_no_features(name):
    table = ecg_features(NO_HEARTBEAT[name], 250)
    assert len(table) == 3
    assert table.drop(columns="beat_quality").isna().all(axis=None)
    assert table["beat_quality"].between(0, 0.5).all()


def test_beats_on_the_border_of_two_blocks_are_found_once():
    for shift in (-0.004, -0.002, 0, 0.002):
        beats = np.arange(0.8, 125, 0.8) + shift
        assert find_beats(ecg(beats, 126), 250) / 250 == pytest.approx(beats, abs=0.005)


def test_a_slot_depends_on_itself_alone():
    table = ecg_features(np.concatenate([NOISE[:15_000], MINUTE, 50 * NOISE[:16_000]]), 250)
    assert len(table) == 4
    assert table.iloc[1].tolist() == ecg_features(MINUTE, 250).iloc[0].tolist()


@settings(max_examples=25)
@given(st.integers(0, 4000), st.integers(0, 4000), st.sampled_from([np.nan, 0.0, 1e6]))
def test_any_stretch_is_measured_or_missing(size, hole, filler):
    signal = MINUTE[:size].copy()
    signal[hole : hole + 600] = filler
    table = ecg_features(signal, 250, slot_s=8)
    assert len(table) == np.ceil(size / 2000)
    assert table["beat_quality"].between(0, 1).all()
    assert table["heart_rate_bpm"].dropna().between(67, 73).all()
    assert (np.diff(find_beats(signal, 250)) > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((9, 2)), 250), "one lead"),
        ((["a"], 250), "numbers"),
        ((MINUTE, 10), "100 Hz or more"),
        ((MINUTE, np.nan), "100 Hz or more"),
        ((MINUTE, 250, 1), "5 seconds or more"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        ecg_features(*arguments)


def with_hum(signal, rate, hertz, size):
    return signal + size * np.sin(2 * np.pi * hertz * np.arange(signal.size) / rate + 1)


@pytest.mark.parametrize("rate", [100, 130, 250])
@pytest.mark.parametrize("hertz", [49.9, 60])
def test_mains_hum_changes_nothing(rate, hertz):
    signal = ecg(BEATS, 60, rate)
    for size in (0.5, 2, 5):
        row = only_row(with_hum(signal, rate, hertz, size), rate)
        assert row.heart_rate_bpm == pytest.approx(70, abs=0.3)
        assert row.rmssd_ms == pytest.approx(rmssd_ms(BEATS), abs=1)
        assert row.qt_ms == pytest.approx(TRUE_QT_MS, abs=20)


def test_a_whine_that_hides_the_onset_costs_only_qt():
    row = only_row(with_hum(MINUTE, 250, 45, 0.7))
    assert row.heart_rate_bpm == pytest.approx(70, abs=0.3)
    assert np.isnan(row.qt_ms)


@settings(max_examples=60)
@given(st.sampled_from([100, 130, 250]), st.floats(1, 125), st.floats(0, 5), st.floats(0, 0.5))
def test_no_interference_raises(rate, hertz, size, noise):
    signal = with_hum(ecg(BEATS[BEATS < 14.5], 15, rate, noise=noise), rate, hertz, size)
    assert ecg_features(signal, rate, slot_s=15)["beat_quality"].between(0, 1).all()


@pytest.mark.parametrize(("bpm", "size"), [(100, 0.2), (140, 1 / 3), (140, 0.2), (180, 1 / 3)])
def test_small_alternate_beats_do_not_halve_the_rate(bpm, size):
    beats = steady_beats(60, bpm)
    row = only_row(ecg(beats, 60, t_at=0.17, sizes=np.resize([1, size], beats.size)))
    assert row.heart_rate_bpm == pytest.approx(bpm, abs=0.5)
    assert row.beat_quality > DEFAULT_THRESHOLD


@pytest.mark.parametrize("t_height", [2, 3, -2])
@pytest.mark.parametrize(("bpm", "t_at"), [(42, 0.38), (70, 0.26), (100, 0.22)])
def test_tall_t_waves_are_no_beats(bpm, t_at, t_height):
    beats = steady_beats(60, bpm)
    signal = ecg(beats, 60, t_at=t_at, t_height=t_height)
    assert find_beats(signal, 250) / 250 == pytest.approx(beats, abs=0.008)


@pytest.mark.parametrize("coupling_s", [0.38, 0.45])
def test_very_early_ectopic_beats_are_no_t_waves(coupling_s):
    beats = BEATS[: BEATS.size // 2 * 2].copy()
    beats[1::2] = beats[::2] + coupling_s
    signal = ecg(beats, 60, t_at=0.24, ectopic=range(1, beats.size, 2))
    assert find_beats(signal, 250) / 250 == pytest.approx(beats, abs=0.02)
