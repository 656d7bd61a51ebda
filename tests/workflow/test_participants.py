"""The verdict on each patient's data, inclusion, who took part, and the nights."""

import json

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import InputError, read_patient
from cgm_pipeline.cohort.sample_sheet import read_characteristics
from cgm_pipeline.glycemia.fitness import fitness_of

from runs import cli, run, table

SHEET = """patient;Group;Name;DOB;Age;Sex;HbA1c (%);weight;=cmd;included;notes
a;pump;Zebedee Quorn;1971-02-03;50;F;6,5;70;-1;x;ask Zebedee
b;pens;Yolanda Quorn;1981-02-03;40;m;7,5;NA;2,5;y;
c;pens;Xavier Quorn;1991-02-03;30;M;8,5;90;3;y;
short;pens;Wanda Quorn;2001-02-03;20;F;9;60;4;y;
Total;;;;140;;;;;;
"""
SLEEPTIME = (
    "calendar_date,duration_in_sec,start_date_ts,start_time_offset_s,deep_sleep_s,light_sleep_s,"
    "rem_sleep_s,awake_s\n"
    "14/06/2024,28800,13/06/2024 23:00,0,0,28800,0,0\n"
    "14/06/2024,3600,14/06/2024 14:00,0,0,3600,0,0\n"
)


def person(folder, days, watch_hours=(), seed=0, kept=1.0):
    """Glucose near 120 from 13 June, and a watch for so many hours on each day."""
    folder.mkdir(parents=True)
    rng, start = np.random.default_rng(seed), pd.Timestamp("2024-06-13")
    time = pd.date_range(start, periods=round(288 * days), freq="5min")
    glucose = pd.Series(120 + rng.integers(-9, 10, time.size), time, name="glucose (mg/dL)")
    glucose["2024-06-14 03:00":"2024-06-14 03:25"] = [66, 64, 60, 62, 65, 67]
    glucose["2024-06-14 06:55":"2024-06-14 06:55"] = 125
    glucose[np.arange(time.size) % 288 < 288 * kept].to_csv(folder / "cgm.csv", index_label="time")
    minutes = [1440 * day + m for day, hours in enumerate(watch_hours) for m in range(60 * hours)]
    if minutes:
        rates = {"heart_rate": rng.integers(55, 110, len(minutes))}
        watch = pd.DataFrame(rates, start + pd.to_timedelta(minutes, "min"))
        watch.to_csv(folder / "watch.csv", index_label="time")
    return folder


@pytest.mark.parametrize(
    ("days", "kept", "watch_hours", "fit", "valid", "overlap"),
    [
        (14, 1, (), "yes", 0, 0),
        (13, 1, (), "no", 0, 0),
        (15, 0.6, (11, 11), "no", 2, 0),
        (14, 1, (11, 11, 11, 11, 9), "yes", 4, 4),
        (14, 1, (11, 11, 11, 9, 9, *[0] * 9, 11, 11), "glucose only", 5, 3),
    ],
)
def test_the_verdict_counts_days_of_each_device(
    tmp_path, days, kept, watch_hours, fit, valid, overlap
):
    found = fitness_of(read_patient(person(tmp_path / "a", days, watch_hours, kept=kept)))
    assert found.fit_for_analysis == fit
    assert (found.wearable_valid_days, found.overlap_days) == (valid, overlap)


@pytest.mark.parametrize(
    ("header", "value", "is_kept"),
    [
        *((name, "Quorn", False) for name in ("Surname", "firstName", "patient_name", "Vorname")),
        *(
            (name, "1971", False)
            for name in ("Year of birth", "birthdate", "D.O.B.", "Geburtsjahr")
        ),
        ("participant", "Zebedee Quorn", False),
        ("fødselsdato", "03.02.1971", False),
        ("sensor serial", "3MH00", False),
        ("reach at", "z@example.org", False),
        *((name, "3", True) for name in ("birth weight", "height", "onset", "site name", "status")),
        ("participant", "P 01", True),
        ("Diagnosis date", "2011-02-03", True),
    ],
)
def test_only_columns_that_identify_a_person_are_left_out(tmp_path, header, value, is_kept):
    (tmp_path / "sheet.csv").write_text(f"patient,{header}\na,{value}\n", encoding="utf-8")
    found = read_characteristics(tmp_path / "sheet.csv")
    assert found.values == ({"a": {header: value}} if is_kept else {})
    assert list(found.left_out) == [header] * (not is_kept)


