"""A table of many patients is parsed once, and gives each what reading it alone would."""

import pandas as pd
import pytest
from pydantic import TypeAdapter

from cgm_pipeline import InputError
from cgm_pipeline.cli.inspection import inspect_path
from cgm_pipeline.cohort import parsed as tables
from cgm_pipeline.cohort.patient import Patient, shared_sources
from cgm_pipeline.cohort.read import Ingested, ingest
from cgm_pipeline.config import Config
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files.sources import Source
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


@pytest.mark.parametrize("wearables", [[], [WATCH]])
def test_a_stored_table_serves_without_the_file(source, wearables, tmp_path):
    patients = [Patient(f"p{n}", [source]) for n in range(3)]
    settings = [{}, {"offset": "1h", "timezone": "Asia/Tokyo"}, {"glucose_units": "mg/dL"}]
    own = [Reading(wearables=wearables, **each) for each in settings]
    assert shared_sources([*patients, Patient("q", [Source("other")])]) == {source: patients}
    expected = [ingest(p, r, tmp_path / p.id) for p, r in zip(patients, own, strict=True)]
    contents = {path: path.read_bytes() for path in tmp_path.rglob("*.parquet")}
    assert len(contents) == 3 * (4 + len(wearables))  # glucose, events, meals and heart_rate

    stored = {source: tmp_path / "a table?#.sqlite"}
    tables.store_table(source, own, stored[source])
    for path in [*contents, tmp_path / "data/all.csv"]:
        path.unlink()
    found = [
        ingest(p, r, tmp_path / p.id, files=tables.Files(stored))
        for p, r in zip(patients, own, strict=True)
    ]
    assert found == expected
    assert [each.events()["amount"].tolist() for each in found] == [[], [1], [2]]
    assert {path: path.read_bytes() for path in contents} == contents
    adapter = TypeAdapter(list[Ingested])
    assert adapter.validate_json(adapter.dump_json(found)) == found
    with pytest.raises(InputError, match="it holds 3 patients, but not 'p7'"):
        ingest(Patient("p7", [source]), own[0], tmp_path / "p7", files=tables.Files(stored))


def test_a_fault_is_stored_for_the_settings_that_have_it(tmp_path):
    rows = pd.concat(readings(count=60, seed=n).assign(id=n) for n in range(2))
    source = Source(str(write(tmp_path / "all.csv", rows.to_csv(date_format="%d/%m/%Y %H:%M"))))
    stored, settled = {source: tmp_path / "table.sqlite"}, Reading(date_order="dmy")
    tables.store_table(source, [Reading(), settled], stored[source])
    assert (
        len(ingest(Patient("0", [source]), settled, tmp_path, files=tables.Files(stored)).glucose())
        == 60
    )
    with pytest.raises(InputError, match="date_order"):
        ingest(Patient("1", [source]), Reading(), tmp_path, files=tables.Files(stored))


def test_inspect_parses_it_once_and_keeps_each_patients_settings(source, tmp_path, monkeypatch):
    parsed, recognise = [], tables.recognise
    monkeypatch.setattr(
        tables, "recognise", lambda *given: parsed.append(given) or recognise(*given)
    )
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


def test_what_was_parsed_to_find_the_patients_is_not_parsed_again(tmp_path, monkeypatch):
    data, parsed, seen = tmp_path / "data", tmp_path / "parsed", []
    write(data / "P01.csv", samples.dexcom(readings()))
    write(data / "P02.csv", readings(seed=1).assign(heart_rate=70, bolus=1).to_csv(index=False))
    rows = pd.concat(readings(seed=n).assign(id=f"q{n}", steps=n) for n in (2, 3))
    write(data / "others.csv", rows.to_csv(index=False))
    patients = find_patients(Config(data=str(data)), files=tables.Files(parsed=parsed))
    expected = [ingest(patient, Reading(), tmp_path / patient.id) for patient in patients]
    contents = {path: path.read_bytes() for path in tmp_path.rglob("*.parquet")}

    monkeypatch.setattr(tables, "recognise", lambda source, reading: seen.append(source))
    stored = {patients[-1].sources[0]: tmp_path / "others.sqlite"}
    tables.store_table(*stored, [Reading()], *stored.values(), parsed)
    found = [
        ingest(patient, Reading(), tmp_path / patient.id, files=tables.Files(stored, parsed))
        for patient in patients
    ]
    assert (found, seen, len(found)) == (expected, [], 4)
    assert {path: path.read_bytes() for path in contents} == contents
    assert not any(samples.NAME.encode() in path.read_bytes() for path in parsed.iterdir())
