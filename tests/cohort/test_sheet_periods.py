from datetime import date

import openpyxl
import pytest

from cgm_pipeline import InputError
from cgm_pipeline.cohort.sample_sheet import read_sheet

PERIODS = {"baseline": ["2024-03-01", "2024-03-14"], "follow-up": ["2024-06-01", "2024-06-02"]}


def settings(tmp_path, *lines):
    (tmp_path / "sheet.csv").write_text("\n".join(lines), encoding="utf-8")
    return {patient.id: patient.settings for patient in read_sheet(tmp_path / "sheet.csv", None)}


@pytest.mark.parametrize(
    "dates",
    [
        "2024-03-01 2024-03-14 2024-06-01 2024-06-02",
        "01.03.2024 14.03.2024 01.06.2024 02.06.2024",
        "3/1/24 3/14/24 6/1/24 6/2/24",
    ],
)
def test_periods_may_take_rows_or_columns(tmp_path, dates):
    a, b, c, d = dates.split()
    rows = ["patient,period,start,end", f"1,baseline,{a},{b}", f"1,follow-up,{c},{d}", "2,,,"]
    header = "Patient,Baseline start,Baseline end,Follow-up start,Follow-up end"
    columns = [header, f"1,{a},{b},{c},{d}", "2,,,,"]
    expected = {"1": {"periods": PERIODS}, "2": {}}
    assert settings(tmp_path, *rows) == settings(tmp_path, *columns) == expected


def test_a_workbooks_date_cells_are_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["patient", "period", "start", "end"])
    for name, days in PERIODS.items():
        book.active.append(["a", name, *map(date.fromisoformat, days)])
    book.save(tmp_path / "sheet.xlsx")
    assert read_sheet(tmp_path / "sheet.xlsx", None)[0].settings == {"periods": PERIODS}


def test_a_group_keeps_its_comma_and_its_first_spelling(tmp_path):
    found = settings(
        tmp_path, "patient;group;target_range", "1;Pompe, été;3,5-7,8", "2;pompe, e\u0301té;"
    )
    assert found["1"] == {"group": "Pompe, été", "target_range": "3.5-7.8"}
    assert found["2"] == {"group": "Pompe, été"}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["1,a,01/03/2024,07/03/2024"], "cannot be told"),
        (["1,a,13/03/2024,03/14/2024"], "some dates are day first"),
        (["1,a,2024-02-30,2024-03-14"], "'2024-02-30' in row 2 is not a date"),
        (["1,a,2024-03-01,"], "row 2 has no end"),
        (["1,,2024-03-01,2024-03-14"], "row 2 has no period"),
        (["1,a,2024-03-01,2024-03-02", "1,A,2024-04-01,2024-04-02"], "two periods named 'a'"),
    ],
)
def test_a_period_that_is_unclear_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        settings(tmp_path, "patient,period,start,end", *rows)