@pytest.mark.parametrize("header", ["grup", "time zone", "tz", "glucose_column", "age,age"])
def test_a_mistyped_setting_does_not_pass_for_a_characteristic(tmp_path, header):
    (tmp_path / "sheet.csv").write_text(f"patient,{header}\na,1\n")
    with pytest.raises(InputError, match=r"did you mean|cannot differ|two columns"):
        read_characteristics(tmp_path / "sheet.csv")


@pytest.mark.slow
def test_a_study_states_its_rules_and_gets_its_first_table_and_nights(tmp_path):
    data = tmp_path / "study"
    for seed, (name, days) in enumerate({"a": 14, "b": 3, "c": 3, "short": 1.5}.items()):
        person(data / name, days, seed=seed)
    (data / "a/sleeptime.csv").write_text(SLEEPTIME)
    (tmp_path / "sheet.csv").write_text(SHEET)
    settings = f"samples={tmp_path / 'sheet.csv'}", "min_cgm_days=2"
    run(data, tmp_path, *settings)

    status = table(tmp_path, "status")
    assert status["status"].tolist() == ["ok", "ok", "ok", "skipped"]
    assert status["fit_for_analysis"].tolist() == ["yes", "no", "no", "no"]
    assert "under 2 days of CGM" in status["reason"][3]
    inspected = json.loads(cli("inspect", data, "--json", "--config", *settings).stdout)
    for column in ("status", "verdict"):
        assert [each[column] for each in inspected["patients"]] == status[column].tolist()
    assert table(tmp_path, "cgm_summary")["patient"].tolist() == ["a", "b", "c"]
    assert status["verdict"][1] in (tmp_path / "reports/b/index.html").read_text()

    people = table(tmp_path, "participants")
    assert people["HbA1c (%)"].tolist() == [6.5, 7.5, 8.5, 9]
    assert people["'=cmd"].tolist() == [-1, 2.5, 3, 4]
    assert people["included"].tolist() == [True, True, True, False]
    assert people["included (sample sheet)"].tolist() == list("xyyy")
    first = table(tmp_path, "participants_summary").set_index(["characteristic", "group"])
    assert first.loc["Age", "mean"].to_dict() == {"All included": 40, "pump": 50, "pens": 35}
    assert first.loc["weight", "n"].tolist() == [2, 1, 1]
    page = (tmp_path / "reports/index.html").read_text()
    assert "3 of 4 patients were included (1 in pump, 2 in pens), with a mean age of 40" in page
    for file in (path for path in tmp_path.rglob("*") if path.is_file()):
        if file.name != "sheet.csv":
            assert b"Quorn" not in file.read_bytes() and b"1971-02" not in file.read_bytes(), file

    assert table(tmp_path, "a/timeline")["asleep"].sum() == 12 * (8 + 1)
    nights = table(tmp_path, "nights").set_index("patient")
    slept = nights.loc["a"]
    raw = pd.read_csv(data / "a/cgm.csv", index_col=0).iloc[:, 0]
    assert (slept["start"], slept["night"]) == ("2024-06-13 23:00:00", "recorded sleep")
    assert slept["mean_mgdl"] == pytest.approx(
        raw["2024-06-13 23":"2024-06-14 07"].mean(), abs=1e-3
    )
    figures = ["min_mgdl", "below_range_min", "lows", "rise_before_waking_mgdl"]
    assert slept[figures].tolist() == [60, 30, 1, 65]
    assert nights.loc["b", "night"].tolist() == ["fixed hours"] * 3
    assert nights.loc["b", "lows"].tolist() == [0, 1, 0]
