"""What a run tells of mixed-up patients, in status.csv and on their pages."""

import html

import pandas as pd
import pytest

import samples
from runs import run, table
from samples import readings, write
from traces import interleaved, later, stranger


@pytest.fixture(scope="module")
def workdir(tmp_path_factory):
    top, series = tmp_path_factory.mktemp("identity"), readings(count=200)
    own = {
        "copied": interleaved(series, later(series[100:], "3min")),
        "twin": later(series, "30D"),
        "mixed": interleaved(series, later(stranger(series), "1min")),
    }
    rows = pd.concat(rows.assign(id=patient) for patient, rows in own.items())
    write(top / "data/study/all.csv", rows.to_csv(index=False))
    for days, name in enumerate([samples.NAME, "Qwxyother"]):
        export = samples.dexcom(later(series, f"{days}D")).replace(samples.NAME, name)
        write(top / f"data/study/names/{days}.csv", export)
    sheet = write(top / "sheet.csv", "patient,offset\ntwin,1d\n")
    run(top / "data", top, "--config", f"samples={sheet}")
    return top


@pytest.mark.parametrize(
    ("patient", "status", "column", "text"),
    [
        ("copied", "ok", "warnings", "study/all.csv: 100 readings repeat others"),
        ("copied", "ok", "warnings", "the same as patient twin's"),
        ("twin", "ok", "warnings", "from 2024-04-01, are the same as patient copied's"),
        ("mixed", "failed", "reason", "as if from two people"),
        ("names", "failed", "reason", "name different people"),
    ],
)
def test_the_table_and_the_page_say_it(workdir, patient, status, column, text):
    row = table(workdir, "status").set_index("patient").loc[patient]
    assert row["status"] == status
    assert text in row[column]
    assert text in html.unescape((workdir / "reports" / patient / "index.html").read_text())


def test_copies_weigh_nothing(workdir):
    summary = table(workdir, "cgm_summary").set_index("patient").loc["copied"]
    expected = readings(count=200)["glucose_mgdl"].mean()
    assert (summary["readings"], summary["mean_mgdl"]) == (200, pytest.approx(expected, abs=0.01))


def test_the_names_that_were_compared_are_nowhere(workdir):
    written = (path for path in workdir.rglob("*") if path.is_file() and "study" not in path.parts)
    names = (samples.NAME.encode(), b"Qwxyother")
    assert [path for path in written if any(name in path.read_bytes() for name in names)] == []
