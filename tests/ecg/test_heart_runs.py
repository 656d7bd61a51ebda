"""config/beats.yaml, through the doors that users take."""

import shutil
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from cgm_pipeline import load_model, load_system, make_system, read_glucose, read_wearable
from cgm_pipeline.cli import app
from cgm_pipeline.config import load_config
from cgm_pipeline.data.selection import DEFAULT_THRESHOLD
from cgm_pipeline.datasets.beating_layout import PATIENTS

from hearts import ecg, steady_beats
from runs import ROOT, pending, run, snakemake, table
from samples import write, zephyr

BEATS_YAML = ROOT / "config/beats.yaml"
CONFIG = load_config([BEATS_YAML], [], ROOT)


def page(workdir, patient):
    return (workdir / "reports" / patient / "index.html").read_text()


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("beats")
    model, beats = "data/processed/heart-001/model.json", "reports/heart-001/beats.csv"
    targets = ["reports/prediction.csv", model, beats]
    snakemake(workdir, *targets, "--configfile", BEATS_YAML, "--config", "horizons_min=[]")
    return workdir


@pytest.fixture(scope="module")
def first_day(simulated):
    folder = simulated / "data/demo/heart-001"
    return read_glucose(folder / "glucose.csv"), read_wearable(min(folder.glob("*.edf")))


def test_the_file_states_the_default_threshold():
    assert CONFIG.threshold == DEFAULT_THRESHOLD


def test_the_report_finds_the_one_patient_whose_qt_follows_glucose(simulated):
    scores = table(simulated, "prediction").query("horizon_min == 0 and model == 'default'")
    assert scores["patient"].tolist() == list(PATIENTS)
    assert (scores["skill_over_clock_low"] > 0).tolist() == [True, False, False]
    assert scores["skill_over_clock"].iloc[0] > 0.5


def test_make_system_measures_as_the_rule_does(simulated, first_day):
    made = make_system(*first_day, features=["qtc_ms"], noise_column="beat_quality")
    qtc = made.C * made.scaling["feature_std"][0] + made.scaling["feature_mean"][0]
    stored = pd.read_csv(simulated / "reports/heart-001/beats.csv", parse_dates=["time"])
    last_slots = stored.set_index("time").loc[made.times - pd.Timedelta("1min"), "qtc_ms"]
    np.testing.assert_allclose(qtc[:, -1], last_slots, rtol=1e-5)
    assert set(stored["data_label"]) == {"simulated"}


def test_an_estimate_uses_nothing_after_its_time(simulated, first_day, tmp_path):
    glucose, recording = first_day
    model = simulated / "data/processed/heart-001/model.json"
    for name in ("glucose.csv", "ecg_2024-05-06.edf"):
        shutil.copy(simulated / "data/demo/heart-001" / name, tmp_path)
    printed = CliRunner().invoke(app, ["predict", str(model), str(tmp_path), "--horizon", "0"])
    whole = pd.read_csv(StringIO(printed.stdout), parse_dates=["time"]).set_index("time")

    moment = pd.Timestamp("2024-05-06 11:00")
    changed = recording[recording["time"] < moment + pd.Timedelta("10min")].copy()
    later = changed["time"] >= moment
    changed.loc[later, "ECG"] = ecg(steady_beats(600), 600, 125, t_at=0.32)
    again = load_model(model).predict(glucose, changed, horizons=[0]).set_index("time")
    before, after = (estimates["predicted_mgdl"] for estimates in (whole, again))
    assert len(after[:moment]) >= 10
    assert after[:moment].tolist() == before[:moment].tolist()
    assert after.iloc[-1] < before[after.index[-1]] - 20


@pytest.fixture(scope="module")
def devices(tmp_path_factory):
    """A Zephyr ECG without a heartbeat, and Zephyr intervals that the strap left untimed."""
    data = tmp_path_factory.mktemp("devices")
    start = pd.Timestamp("2024-03-01 09:00")
    rng = np.random.default_rng(0)
    for patient in ("filler", "intervals"):
        times = start + pd.to_timedelta(5 * np.arange(1, 25), "min")
        glucose = pd.DataFrame({"time": times, "glucose_mgdl": rng.integers(90, 160, 24)})
        write(data / patient / "glucose.csv", glucose.to_csv(index=False))
    noise = zephyr(str(start), 250, EcgWaveform=rng.integers(1900, 2100, 20_000))
    write(data / "filler/2024_03_01-09_00_00_ECG.csv", noise)
    intervals = rng.integers(780, 820, 9000)
    intervals[::500] = 20_000  # the strap loses contact
    rows = "".join(f",{interval}\n" for interval in intervals)
    write(data / "intervals/2024_03_01-09_00_00_RR.csv", "Time,RtoR\n" + rows)
    return data


def test_no_heartbeat_is_said_plainly_and_intervals_alone_serve(devices, tmp_path):
    run(devices, tmp_path, "features=heart_rate_bpm,rmssd_ms")
    status = table(tmp_path, "status").set_index("patient")
    assert status["status"].to_dict() == {"filler": "failed", "intervals": "ok"}
    assert "no heartbeat was found" in status.loc["filler", "reason"]
    assert "0% of the recorded time is usable" in page(tmp_path, "filler")
    assert "no waveform to check" in page(tmp_path, "intervals")
    assert {"bernoulli", "noise"} <= set(table(tmp_path, "comparison")["missingness"])
    system = load_system(tmp_path / "data/processed/intervals/system.parquet")
    assert system.scaling["feature_mean"][0] == pytest.approx(75, abs=0.1)
    assert 0.75 < system.mask.mean() < 0.9


def test_beats_are_measured_only_when_named(devices, tmp_path):
    jobs = pending(devices, tmp_path)
    assert "window filler" in jobs
    assert "beats filler" not in jobs
