"""One door for a patient, whose data gives the same answers whichever way it comes in."""

import gzip
import json
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from cgm_pipeline import (
    InputError,
    load_model,
    load_system,
    make_system,
    read_events,
    read_glucose,
    read_patient,
    read_wearable,
)
from cgm_pipeline.files import document

import samples
from runs import cli, run, table
from samples import readings, write
from watches import watch

GLUCOSE, ZONE = readings(count=576), "America/New_York"
LOG = """time,bolus,carbs (g),basal rate (U/h)
2024-03-01 09:02,4,30,
2024-03-01 09:04,1,,
2024-03-01 10:00,,,1.2
2024-03-01 12:00,,,0
"""
OWNER = "Quillon Varga"


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "data/a/glucose.csv", GLUCOSE.drop(index=range(100, 110)).to_csv(index=False))
    write(tmp_path / "data/a/watch.csv", watch().to_csv(index=False))
    return write(tmp_path / "data/a/log.csv", LOG).parent


def fitbit_day(day, seconds=60):
    times = pd.date_range(day, periods=86_400 // seconds, freq=f"{seconds}s")
    stamps = enumerate(times.strftime("%m/%d/%y %H:%M:%S"))
    return json.dumps(
        [{"dateTime": t, "value": {"bpm": 60 + i % 30, "confidence": 2}} for i, t in stamps]
    )


def test_a_patient_has_the_tables_that_the_readers_give(folder):
    patient = read_patient(folder, timezone=ZONE)
    assert_frame_equal(patient.glucose, read_glucose(folder / "glucose.csv", timezone=ZONE))
    assert_frame_equal(patient.events, read_events(folder / "log.csv", timezone=ZONE))
    listed = read_patient(sorted(folder.iterdir()), timezone=ZONE)
    assert_frame_equal(listed.timeline(), patient.timeline())


@pytest.mark.parametrize("minutes", [5, 60])
def test_the_timeline_is_in_real_units_and_empty_where_nothing_was_recorded(folder, minutes):
    rows, step = read_patient(folder).timeline(minutes).set_index("time"), f"{minutes}min"
    assert (np.diff(rows.index) == pd.Timedelta(step)).all()
    worn = watch().set_index("time").resample(step)
    assert_allclose(rows["heart_rate"].dropna(), worn["heart_rate"].mean())
    assert_allclose(rows["steps"].dropna(), worn["steps"].sum())
    glucose = read_glucose(folder / "glucose.csv").set_index("time")["glucose_mgdl"]
    assert_allclose(rows["glucose_mgdl"], glucose.resample(step).mean().reindex(rows.index))
    assert rows.loc["2024-03-01 09:00", ["bolus_units", "carbs_g"]].tolist() == [5, 30]
    assert rows[["bolus_units", "carbs_g", "long_acting_units"]].count().tolist() == [1, 1, 0]
    assert rows["basal_units"].sum() == pytest.approx(2.4)
    assert rows["basal_units"].count() == 120 // minutes


def test_a_patient_gives_the_system_and_the_forecasts_of_their_tables(folder):
    patient, glucose = read_patient(folder), read_glucose(folder / "glucose.csv")
    worn, model = read_wearable(folder / "watch.csv"), load_model("pretrained")
    for features in (None, ["steps"]):
        expected = make_system(glucose, worn, features=features)
        assert_allclose(make_system(patient, features=features).C, expected.C)
    assert_frame_equal(model.predict(patient), model.predict(glucose))
    with pytest.raises(InputError, match="Give it to read_patient"):
        make_system(patient, timezone=ZONE)


def test_a_run_writes_the_same_timeline_and_system(folder, tmp_path):
    run(folder.parent, tmp_path, "--", "reports/a/timeline.csv", "data/processed/a/system.parquet")
    patient = read_patient(folder)
    written = table(tmp_path, "a/timeline").drop(columns=["time", "data_label"])
    assert_frame_equal(written, patient.timeline().drop(columns="time"), atol=1e-4)
    system = load_system(tmp_path / "data/processed/a/system.parquet")
    assert_allclose(system.C, make_system(patient).C)


def test_one_patient_is_taken_from_a_study_only_by_name(tmp_path):
    rows = pd.concat(readings(seed=n).assign(id=f"p{n}") for n in range(2))
    path = write(tmp_path / "study/all.csv", rows.to_csv(index=False))
    for given in (path, path.parent):
        own = read_patient(given, patient="p1").glucose["glucose_mgdl"]
        assert own.tolist() == readings(seed=1)["glucose_mgdl"].tolist()
        with pytest.raises(InputError, match="2 patients"):
            read_patient(given)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("wearables", [[], [{"time": "time", "features": ["heart_rate"]}]])
def test_the_columns_of_one_row_get_one_time(wearables, tmp_path):
    rows = readings("2024-11-02 20:00", 144).assign(heart_rate=60 + np.arange(144))
    path = write(tmp_path / "both.csv", rows.to_csv(index=False))
    found = read_patient(path, timezone=ZONE, wearables=wearables).timeline().dropna(how="all")
    both = found.dropna(subset=["glucose_mgdl", "heart_rate"], how="all")
    assert both["time"].iloc[-1] == pd.Timestamp("2024-11-03 07:55", tz=ZONE)
    assert_allclose(
        both["glucose_mgdl"], rows.set_index("heart_rate")["glucose_mgdl"][both["heart_rate"]]
    )


def test_codes_are_no_heart_rates_however_the_table_comes_in(tmp_path):
    pulse = watch(columns=["heart_rate"])
    pulse.loc[100:400, "heart_rate"], pulse.loc[500, "heart_rate"] = 0, 999
    path = write(tmp_path / "watch.csv", pulse.to_csv(index=False))
    mapped = read_wearable(path, wearables=[{"time": "time", "features": ["heart_rate"]}])
    recognised = make_system(GLUCOSE, read_wearable(path))
    for frame, features in ((mapped, None), (pulse, ["heart_rate"]), (pulse, None)):
        assert_allclose(make_system(GLUCOSE, frame, features=features).C, recognised.C)
    assert 25 < recognised.scaling["feature_mean"][0] < 100 and len(recognised.g) < 540


def test_a_named_column_on_another_scale_is_left_as_it_is():
    scores = watch(columns=["heart_rate"])
    scores["heart_rate"] = np.random.default_rng(0).normal(size=len(scores))
    system = make_system(GLUCOSE, scores, features=["heart_rate"])
    assert system.p > 0.99 and abs(system.scaling["feature_mean"][0]) < 0.1


def test_a_frame_that_has_lost_its_clock_is_not_moved_in_silence(tmp_path):
    in_utc = GLUCOSE.assign(time=GLUCOSE["time"].dt.tz_localize("UTC"))
    glucose = read_glucose(write(tmp_path / "g.csv", in_utc.to_csv(index=False)))
    worn = watch().assign(time=lambda rows: rows["time"].dt.tz_localize("UTC"))
    with warnings.catch_warnings(action="error"):
        assert make_system(glucose, worn, timezone=ZONE).times[-1] == in_utc["time"].iloc[-1]
    merged = glucose.merge(pd.DataFrame({"time": glucose["time"], "mood": 1}))
    with pytest.warns(UserWarning, match="glucose: the clock of its times is unknown"):
        make_system(merged, worn, timezone=ZONE)


def test_a_measure_that_follows_from_the_features_is_left_out_and_said_to_be(folder):
    rng = np.random.default_rng(1)
    rows = watch(columns=["heart_rate"]).assign(METs=lambda t: rng.integers(10, 60, len(t)))
    rows["Calories (Activity)"] = (rows["METs"] * 0.10484).round(2)
    write(folder / "watch.csv", rows.to_csv(index=False))
    assert make_system(read_patient(folder)).features == ["heart_rate", "activity"]
    said = cli("inspect", folder.parent).stdout
    assert "energy was left out, because it follows from activity" in said
    rows["Calories (Activity)"] = rng.uniform(1, 6, len(rows))
    assert make_system(GLUCOSE, rows).features == ["heart_rate", "activity", "energy"]


@pytest.mark.parametrize("top", ["study", "study/001/MyFitbitData", "study/002/MyFitbitData"])
def test_a_folder_that_a_vendor_named_after_its_owner_is_never_shown(top, tmp_path):
    for patient in ("001", "002"):
        own = tmp_path / "study" / patient / "MyFitbitData" / OWNER
        write(own / "Physical Activity/heart_rate-2024-03-01.json", fitbit_day("2024-03-01"))
        write(
            own / ("glucose.csv" if patient == "002" else "../../cgm.csv"), samples.table(GLUCOSE)
        )
    write(tmp_path / f"study/001/export_{OWNER}/notes.txt", "Nothing.\n")
    said = cli("inspect", tmp_path / top, "--json", "--config", "timezone=UTC").stdout
    assert json.loads(said)["patients"] and not any(word in said for word in OWNER.split())


def test_a_cause_in_every_daily_file_is_one_note(tmp_path):
    write(tmp_path / "glucose.csv", samples.table(GLUCOSE))
    for day in pd.date_range("2024-03-01", periods=40):
        write(tmp_path / f"heart_rate-{day:%F}.json", fitbit_day(day, 3600))
    with pytest.warns(UserWarning, match=r"and likewise 39 more.*Set timezone"):
        (note,) = read_patient(tmp_path).notes.with_effect("warning")
    assert (note.count, len(note.files)) == (40, 40)


def test_a_long_list_of_records_is_read_in_parts(tmp_path, monkeypatch):
    path = write(tmp_path / "heart_rate.json", fitbit_day("2024-03-01", 1))
    monkeypatch.setattr(document.Document, "json", None)
    assert read_wearable(path)["heart_rate"].tolist() == [60 + i % 30 for i in range(86_400)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_json_over_the_limit_is_refused_before_it_is_loaded(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(document, "MAX_JSON_BYTES", 40 << 20)
    path = write(tmp_path / "entries.json", pack(b"[" + b'{"sgv": 100, "date": 1},' * 2_000_000))
    tracemalloc.start()
    with pytest.raises(InputError, match="the JSON is over"):
        read_glucose(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 << 20
