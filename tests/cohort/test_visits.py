"""A person's visits are one patient, and a row of totals is none."""

import pytest

from cgm_pipeline import read_events, read_glucose, read_patient
from cgm_pipeline.cohort.discovery import discover

from samples import write
from traces import heard, live


def found_among(folder, files):
    for name in files:
        write(folder / name, "")
    patients = discover(folder, lambda source: None if "hr" in source.name else [""])
    return {patient.id: len(patient.sources) for patient in patients}


@pytest.mark.parametrize(
    ("files", "patients"),
    [
        ("3001_0_20230105 3001_1_20230420 3002_0_20230107", {"3001": 2, "3002": 1}),
        ("P01_visit1 P01_visit2 P02_visit1 P01_hr", {"P01": 3, "P02": 1}),
        ("P01_v1/cgm P01_v2/cgm P02_v1/cgm P02_v2/cgm", {"P01": 2, "P02": 2}),
        ("Subject1_pre Subject1_post Subject2_pre", {"Subject1": 2, "Subject2": 1}),
        ("AB012_2023-01-05 AB012_2023-06-05 AB013_2023-01-05", {"AB012": 2, "AB013": 1}),
    ],
)
def test_visits_are_one_patient(files, patients, tmp_path):
    assert found_among(tmp_path, [f"{name}.csv" for name in files.split()]) == patients


@pytest.mark.parametrize(
    "files",
    [
        "101_1_20230105 101_2_20230106 102_1_20230107",  # a site's people
        "101_01_20230105 101_02_20230420 102_01_20230107",
        "site1_2023-01-05 site1_2023-06-05 site2_2023-01-05",
        "control_P01_visit1 pump_P01_visit2 pump_P02_visit1",
        "trial22_2023-01-05 trial22_2023-06-05",
    ],
)
def test_names_that_may_be_other_peoples_stay_apart(files, tmp_path):
    names = [f"{name}.csv" for name in files.split()]
    assert len(found_among(tmp_path, names)) == len(names)


def test_joining_by_a_bare_digit_is_told(tmp_path):
    for name in ("3001_0_20230105", "3001_1_20230420", "3002_0_20230107"):
        write(tmp_path / "study" / f"{name}.csv", live(50, start=name[-8:]).to_csv(index=False))
    patient, _ = heard(read_patient, tmp_path / "study", patient="3001")
    assert len(patient.readings) == 100 and patient.notes.having("visits")


@pytest.mark.parametrize(
    "row", ["Total,,28000,9", "Mean,,140,2", "Grand Total,2024-03-01 09:00,99,9"]
)
def test_a_row_of_totals_is_no_patient(row, tmp_path):
    rows = [f"{who},{time},{mgdl},1" for who in "AB" for time, mgdl in live(40).to_numpy()]
    path = write(tmp_path / "all.csv", "\n".join(["patient,time,glucose,bolus", *rows, row, ""]))
    glucose = read_glucose(path)
    assert set(glucose["patient"]) == set(read_events(path)["patient"]) == {"A", "B"}
    assert glucose.attrs["dropped"]["a row of totals"] == 1
