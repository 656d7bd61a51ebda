import gzip
import shutil
import zipfile

import pandas as pd
import pytest

from cgm_pipeline import InputError
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import folder_names
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.config import Config
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.workflow.cohort import find_patients, own_config

import samples
from samples import readings, write

ARCHIVES = {
    "glucose.csv": "diabetes_subset_pictures-glucose-food-insulin",
    "Summary.csv": "diabetes_subset_sensor_data",
    "ECG.csv": "diabetes_subset_ecg_data",
}


def patients(data, **settings):
    return {p.id: p for p in find_patients(Config(data=str(data), **settings), ParsedFiles())}


@pytest.mark.parametrize("form", ["unpacked", "zipped", "both", "doubled", "gzipped"])
def test_d1namo_as_downloaded(form, tmp_path):
    data = tmp_path / "data"
    for number in ("001", "002"):
        for file in samples.patient(tmp_path / "plain" / number, seconds=600).rglob("*.csv"):
            archive = ARCHIVES[file.name.rpartition("_")[2]]
            inner = f"{archive}/{file.relative_to(tmp_path / 'plain')}"
            if form == "gzipped":
                write(data / f"{inner}.gz", gzip.compress(file.read_bytes()))
            elif form != "zipped":
                write(data / (archive if form == "doubled" else "") / inner, file.read_bytes())
            if form in ("zipped", "both"):
                data.mkdir(exist_ok=True)
                with zipfile.ZipFile(data / f"{archive}.zip", "a", zipfile.ZIP_DEFLATED) as zipped:
                    zipped.write(file, inner)
        write(data / ARCHIVES["glucose.csv"] / number / "food_pictures" / "001.jpg", b"\xff\xd8")
    found = patients(data)
    assert {name: len(p.sources) for name, p in found.items()} == {"001": 3, "002": 3}
    result = read_files(found["002"], Reading())
    assert sorted(each.coverage.rows for each in result.streams) == [600, 1200]
    assert len(result.readings) == 100


def test_a_patients_other_files_are_logs_or_are_noted_and_left(tmp_path):
    folder = samples.patient(tmp_path / "data" / "a", seconds=600)
    write(
        folder / "insulin.csv",
        "date,time,fast_insulin,slow_insulin\n2024-03-01,10:00:00,7,\n2024-03-01,14:00:00,4,30\n",
    )
    write(folder / "notes.txt", "Strap loose on day two.\n")
    result = read_files(patients(tmp_path / "data")["a"], Reading())
    assert [each.files for each in result.notes.with_effect("unused")] == [("a/notes.txt",)]
    assert result.entries["amount"].tolist() == [7, 4, 30]


def test_files_at_the_top_are_patients(tmp_path):
    rows = pd.concat(readings(seed=i).assign(id=name) for i, name in enumerate(["007", "7"]))
    write(tmp_path / "data" / "all.csv", rows.to_csv(index=False))
    write(tmp_path / "data" / "p9.csv", samples.dexcom(readings()))
    found = patients(tmp_path / "data")
    assert list(found) == ["007", "7", "p9"]
    own = read_files(found["7"], Reading()).readings
    assert own["glucose_mgdl"].tolist() == readings(seed=1)["glucose_mgdl"].tolist()


def test_one_patients_folder_is_a_cohort_of_one(tmp_path):
    assert list(patients(samples.patient(tmp_path / "001", seconds=600))) == ["001"]


def test_a_zip_per_patient(tmp_path):
    shutil.make_archive(
        tmp_path / "data" / "p1", "zip", samples.patient(tmp_path / "plain", seconds=600)
    )
    assert {name: len(p.sources) for name, p in patients(tmp_path / "data").items()} == {"p1": 3}


def test_overlapping_exports_merge(tmp_path):
    series = readings()
    write(tmp_path / "data/a/march.csv", samples.dexcom(series[:400]))
    write(tmp_path / "data/a/later.csv", samples.libre(series[200:]))
    merged = read_files(patients(tmp_path / "data")["a"], Reading()).readings
    assert merged["glucose_mgdl"].tolist() == series["glucose_mgdl"].tolist()


def test_utc_beside_local_asks_for_a_zone_and_then_aligns(tmp_path):
    folder = tmp_path / "data" / "a"
    write(folder / "entries.json", samples.nightscout_json(readings("2024-03-01 08:00")))
    samples.recording(folder, "2024-03-01 09:00:00", seconds=600)
    patient = patients(tmp_path / "data")["a"]
    assert "Set timezone" in read_files(patient, Reading()).inventory.problem.remedy
    result = read_files(patient, Reading(timezone="Europe/Zurich"))
    assert result.streams[0].coverage.spans[0][0] == result.readings["time"][0]


def test_a_sample_sheet_gives_files_and_settings(tmp_path):
    write(tmp_path / "cgm/a.csv", samples.table(readings()))
    write(tmp_path / "cgm/b.csv", samples.table(readings()))
    sheet = "Patient;files;zone;offset;threshold\n"
    sheet += "001;cgm/a.*;Europe/Zurich;-1d;0,0002\n002;cgm/c.csv;;;\n"
    config = Config(samples=str(write(tmp_path / "sheet.csv", sheet)), reject_share=0.4)
    first, second = find_patients(config, ParsedFiles())
    own = own_config(config, first)
    assert (first.id, own.timezone, own.threshold, own.reject_share) == (
        "001",
        "Europe/Zurich",
        0.0002,
        None,
    )
    start = read_files(first, own.part(Reading)).readings["time"][0]
    assert start == pd.Timestamp("2024-02-29 08:00", tz="Europe/Zurich").value // 1000
    assert "no file matches 'cgm/c.csv'" in second.problem


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("patient,ofset\n001,1h\n", "did you mean 'offset'"),
        ("patient,offset\n01,1h\n", "did you mean '001'"),
        ("id,files\n001,a\n", "no column 'patient'"),
    ],
)
def test_faults_in_a_sample_sheet(sheet, message, tmp_path):
    write(tmp_path / "data/001/glucose.csv", samples.table(readings()))
    with pytest.raises(InputError, match=message):
        patients(tmp_path / "data", samples=str(write(tmp_path / "sheet.csv", sheet)))


def test_folder_names_are_safe_and_distinct():
    ids = [
        "001",
        "José M",
        "a",
        "A",
        "..",
        "../x",
        "a/b",
        "$(x)",
        "index.html",
        "experiments",
        "_cohort",
        "{x}",
    ]
    folders = folder_names(ids)
    assert [folders[name] for name in ids[:2]] == ids[:2]
    assert len({name.casefold() for name in folders.values()}) == len(ids)
    assert all(
        folders[name].replace("-", "").replace("_", "").isalnum() and folders[name] != name
        for name in ids[4:]
    )
