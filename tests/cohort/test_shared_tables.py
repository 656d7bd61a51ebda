"""A table of many patients is parsed once, and gives each what reading it alone would."""

import pandas as pd
import pytest

from cgm_pipeline import InputError
from cgm_pipeline.cli.inspection import inspect_path
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient, shared_sources
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.config import Config
from cgm_pipeline.data.patient import load_patient, save_patient
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats import contents
from cgm_pipeline.workflow.cohort import find_patients

import samples
from samples import readings, write

WATCH = {"time": "time", "features": ["pulse"], "patient": "id"}


@pytest.fixture
def source(tmp_path):
    rows = pd.concat(readings(count=60, seed=n).assign(id=f"p{n}", pulse=60 + n) for n in range(3))
    rows["bolus"] = (rows["pulse"] - 60).where(rows.index == 5)
    path = write(tmp_path / "data/all.csv", rows.sort_values("time").to_csv(index=False))
    return Source(str(path), "", "all.csv")


@pytest.fixture
def parsed(monkeypatch):
    """The files that were parsed, from now on."""
    seen, read_contents = [], contents.read_contents
    monkeypatch.setattr(
        contents, "read_contents", lambda *given: seen.append(given[0]) or read_contents(*given)
    )
    return seen


def everything(patient):
    streams = [(each.kind, each.coverage, each.whole.values.keys()) for each in patient.streams]
    return patient.timeline().to_csv(), patient.inputs, patient.notes, patient.inventory, streams


@pytest.mark.parametrize("wearables", [[], [WATCH]])
def test_a_stored_table_gives_what_the_file_gives(source, wearables, parsed, tmp_path):
    patients = [Patient(f"p{n}", [source]) for n in range(3)]
    settings = [{}, {"offset": "1h", "timezone": "Asia/Tokyo"}, {"glucose_units": "mg/dL"}]
    own = [Reading(wearables=wearables, **each) for each in settings]
    assert shared_sources([*patients, Patient("q", [Source("other")])]) == {source: patients}
    expected = [everything(read_files(p, r)) for p, r in zip(patients, own, strict=True)]
    folder = tmp_path / "a table?#"
    for reading in own:
        ParsedFiles(folder).keep(source, reading)
    parsed.clear()
    found = [read_files(p, r, ParsedFiles(folder)) for p, r in zip(patients, own, strict=True)]
    assert (list(map(everything, found)), parsed) == (expected, [])
    assert [each.entries["amount"].tolist() for each in found] == [[], [1], [2]]
    for patient in found:
        save_patient(patient, tmp_path / patient.id)
    assert [everything(load_patient(tmp_path / each.id)) for each in patients] == expected
    with pytest.raises(InputError, match="it holds 3 patients, but not 'p7'"):
        read_files(Patient("p7", [source]), own[0], ParsedFiles(folder))


def test_a_fault_is_met_only_under_the_settings_that_have_it(tmp_path):
    rows = pd.concat(readings(count=60, seed=n).assign(id=n) for n in range(2))
    source = Source(str(write(tmp_path / "all.csv", rows.to_csv(date_format="%d/%m/%Y %H:%M"))))
    files, settled = ParsedFiles(tmp_path / "parsed"), Reading(date_order="dmy")
    assert [files.patients_in(source, each) for each in (Reading(), settled)] == [[""], ["0", "1"]]
    assert len(read_files(Patient("0", [source]), settled, files).readings) == 60
    with pytest.raises(InputError, match="date_order"):
        read_files(Patient("1", [source]), Reading(), files)


def test_inspect_parses_it_once_and_keeps_each_patients_settings(source, tmp_path, parsed):
    sheet = write(tmp_path / "sheet.csv", "patient,offset\np1,1h\np2,2h\n")
    found = inspect_path(tmp_path / "data", Config(samples=str(sheet)))["patients"]
    assert [patient["first"][11:16] for patient in found] == ["08:00", "09:00", "10:00"]
    assert len(parsed) == 1


def test_tables_beside_the_patients_go_to_those_they_list(tmp_path):
    for patient in ("p0", "p1", "p2"):
        write(tmp_path / patient / "cgm.csv", readings(count=30).to_csv(index=False))
    pulse = pd.concat(readings(count=30)[["time"]].assign(id=p, pulse=60) for p in ("p0", "p1"))
    write(tmp_path / "watch.csv", pulse.to_csv(index=False))
    write(tmp_path / "doses.csv", "who,at,units\np1,2024-03-01 09:00,4\np2,2024-03-01 09:30,2\n")
    log = {"time": "at", "bolus": "units", "patient": "who"}
    found = inspect_path(tmp_path, Config(wearables=[WATCH], logs=[log]))
    assert [(p["features"], p["events"]) for p in found["patients"]] == [
        (["pulse"], {}),
        (["pulse"], {"bolus": 1}),
        ([], {"bolus": 1}),
    ]
    assert found["unplaced"] == []


def test_what_was_parsed_to_find_the_patients_is_not_parsed_again(tmp_path, parsed):
    data, folder = tmp_path / "data", tmp_path / "parsed"
    write(data / "P01.csv", samples.dexcom(readings()))
    write(data / "P02.csv", readings(seed=1).assign(heart_rate=70, bolus=1).to_csv(index=False))
    rows = pd.concat(readings(seed=n).assign(id=f"q{n}", steps=n) for n in (2, 3))
    write(data / "others.csv", rows.to_csv(index=False))
    patients = find_patients(Config(data=str(data)), ParsedFiles(folder))
    expected = [everything(read_files(patient, Reading())) for patient in patients]
    parsed.clear()
    assert find_patients(Config(data=str(data)), ParsedFiles(folder)) == patients
    found = [everything(read_files(each, Reading(), ParsedFiles(folder))) for each in patients]
    assert (found, parsed, len(found)) == (expected, [], 4)
    assert not any(samples.NAME.encode() in path.read_bytes() for path in folder.glob("*/*"))
