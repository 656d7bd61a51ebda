"""Each column and sheet with numbers is used, or is listed as not used."""

import pandas as pd
import pytest

from cgm_pipeline import InputError, read_glucose, read_patient

from samples import NAME
from traces import heard, live

SERIES = live(100)
DOSES = pd.DataFrame({"date": SERIES["time"][::25], "normal": 3.5, "carbInput": 20})


def sparse(value):
    return pd.Series(value, SERIES.index[::25])


def read(folder, **sheets):
    with pd.ExcelWriter(folder / "p.xlsx") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    patient, _ = heard(read_patient, folder)
    totals = patient.events.groupby("kind")["amount"].sum().to_dict()
    return totals, [note.cause for note in patient.notes.with_effect("unused")]


def test_columns_beside_the_glucose(tmp_path):
    columns = {"CSII - bolus insulin (Acme, IU)": sparse(2), "Ketones": sparse(0.3)}
    columns |= {"Finger glucose": sparse(120), "Remark": sparse("fine"), "n": SERIES.index}
    totals, (cause,) = read(tmp_path, CGM=SERIES.assign(**columns))
    assert totals == {"bolus": 8}
    assert "columns Ketones, Finger glucose have" in cause


def test_sheets_beside_the_glucose(tmp_path):
    labs = pd.DataFrame({"test": ["a", "b"], "result": [5.5, 61]})
    sheets = {"Bolus": DOSES.assign(ratio=7), "Labs": labs, NAME: labs, "Notes": labs[["test"]]}
    totals, causes = read(tmp_path, CGM=SERIES, **sheets)
    assert totals == {"bolus": 14, "carbs": 80}
    assert [cause.partition(" has")[0] for cause in causes] == [
        "its column ratio of sheet 2 (Bolus)",
        "its sheet 3 (Labs)",
        "its sheet 4",
    ]


def test_a_workbook_that_is_used_whole_has_no_such_note(tmp_path):
    pulse = pd.DataFrame({"time": SERIES["time"], "heart rate": SERIES["glucose_mgdl"] // 2})
    assert read(tmp_path, CGM=SERIES, Bolus=DOSES, Watch=pulse)[1] == []


def test_a_diarys_other_columns(tmp_path):
    diary = pd.DataFrame({"time": DOSES["date"], "Carbs (g)": 30, "Fat (g)": 4, "Basal": 11})
    diary.to_csv(tmp_path / "diary.csv", index=False)
    (cause,) = read(tmp_path, CGM=SERIES)[1]
    assert "its column Basal has" in cause


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        (["sleep_level"], "seems to hold sleep"),
        (["position"], "nothing names"),
        (["q7", "zz"], "none of its"),
    ],
)
def test_a_file_without_glucose_is_refused_as_what_it_seems(columns, said, tmp_path):
    table = SERIES[["time"]].assign(**dict.fromkeys(columns, SERIES.index % 3))
    table.to_csv(tmp_path / "x.csv", index=False)
    with pytest.raises(InputError, match=said):
        read_glucose(tmp_path / "x.csv")
