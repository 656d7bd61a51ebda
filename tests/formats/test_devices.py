"""The devices that studies hand out: simulated exports in their layouts, and real ones."""

import gzip
import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from benchmarks import device_files
from benchmarks.device_files import DAY, PRIVATE, START, WRITERS, cgm, fit_file, pace, pulse
from cgm_pipeline import (
    InputError,
    make_system,
    read_glucose,
    read_patient,
    read_sleep,
    read_wearable,
)
from cgm_pipeline.cli import app
from cgm_pipeline.data.units import MINUTE, SECOND

DAYS = 2
MINUTES = np.arange(START, START + DAYS * DAY, 60)
NOON = START + DAY // 2 - device_files.FIT_EPOCH
WITHOUT_SLEEP = {"embraceplus_avro", "parquet"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name, write in WRITERS.items():
        cgm(folder / f"of_{name}", DAYS)
        write(folder / f"of_{name}", DAYS)
    return folder


@pytest.mark.parametrize("name", WRITERS)
def test_a_device_beside_a_cgm_reaches_a_system_with_only_a_zone(name, study):
    patient = read_patient(study / f"of_{name}", timezone="UTC")
    rates, steps = patient.series["heart_rate"], patient.series["steps"]
    assert np.abs(rates.values - pulse(rates.times // SECOND)).mean() < 1
    assert steps.values.sum() == pytest.approx(pace(MINUTES).sum())
    assert len(make_system(patient).g) > 500
    assert not patient.notes.warnings
    if name not in WITHOUT_SLEEP:
        night = patient.sleep.iloc[0]
        assert patient.clock.moment(night["time"]) == "2024-03-14 22:00"
        assert (night["end"] - night["time"], night["asleep_min"]) == (480 * MINUTE, 450)
    shown = repr([patient.inputs, patient.notes])
    assert not [word for word in PRIVATE if word in shown]


def test_each_layout_is_one_patient_and_gives_nobody_away(study):
    arguments = ["inspect", str(study), "--json", "--config", "timezone=UTC"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    patients = json.loads(printed)["patients"]
    assert [each["patient"] for each in patients] == sorted(f"of_{name}" for name in WRITERS)
    assert all(each["status"] == "ok" and each["features"] for each in patients)
    assert not [word for word in PRIVATE if word in printed]


def test_real_exports_give_their_known_figures(shared):
    folder = next(shared.rglob("actilife.agd")).parent
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        if row.figure not in ("mean", "sum") or row.file.startswith("withings"):
            continue
        table = read_wearable(folder / row.file, stream=None if " " in row.stream else row.stream)
        assert table.iloc[:, 1].agg(row.figure) == pytest.approx(row.value, abs=0.005), row.file
        assert pd.isna(row.samples) or len(table) == row.samples
        assert pd.isna(row.first) or str(table["time"][0]) == row.first
        assert table.attrs["clock"] == row.clock.lower()
    # The file's own totals at the end of its day are 3,142 steps walked and 31 run.
    assert read_wearable(folder / "monitoring.fit")["steps"].sum() == pytest.approx(3173)
    # Of Withings' 4,863 minutes, 906 are written twice, and 721 of those are sleep.
    rates = read_wearable(folder / "withings" / "raw_sleep-monitor_hr.csv")
    assert (len(rates), sum(rates.attrs["dropped"].values())) == (4863 - 906, 906)
    assert read_sleep(folder / "withings")["asleep_min"].sum() == 3983 - 721
    assert read_sleep(next(shared.rglob("sleep-1995-06-23.json")))["asleep_min"].sum() == 309
    for file in (folder / "raw").iterdir():
        with pytest.raises(InputError, match=r"raw acceleration.*Export"):
            read_wearable(file)


def test_an_activity_is_a_workout_and_counts_once(tmp_path):
    records = [(20, {253: ("I", NOON + n), 3: ("B", 150)}) for n in range(60)]
    ride = fit_file(*records, (18, {2: ("I", NOON), 7: ("I", 3_600_000), 5: ("B", 2)}))
    cgm(tmp_path, 1)
    (tmp_path / "ride.fit.gz").write_bytes(gzip.compress(ride))
    same = {"activityId": 1, "startTimeGMT": "2024-03-14 12:01:00", "duration": 3000.0}
    walk = same | {"startTimeGMT": "2024-03-14 18:00:00", "activityType": {"typeKey": "walking"}}
    (tmp_path / "activities.json").write_text(json.dumps([same, walk]))
    workouts = read_patient(tmp_path, timezone="UTC").workouts
    assert workouts["kind"].tolist() == ["cycling", "walking"]
    assert ((workouts["end"] - workouts["time"]) // MINUTE).tolist() == [60, 50]


def test_running_totals_from_before_a_file_and_from_yesterday_are_not_counted(tmp_path):
    def walked(seconds, total):
        return 55, {253: ("I", NOON + seconds), 5: ("B", 6), 3: ("I", total)}

    info = 103, {253: ("I", NOON), 0: ("I", NOON + DAY // 2 - 120)}  # two minutes to midnight
    totals = walked(0, 50), walked(60, 70), walked(120, 75), walked(180, 90)
    (tmp_path / "a.fit").write_bytes(fit_file(info, *totals))
    assert read_wearable(tmp_path / "a.fit")["steps"].tolist() == [20, 5, 90]


def test_a_database_is_read_from_a_zip_and_is_never_written_beside(tmp_path):
    device_files.agd(tmp_path, 1)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "counts.agd", "counts.agd")
    assert read_wearable(tmp_path / "a.zip").equals(read_wearable(tmp_path / "counts.agd"))
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.zip", "counts.agd"]


def test_avro_is_read_at_its_own_rate(tmp_path):
    device_files.avro_file(tmp_path / "a.avro", START, 60)
    assert len(read_wearable(tmp_path / "a.avro", stream="eda")) == 240


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_a_typed_table_is_read_like_its_csv(kind, tmp_path):
    times = pd.date_range("2024-10-26 20:00", periods=200, freq="5min", tz="Europe/Zurich")
    values = np.float32(6 + np.sin(np.arange(200) / 9).round(1))
    table = pd.DataFrame(
        {"time": times, "glucose (mmol/L)": values, "id": pd.Categorical(["a"] * 200)}
    )
    table.to_csv(tmp_path / "a.csv", index=False)
    expected = read_glucose(tmp_path / "a.csv", timezone="Europe/Zurich")
    for stamps in (times, times.as_unit("ms").asi8.astype(float)):
        getattr(table.assign(time=stamps, tags=[[1]] * 200), f"to_{kind}")(tmp_path / "a")
        pd.testing.assert_frame_equal(
            read_glucose(tmp_path / "a", timezone="Europe/Zurich"), expected
        )


@pytest.fixture(scope="module")
def binaries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("binaries")
    device_files.agd(folder, 1)
    device_files.avro_file(folder / "a.avro", START, 60)
    records = [(20, {253: ("I", NOON + n), 3: ("B", 150)}) for n in range(60)]
    (folder / "a.fit").write_bytes(fit_file(*records))
    table = pd.DataFrame({"time": pd.to_datetime(MINUTES[:60], unit="s"), "heart_rate": 70})
    table.to_parquet(folder / "watch.parquet")
    table.to_feather(folder / "watch.feather")
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("share", [0.01, 0.6])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_cut_off_file_costs_only_itself(share, binaries, tmp_path):
    cgm(tmp_path, 1)
    device_files.withings(tmp_path, 1)
    for name, content in binaries.items():
        (tmp_path / name).write_bytes(content[: int(share * len(content))])
    patient = read_patient(tmp_path, timezone="UTC")
    told = [note for note in patient.notes.with_effect("warning") if "cut-off" in note.cause]
    assert {file.rpartition("/")[2] for note in told for file in note.files} == set(binaries)
    assert len(make_system(patient).g) > 200


def test_wrong_bytes_in_a_header_give_data_or_a_clear_error(binaries, tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for name, content in sorted(binaries.items()):
        for _ in range(20):
            changed = np.frombuffer(content, np.uint8).copy()
            at = rng.integers(-400 if name.startswith("watch") else 0, min(len(content), 400), 3)
            changed[at] = rng.choice([0, 0x7F, 0xFF, rng.integers(256)], 3)
            (tmp_path / name).write_bytes(changed.tobytes())
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    read_wearable(tmp_path / name)
            except InputError:
                refused += 1
    assert refused > 40


def test_an_actigraphs_archive_is_named_as_raw_acceleration(tmp_path):
    cgm(tmp_path, 1)
    with zipfile.ZipFile(tmp_path / "a.gt3x", "w") as archive:
        archive.writestr("log.bin", bytes(9))
    (note,) = read_patient(tmp_path).notes
    assert "raw acceleration" in note.cause
    assert "AGD" in note.remedy
