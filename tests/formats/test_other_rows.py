"""Rows and sheets that are not readings, and exports that are cut or oddly laid out."""

import json

import pytest
from openpyxl import load_workbook

from cgm_pipeline import read_events, read_glucose

import exports
import samples
from exports import lines, workbook
from samples import readings, write
from traces import heard

SERIES = readings(count=60)
ROWS = [[str(time), mgdl] for time, mgdl in SERIES.to_numpy()]
OTHER = ["2024-03-01 09:02:00", 333]


def is_the_series(found):
    return found["glucose_mgdl"].tolist() == SERIES["glucose_mgdl"].tolist()


def with_hidden(path, content, name, state="hidden"):
    book = load_workbook(write(path, content))
    book[name].sheet_state = state
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("header", "sensor", "others"),
    [
        (["bgl", "__typename"], "Reading", ["Message"]),
        (["Glucose (mg/dL)", "Type of Reading"], "timeseries", ["directRead"]),
        (["Glucose (mg/dL)", "how"], "", ["directRead"]),
        (["value", "class"], "GlucoseMeasurement", ["BloodGlucoseMeasurement", "StepCount"]),
        (["sgv", "isValid"], "true", ["false"]),
        (["glucose", "deleted"], "0", ["1"]),
    ],
)
def test_a_tables_other_rows_are_left_out(header, sensor, others, tmp_path):
    rows = [[*row, sensor] for row in ROWS] + [[*OTHER, other] for other in others]
    found = read_glucose(write(tmp_path / "a.csv", lines([["time", *header], *rows])))
    assert is_the_series(found)
    assert found.attrs["dropped"] == {"not a sensor reading": len(others)}


def test_nightscouts_deleted_entries_are_counted(tmp_path):
    entries = [{"type": "sgv", "sgv": 333, "date": 1709283720000, "isValid": False}]
    entries += json.loads(samples.nightscout_json(SERIES))
    found = read_glucose(write(tmp_path / "a.json", json.dumps(entries)))
    assert is_the_series(found) and found.attrs["dropped"]["deleted by the user"] == 1


@pytest.mark.parametrize("blank", [0, 1, 2])
def test_diasend_with_a_blank_column(blank, tmp_path):
    rows = [["Time", "mg/dL", "Serial number"], *([*row, "S1"] for row in ROWS)]
    sheets = {"CGM": [[*row[:blank], None, *row[blank:]] for row in rows]}
    found = read_glucose(write(tmp_path / "a.xlsx", workbook(sheets)))
    assert found.attrs["format"] == "diasend" and is_the_series(found)


def test_a_hidden_sheet_is_named_and_not_read(tmp_path):
    old = [[time, mgdl + 50] for time, mgdl in ROWS]
    content = workbook({"now": [["time", "glucose"], *ROWS], "old": [["time", "glucose"], *old]})
    found, said = heard(read_glucose, with_hidden(tmp_path / "a.xlsx", content, "old"))
    assert is_the_series(found) and "hidden sheets" in said


def test_a_hidden_sheet_is_read_if_it_is_the_only_table(tmp_path):
    content = workbook({"chart": [["See the chart"]], "data": [["time", "glucose"], *ROWS]})
    assert is_the_series(read_glucose(with_hidden(tmp_path / "a.xlsx", content, "data")))


@pytest.mark.parametrize(("state", "is_cut"), [("visible", True), ("veryHidden", False)])
def test_a_tidepool_workbook_says_when_it_is_cut(state, is_cut, tmp_path):
    header = ["Zulu Time", "Value", "Units", "Tidepool Data Type"]
    sheets = {"CGM": [header, *([*row, "mg/dL", "cbg"] for row in ROWS)]}
    sheets["Bolus Calculator"] = [
        ["Zulu Time", "Tidepool Wizard Type", "Carb Input"],
        [OTHER[0], "wizard", 45],
    ]
    content = workbook(sheets | {"EXPORT ERROR": [["Try again."]]})
    path = with_hidden(tmp_path / "a.xlsx", content, "EXPORT ERROR", state)
    found, said = heard(read_glucose, path)
    assert is_the_series(found) and ("incomplete" in said) == is_cut
    assert read_events(path)["amount"].tolist() == [45]


def test_tidepools_json_says_when_it_is_cut(tmp_path):
    entries = [*exports.tidepool_entries(SERIES), {"exportError": "Try again."}]
    found, said = heard(read_glucose, write(tmp_path / "a.json", json.dumps(entries)))
    assert len(found) == len(SERIES) and "incomplete" in said


def test_jaebs_older_tables_have_people_and_a_local_clock(tmp_path):
    rows = [(who, "2024-03-09 00:00", mgdl, time) for who in (11, 12) for time, mgdl in ROWS]
    content = lines([("DeidentID", "InternalTime", "CGM", "DisplayTime"), *rows], "|")
    found = read_glucose(write(tmp_path / "a.txt", content))
    for _, own in found.groupby("patient"):
        assert own["time"].tolist() == SERIES["time"].tolist()
    assert set(found["patient"]) == {"11", "12"}
