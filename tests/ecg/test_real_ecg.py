"""Against cardiologists' marks, and real devices."""

import pandas as pd

from benchmarks import ecg_accuracy
from benchmarks.physionet import read_signal
from cgm_pipeline import ecg_features, find_beats, read_wearable


def test_beats_on_mit_bih(shared):
    assert ecg_accuracy.beat_f1(ecg_accuracy.records(shared / "data/ecg/mitdb"), find_beats) > 0.995


def test_qt_on_the_qt_database(shared):
    errors = pd.concat(map(ecg_accuracy.qt_errors, ecg_accuracy.records(shared / "data/ecg/qtdb")))
    assert errors.notna().mean() > 0.75
    assert abs(errors.mean()) < 15
    assert errors.std() < 40


def test_kept_minutes_have_the_right_rate(shared):
    folder = shared / "data/ecg"
    records = [folder / "mitdb/100", folder / "mitdb/119"]
    minutes = ecg_accuracy.noisy_minutes(records, folder / "nstdb/em", [0, 0.3, 0.6, 1])
    assert minutes.query("gain == 0")["kept"].all()
    assert (minutes.query("kept")["error"] > 5).mean() < 0.02


def test_electrode_motion_alone_is_no_heartbeat(shared):
    table = ecg_features(*read_signal(shared / "data/ecg/nstdb/em"))
    assert table["heart_rate_bpm"].isna().all()


def test_real_straps(shared):
    folder = shared / "data/ecg/devices"
    zephyr = pd.read_csv(folder / "2015_02_20-16_26_23_ECG.csv")
    assert find_beats(zephyr["EcgWaveform"], 250).size == 157
    assert ecg_accuracy.polar_errors(folder / "polar_h10.csv").max() < 2
    noisy = ecg_features(read_wearable(folder / "faros.edf")["ECG"], 500)
    assert noisy["heart_rate_bpm"].isna().all()


def test_a_noisy_slot_has_no_qt(shared):
    signal = pd.read_csv(shared / "data/ecg/noisy_slot_250hz.csv")["mv"]
    assert ecg_features(signal, 250, slot_s=15)["qt_ms"].isna().tolist() == [True]
