"""The rows of `wearables/faults/expected.csv` that concern stamps, repeats and padding."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from cgm_pipeline import find_beats, read_wearable
from cgm_pipeline.cli import app

from runs import run
from samples import write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LONDON = "timezone=Europe/London"
MAPPINGS = {"watch": "hr", "ibi": "ibi"}


@pytest.fixture
def faults(shared):
    return shared / "data/wearables/faults"


@pytest.mark.parametrize(
    ("name", "setting", "samples", "first", "last", "says"),
    [
        ("polar_each_beat_twice_RR.txt", "", 1724, "", "", "more than once"),
        ("watch_clock_runs_on_in_autumn.csv", LONDON, 1440, "", "2023-10-29 18:59", "missed a day"),
        ("watch_flight_west.csv", "", 540, "", "", "set back 3 h"),
        ("polar_scrambled_stamps_ECG.txt", "", 2600, "09:00:00", "09:00:19", "146 stray"),
        ("ibi_stamped_by_packet.csv", "", 1724, "", "", ""),
        ("watch_zone_in_brackets.csv", "", 780, "2023-10-28 19:00", "2023-10-29 07:59", ""),
        ("edf_comma_in_limits.edf", "", 15_000, "", "", ""),
        ("edf_padded_after_last_record.edf", "", 15_000, "", "", ""),
        ("edf_blank_channel.edf", "", 15_000, "", "", ""),
        ("edf_ecg_derived_first.edf", "", 5000, "", "", ""),
        ("edf_hidden_date.edf", "wearable_offset=14317d", 5000, "2024-03-14 10:00", "", ""),
        ("edf_shifted_year.edf", "", 5000, "2124-03-14 10:00", "", ""),
    ],
)
def test_what_inspect_finds(faults, name, setting, samples, first, last, says):
    flags = ["--config", setting] if setting else []
    if column := MAPPINGS.get(name.partition("_")[0]):
        flags += ["--configfile", str(faults / f"{column}.yaml")]
    found = json.loads(
        CliRunner().invoke(app, ["inspect", str(faults / name), "--json", *flags]).stdout
    )
    assert found["samples"] == samples
    assert first in found["first"].replace("T", " ")
    assert last in found["last"].replace("T", " ")
    assert says in " ".join(found["warnings"])
    assert bool(says) == bool(found["warnings"])


def test_the_values_that_are_read(faults):
    watch = [{"time": "time", "features": ["hr"]}]
    assert set(read_wearable(faults / "watch_flight_west.csv", wearables=watch)["hr"]) == {60, 100}
    zoned = read_wearable(faults / "watch_zone_in_brackets.csv", wearables=watch)
    assert zoned["hr"].mean() == 74.5
    burst = faults / "polar_psl_burst_RR.txt"
    assert read_wearable(burst)["RtoR"].tolist() == pd.read_csv(burst, sep=";").iloc[:, 1].tolist()
    assert find_beats(read_wearable(faults / "edf_tall_t_wave.edf")["ECG"], 250).size == 69


@pytest.mark.slow
def test_the_heart_in_a_run(faults, tmp_path):
    right = {
        "polar_each_beat_twice_RR.txt": (85.8, 27.8),
        "ecglogger_frames_jitter.csv.gz": (85.1, 7.0),
        "ecglogger_one_stamp_per_frame.csv.gz": (85.1, 7.0),
        "polar_lost_packets_RR.txt": (None, 30.2),
        "ibi_stamped_by_packet.csv": (85.8, 27.8),
    }
    for number, name in enumerate(right):
        times = pd.date_range("2024-05-14 09:01", periods=3 if "ecg" in name else 20, freq="min")
        mgdl = np.random.default_rng(number).integers(90, 160, times.size)
        folder = tmp_path / f"data/p{number}"
        write(folder / "glucose.csv", pd.DataFrame({"time": times, "glucose": mgdl}).to_csv())
        shutil.copy(faults / name, folder)
    targets = [f"reports/p{number}/beats.csv" for number in range(len(right))]
    flags = ["timezone=UTC", "glucose_units=mg/dL", "--configfile", faults / "ibi.yaml"]
    run(tmp_path / "data", tmp_path / "work", *flags, "--", *targets)
    for target, (bpm, rmssd_ms) in zip(targets, right.values(), strict=True):
        slots = pd.read_csv(tmp_path / "work" / target)
        assert slots["rmssd_ms"].mean() == pytest.approx(rmssd_ms, abs=0.15)
        assert bpm is None or slots["heart_rate_bpm"].mean() == pytest.approx(bpm, abs=0.15)


@pytest.mark.slow
def test_a_run_warns_of_a_clock_set_back(faults, tmp_path):
    times = pd.date_range("2024-05-14 07:00", periods=100, freq="5min")
    mgdl = np.random.default_rng(0).integers(90, 160, times.size)
    write(tmp_path / "data/p/glucose.csv", pd.DataFrame({"time": times, "glucose": mgdl}).to_csv())
    shutil.copy(faults / "watch_flight_west.csv", tmp_path / "data/p")
    flags = ["glucose_units=mg/dL", "--configfile", faults / "hr.yaml"]
    run(tmp_path / "data", tmp_path / "work", *flags)
    assert "set back 3 h" in (tmp_path / "work/reports/p/index.html").read_text()
