"""Files that were once misread: all of them in one run, and real studies through `inspect`."""

import json
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from cgm_pipeline.cli import app

from runs import run, table

WHOLE_STUDIES = {"cohort_under_one_folder.zip": "Subject 1", "glooko_as_exported.zip": None}


def inspect(path):
    result = CliRunner().invoke(app, ["inspect", str(path), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def differences(found, row):
    """The figures of `row` that `found` does not have."""
    wanted = row[["readings", "first", "last", "mean_mgdl", "censored"]].dropna().to_dict()
    wanted["mean_mgdl"] = pytest.approx(wanted["mean_mgdl"], abs=0.001)
    return {
        key: (found.get(key), value) for key, value in wanted.items() if found.get(key) != value
    }


def found_by_run(workdir, patient, summary):
    record = json.loads((workdir / "data/interim" / patient / "ingest/record.json").read_text())
    found = {"status": record["status"], "said": " ".join([record["reason"], *record["warnings"]])}
    if record["status"] != "ok":
        return found
    glucose = pd.read_parquet(workdir / "data/interim" / patient / "ingest/readings.parquet")
    times = pd.to_datetime(glucose["time"], unit="us")
    return found | {
        "readings": len(glucose),
        "first": str(times.min()),
        "last": str(times.max()),
        "mean_mgdl": summary.loc[patient, "mean_mgdl"],
        "censored": glucose["censored"].sum(),
    }


def fault(found, row):
    """What is wrong with a patient's outcome, if anything."""
    if row["outcome"] == "names the clock":
        is_right = "clock" in found["said"].split(".csv")[-1] and "people" not in found["said"]
    elif row["outcome"] == "no glucose":
        is_right = found["status"] == "skipped"
    elif found["status"] == "ok" and row["outcome"] != "refused":
        return differences(found, row)
    else:
        is_right = found["status"] == "failed" and "refused" in row["outcome"]
    return None if is_right else found


@pytest.fixture(scope="module")
def expected(shared):
    return pd.read_csv(shared / "data/field/expected.csv").set_index("file")


def test_every_field_case_holds_in_a_run(shared, expected, tmp_path):
    data, patients = tmp_path / "data", {}
    for number, file in enumerate(expected.index):
        folder = data if file in WHOLE_STUDIES else data / f"case{number}"
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(shared / "data/field" / file, folder)
        patients[file] = WHOLE_STUDIES.get(file, folder.name) or file.removesuffix(".zip")
    run(data, tmp_path, "reports/cgm_summary.csv")
    summary = table(tmp_path, "cgm_summary").set_index("patient")
    faults = {
        file: fault(found_by_run(tmp_path, patients[file], summary), row)
        for file, row in expected.iterrows()
    }
    assert {file: wrong for file, wrong in faults.items() if wrong} == {}
    assert set(summary.index) - set(patients.values()) == {"Subject 2", "Subject 3"}


@pytest.mark.parametrize("file", WHOLE_STUDIES)
def test_a_zip_given_as_the_data(shared, expected, file):
    patients = inspect(shared / "data/field" / file)["patients"]
    assert [patient["status"] for patient in patients] == ["ok"] * expected.loc[file, "patients"]
    assert not differences(patients[0], expected.loc[file])


def test_the_glucose_of_real_studies(shared, tmp_path):
    rows = pd.read_csv(shared / "data/studies/expected.csv").dropna(subset="readings")
    for number, file in enumerate(rows["file"]):
        (tmp_path / f"case{number}").mkdir()
        shutil.copy(shared / "data/studies" / file, tmp_path / f"case{number}")
    found = pd.DataFrame(inspect(tmp_path)["patients"])
    assert found["readings"].tolist() == rows["readings"].tolist()
    assert found["mean_mgdl"].tolist() == pytest.approx(rows["mean_mgdl"].tolist(), abs=0.001)
