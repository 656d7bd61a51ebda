"""Who is who, through `cgm-pipeline inspect` and `predict`'s way of finding its patient."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from cgm_pipeline import InputError
from cgm_pipeline.cli import app
from cgm_pipeline.cli.inspection import as_text
from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.discovery import discover, single_patient
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.twins import shared_runs

import samples
from samples import readings, write
from traces import later, second_sensor, stranger
from watches import watch

SERIES = readings(count=200)
NOT_GLUCOSE = "a note\n"


def inspect(*arguments):
    result = CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False)
    return result.stdout


def patients(data, *arguments):
    return {p["patient"]: p for p in json.loads(inspect(data, "--json", *arguments))["patients"]}


def named(name, series):
    return samples.dexcom(series).replace(samples.NAME, name)


# Files that end in .csv hold glucose. Each patient is given with the number of their files.
LAYOUTS = {
    "wrapper": ("w/Subject 1/a.csv w/Subject 2/a.csv w/read.txt", {"Subject 1": 1, "Subject 2": 1}),
    "two wrappers": ("w 2025/CGM/001/a.csv w 2025/CGM/002/a.csv", {"001": 1, "002": 1}),
    "no numbers": ("w/north/a.csv w/south/a.csv w/south/b.txt", {"north": 1, "south": 2}),
    "loose codes": ("w/AB0001P.csv w/AB0002P.csv", {"AB0001P": 1, "AB0002P": 1}),
    "beside documents": ("w/P1.csv w/P2.csv docs/a.txt", {"P1": 1, "P2": 1, "docs": 1}),
    "arms": (
        "T1D/001/a.csv T1D/002/a.csv control/001/a.csv control/003/a.csv",
        {"T1D-001": 1, "002": 1, "control-001": 1, "003": 1},
    ),
    "short codes": ("w/S1.csv w/S2.csv w/S3.csv", {"S1": 1, "S2": 1, "S3": 1}),
    "volunteers": ("w/V01/a.csv w/V02/a.csv", {"V01": 1, "V02": 1}),
    "filed by kind": (
        "Glucose Data/G2301.csv Glucose Data/G2302.csv Insulin Data/Bolus/B2302.txt ecg/2302/a.txt",
        {"G2301": 1, "G2302": 3},
    ),
    "another's wearable": ("p9.csv 001/watch.txt", {"p9": 1, "001": 1}),
    "a study": ("my study/north.csv my study/south.csv", {"north": 1, "south": 1}),
    "two pieces": ("north/1.csv north/2.csv", {"north": 2}),
    "visits": ("north/visit 1/a.csv north/visit 2/a.csv", {"north": 2}),
    "years": ("north/2023/a.csv north/2024/a.csv", {"north": 2}),
    "devices": ("north/dexcom/a.csv north/libre/a.csv", {"north": 2}),
    "any folders of a code": ("007/home/a.csv 007/away/a.csv", {"007": 2}),
    "dated exports": ("north/x_2024-03-01_101500.csv north/x_2024-04-01_091500.csv", {"north": 2}),
    "an export": ("cgm_data_1.csv cgm_data_2.csv Insulin data/bolus.txt", {"data": 3}),
    "by kind": ("cgm/a.csv watch/a.txt", {"data": 2}),
    "named for devices": ("dexcom/a.csv libre/a.csv", {"dexcom": 1, "libre": 1}),
    "a CGM and a watch": ("dexcom/a.csv fitbit/a.txt", {"data": 2}),
    "dots": ("P.01.csv P.02.csv P.03.csv", {"P.01": 1, "P.02": 1, "P.03": 1}),
    "dots before words": ("w/P1.a.csv w/P1.b.csv w/P2.csv", {"P1.a": 1, "P1.b": 1, "P2": 1}),
    "flat": (
        "UoMGlucose2301.csv UoMGlucose2302.csv UoMsleep2301.txt UoMBolus2301.txt UoMsleep2309.txt",
        {"UoMGlucose2301": 3, "UoMGlucose2302": 1},
    ),
    "flat, short numbers": (
        "w/cgm_01.csv w/cgm_02.csv w/hr_01.txt w/hr_02.txt w/hr_1min_02.txt w/hr_03.txt",
        {"cgm_01": 2, "cgm_02": 3},
    ),
    "flat, words": (
        "study/north_cgm.csv study/south_cgm.csv study/north_fitbit.txt study/read.txt",
        {"north_cgm": 2, "south_cgm": 1},
    ),
    "flat, arms": (
        "control_P01.csv t1d_P01.csv control_P01_hr.txt t1d_P01_hr.txt t1d_P01_steps.txt",
        {"control_P01": 2, "t1d_P01": 3},
    ),
    "flat, another arm's watch": ("P01.csv P02.csv C01_hr.txt", {"P01": 1, "P02": 1}),
    "flat, one with glucose": ("cgm_001.csv hr_001.txt hr_002.txt", {"cgm_001": 2}),
    "two sensors, filed by kind": (
        "Model1/glucose_MSS01-1.csv Model1/glucose_MSS02-1.csv Model1/glucose_MSS02-2.csv "
        "Model1/food_MSS02-2.txt Model2/strap_MSS01.txt Model2/strap_MSS02.txt",
        {"MSS01": 2, "MSS02": 4},
    ),
    "a site's notes join nobody": (
        "w/site1_P1.csv w/site1_P2.csv w/site1_notes.txt",
        {"site1_P1": 1, "site1_P2": 1},
    ),
    "two short codes by kind": (
        "cgm/S1.csv cgm/S2.csv watch/S1.txt watch/S2.txt",
        {"S1": 2, "S2": 2},
    ),
    "words by kind": (
        "cgm/north.csv cgm/south.csv watch/north.txt watch/south.txt",
        {"north": 2, "south": 2},
    ),
    "by device, deep": (
        "d/blood/g6/1001/a.csv d/blood/g6/1002/a.csv d/monitor/pulse/vivosmart5/1002/a.txt",
        {"1001": 1, "1002": 2},
    ),
    "watches beside people": ("001/a.csv 002/a.csv fitbit/002_hr.txt", {"001": 1, "002": 2}),
    "people beside glucose": (
        "cgm/P01.csv cgm/P02.csv P01/watch.txt C02/watch.txt",
        {"P01": 2, "P02": 1, "C02": 1},
    ),
    "train and test": (
        "2018/train/559-ws-training.csv 2018/test/559-ws-testing.csv "
        "2018/train/563-ws-training.csv 2018/test/563-ws-testing.csv "
        "2020/train/540-ws-training.csv 2020/test/540-ws-testing.csv "
        "2020/train/544-ws-training.csv 2020/test/544-ws-testing.csv",
        {"540": 2, "544": 2, "559": 2, "563": 2},
    ),
    "one in train and test": ("train/559.csv test/559.csv", {"559": 2}),
    "train and test, flat": (
        "559-ws-training.csv 559-ws-testing.csv 563-ws-training.csv",
        {"559": 2, "563": 1},
    ),
    "by visit": (
        "visit 1/001/a.csv visit 1/002/a.csv visit 2/001/a.csv visit 2/003/a.csv",
        {"001": 2, "002": 1, "003": 1},
    ),
    "arms called test and control": (
        "test/001.csv test/002.csv control/001.csv control/002.csv",
        {"test-001": 1, "test-002": 1, "control-001": 1, "control-002": 1},
    ),
}


def lay_out(folder, listing):
    for path in listing.replace(".csv ", ".csv|").replace(".txt ", ".txt|").split("|"):
        write(folder / path, "")
    return folder


def by_ending(source):
    return [""] if source.name.endswith(".csv") else None


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, zipped, tmp_path):
    listing, expected = LAYOUTS[layout]
    data = lay_out(tmp_path / "data", listing)
    if zipped:
        data = Path(shutil.make_archive(data, "zip", data))
    assert {p.id: len(p.sources) for p in discover(data, by_ending)} == expected


def test_an_ordinary_cohort_is_found_without_reading_a_file(tmp_path):
    data = lay_out(tmp_path, "001/a.csv 001/visit 2/b.csv north/a.csv north/b.csv")
    assert [patient.id for patient in discover(data, pytest.fail)] == ["001", "north"]


@pytest.mark.parametrize(
    ("name", "person", "code"),
    [
        ("Subject 03", "3", None),
        ("sub-12_cgm.csv", None, "12"),
        ("export_pt2.csv", None, None),
        ("AB0023P.csv", None, "23"),
        ("1002_1_20210521.xlsx", None, "1002"),
        ("X_Y_glucose_2-4-2024.csv", None, None),
        ("pump2.csv", None, None),
        ("export_001.csv", None, None),
        ("1551453301_A01234", None, None),
        ("2014_10_02-10_56_44_ECG.csv", None, None),
    ],
)
def test_numbers_in_names(name, person, code):
    assert (names.person_number(name), names.code_number(name)) == (person, code)


def test_a_wrapped_table_of_many_patients(tmp_path):
    rows = pd.concat([SERIES.assign(id="x"), stranger(SERIES).assign(id="y")])
    write(tmp_path / "data/Data Tables/cgm.csv", rows.to_csv(index=False))
    write(tmp_path / "data/Data Tables/notes.txt", NOT_GLUCOSE)
    found = json.loads(inspect(tmp_path / "data", "--json"))
    assert [(p["patient"], p["readings"]) for p in found["patients"]] == [("x", 200), ("y", 200)]
    assert found["unplaced"] == ["Data Tables/notes.txt"]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    data, own = tmp_path_factory.mktemp("folders"), lambda seed: readings(count=200, seed=seed)
    table = samples.table
    files = {
        "names": [named("Zzyzxname", SERIES), named("Qwxyother", later(SERIES, "9D"))],
        "one-name": [named("Zzyzxname", own(1)), named("ZZYZXNAME", later(own(2), "9D"))],
        "ids": [later(SERIES, f"{n}D").assign(id=n).to_csv(index=False) for n in (1, 9)],
        "people": [table(SERIES), table(later(stranger(SERIES), "12h"))],
        "sensors": [table(SERIES), table(second_sensor(SERIES)[::3])],
        "sensor-change": [table(own(3)[:110]), table(second_sensor(own(3))[90:])],
        "zones": [table(SERIES), table(later(SERIES, "5h"))],
        "uploaders": [table(own(4)), table(later(own(4)[100:], "2min"))],
        "slow-uploader": [table(own(5)), table(later(own(5)[100:], "5min"))],
        "unrelated": [table(later(own(n), f"{n}D")) for n in (8, 9, 10)],
        "twin-a": [table(own(6))],
        "twin-b": [table(pd.concat([own(7), later(own(6)[50:150], "30D")]))],
    }
    for patient, contents in files.items():
        for number, content in enumerate(contents):
            write(data / patient / f"{'abc'[number]}.csv", content)
    return patients(data)


@pytest.mark.parametrize(
    ("patient", "cause"),
    [
        ("names", "name different people"),
        ("ids", "name different people"),
        ("people", "as if from two people. Give each person a folder"),
        ("sensors", "two sensors worn at once. Keep one sensor's file"),
        ("zones", "on two clocks. Keep the file whose clock is right"),
    ],
)
def test_files_that_are_not_one_trace_are_refused(folders, patient, cause):
    found = folders[patient]
    assert found["status"] == "failed"
    assert found["reason"].startswith(f"{patient}/a.csv, {patient}/b.csv: ")
    assert cause in found["reason"]


@pytest.mark.parametrize(
    ("patient", "count", "warning"),
    [
        ("one-name", 400, None),
        ("sensor-change", 183, "two sensors"),
        ("unrelated", 600, "only because they share a folder"),
        ("uploaders", 200, "100 readings repeat others"),
        ("slow-uploader", 200, "100 readings repeat others"),
        ("twin-a", 200, "100 readings, from 2024-03-01, are the same as patient twin-b's"),
        ("twin-b", 300, "100 readings, from 2024-03-31, are the same as patient twin-a's"),
    ],
)
def test_what_merging_did_is_told(folders, patient, count, warning):
    found = folders[patient]
    assert (found["status"], found["readings"]) == ("ok", count)
    assert [warning in text for text in found["warnings"]] == ([True] if warning else [])


def test_the_text_form_has_the_warnings_and_no_names(folders):
    text = as_text({"format": "cohort", "patients": list(folders.values()), "unplaced": []})
    assert f"  warning: {folders['uploaders']['warnings'][0]}" in text
    assert "zzyzx" not in text.lower() and "qwxy" not in text.lower()


def test_flat_clipped_and_calm_traces_are_nobodys_twins():
    rng, steps = np.random.default_rng(0), np.arange(2000)
    shapes = [np.full(2000, 100), 400 - np.abs(steps % 200 - 100), 100 + steps % 2] * 2
    shapes += [(100 + rng.normal(0, 0.7, 2000).cumsum()).clip(70, 120).round() for _ in range(200)]
    frames = (pd.DataFrame({"time": steps, "glucose_mgdl": shape * 1.0}) for shape in shapes)
    assert shared_runs({str(number): frame for number, frame in enumerate(frames)}) == []


def test_a_twin_in_other_units_is_found():
    in_mmol = SERIES.assign(glucose_mgdl=(SERIES["glucose_mgdl"] / 18.016).round(1) * 18.016)
    (pair,) = shared_runs({"a": SERIES, "b": stranger(SERIES), "c": in_mmol})
    assert (pair.first, pair.second, pair.readings) == ("a", "c", 200)


def test_one_patient_is_asked_for(tmp_path):
    write(tmp_path / "two/a/march.csv", samples.table(SERIES))
    write(tmp_path / "two/a/april.csv", samples.table(later(SERIES, "31D")))
    write(tmp_path / "two/b/glucose.csv", samples.table(later(stranger(SERIES), "60D")))
    rows = pd.concat([SERIES.assign(id="a"), stranger(SERIES).assign(id="b")])
    table = write(tmp_path / "both.csv", rows.to_csv(index=False))
    assert len(single_patient([tmp_path / "two/a"], Reading(), ParsedFiles()).sources) == 2
    assert (
        single_patient([tmp_path / "two/b/glucose.csv"], Reading(), ParsedFiles()).id
        == "glucose.csv"
    )
    for path in (tmp_path / "two", table):
        with pytest.raises(InputError, match=r"2 patients \(a, b\)"):
            single_patient([path], Reading(), ParsedFiles())


def test_stray_empty_files_fail_nobody(tmp_path):
    (recording,) = samples.patient(tmp_path / "001", seconds=60).glob("sensor_data/*")
    for name in ("--waitMarkerFilePath", f"{recording.name}_RR.csv"):
        write(recording / name, "")
    found = patients(tmp_path)["001"]
    used = {file for use in found["streams"] if use["used"] for file in use["files"]}
    assert (found["status"], len(used), found["warnings"]) == ("ok", 3, [])


@pytest.mark.parametrize("spelling", [["--config", "offset=1h"], ["--config=offset=1h"]])
def test_several_settings_follow_one_flag(spelling, tmp_path):
    path = write(tmp_path / "g.csv", samples.table(SERIES))
    found = json.loads(inspect(*spelling, "timezone=Asia/Tokyo", "date_order=ymd", path, "--json"))
    assert found["first"] == "2024-03-01 09:00:00+09:00"


def test_a_wearables_table_of_several_people(tmp_path):
    rows = pd.concat(SERIES.assign(who=who) for who in "xy").rename(columns={"glucose_mgdl": "hr"})
    path = write(tmp_path / "watch.csv", rows.to_csv(index=False))
    mapping = "wearables=[{time: time, features: [hr], patient: who}]"
    found = json.loads(inspect(path, "--json", "--config", mapping))
    assert (found["samples"], found["patients"]) == (400, ["x", "y"])


def test_a_wearables_warning_is_shown(tmp_path):
    (ecg,) = samples.patient(tmp_path / "001", seconds=60).rglob("*_ECG.csv")
    write(ecg, ecg.read_bytes()[:-12])
    (warning,) = patients(tmp_path)["001"]["warnings"]
    assert ecg.name in warning


def test_a_files_mean_is_without_its_copies(tmp_path):
    rows = pd.concat([SERIES, later(SERIES[:60], "3s")])
    found = json.loads(inspect(write(tmp_path / "g.csv", samples.table(rows)), "--json"))
    assert (found["readings"], found["dropped"]) == (260, {"copy of another reading": 60})
    assert found["mean_mgdl"] == pytest.approx(SERIES["glucose_mgdl"].mean())


def test_predict_refuses_two_patients(tmp_path):
    write(tmp_path / "a/glucose.csv", samples.table(SERIES))
    write(tmp_path / "b/glucose.csv", samples.table(later(stranger(SERIES), "60D")))
    model = next(Path(__file__).parents[1].glob("stored/**/model*.json"))
    error = CliRunner().invoke(app, ["predict", str(model), str(tmp_path)]).exception
    assert "it holds 2 patients (a, b)" in str(error)


def test_a_second_sensor_is_set_aside_but_a_copy_or_a_stranger_is_not(tmp_path):
    own = readings(count=600)
    others = {
        "sensors": second_sensor(own)[:450:3],
        "copies": later(own[:450], "2min"),
        "clocks": later(own[:450], "1h"),
        "people": stranger(own)[:450],
    }
    for patient, other in others.items():
        write(tmp_path / patient / "a.csv", samples.table(other))
        write(tmp_path / patient / "b.csv", samples.table(own))
    found = patients(tmp_path)
    set_aside = [name for name in others if "second sensor" in str(found[name]["warnings"])]
    assert set_aside == ["sensors"]
    assert (found["sensors"]["readings"], found["people"]["status"]) == (600, "failed")
    assert found["sensors"]["mean_mgdl"] == pytest.approx(own["glucose_mgdl"].mean())


def test_a_table_of_many_watches_reaches_people_who_are_named_by_their_files(tmp_path):
    for number in (1001, 1002):
        write(tmp_path / f"cgm/cgm_{number}.csv", samples.table(readings(count=576, seed=number)))
    rows = pd.concat(watch(seed=number).assign(id=number) for number in (1001, 1002, 1003))
    write(tmp_path / "fitbit/everyone.csv", rows.to_csv(index=False))
    features = {name: found["features"] for name, found in patients(tmp_path).items()}
    assert features == {name: ["heart_rate", "steps"] for name in ("1001", "1002")}
