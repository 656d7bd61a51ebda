"""Small exports, each with an accident that once changed a study's figures.

The metrics of the first seven are checked in glycemia/test_invariance.py.
"""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from cgm_pipeline import read_events, read_glucose
from cgm_pipeline.cli import app

from runs import run, table
from samples import write
from traces import live

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data/quirks"


def inspected(file, case, scratch):
    """A zip is the data. A table of several people lies in it, and any other file in a patient."""
    data = file
    if file.suffix != ".zip":
        data = scratch / "data"
        place = data if case.patients > 1 else data / "P1"
        place.mkdir(parents=True)
        shutil.copy(file, place)
    settings = ["--config", case.settings] if pd.notna(case.settings) else []
    arguments = ["inspect", str(data), "--json", *settings]
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)["patients"]


def faults_of(file, case, scratch):
    """Each figure that differs from the case's, as (found, right)."""
    patients = inspected(file, case, scratch)
    said = " ".join(text.rpartition(file.suffix)[2] for p in patients for text in p["warnings"])
    figures = {
        "status": ({patient["status"] for patient in patients}, {"ok"}),
        "called two people": ("two people" in said, False),
    }
    if pd.notna(case.patients):
        figures["patients"] = len(patients), case.patients
    if pd.notna(case.readings):
        figures["readings"] = {patient.get("readings") for patient in patients}, {case.readings}
    if pd.notna(case.says):
        figures["says"] = case.says in said, True
    if pd.notna(case.bolus_units):
        events = read_events(file)
        sums = events.groupby("kind")["amount"].sum().round(6)
        figures["bolus"] = sums.get("bolus", 0), case.bolus_units
        figures["carbs"] = sums.get("carbs", 0), case.carbs_g
        figures["events"] = sum(patients[0].get("events", {}).values()), len(events)
    return {name: pair for name, pair in figures.items() if pair[0] != pair[1]}


def test_every_case_holds(folder, tmp_path):
    faults = {
        case.file: faults_of(folder / case.file, case, tmp_path / str(case.Index))
        for case in pd.read_csv(folder / "expected.csv").itertuples()
    }
    assert len(faults) >= 37
    assert {file: wrong for file, wrong in faults.items() if wrong} == {}


def test_the_readings_that_are_left(folder):
    def read(file, **options):
        return read_glucose(folder / file, **options)

    published = read("interpolated_by_its_publisher.csv")
    assert (published["interpolated"] == (published["time"].dt.minute % 15 != 0)).all()
    night = read("libre_autumn_sorted.csv").set_index("time").loc["2024-11-03 01"]
    assert night["glucose_mgdl"].tolist() == [66, 62, 60, 64]
    assert (
        read("dexcom_autumn_sorted.csv", timezone="America/New_York")["time"].diff().nunique() == 1
    )
    diary = read("diary_rows_repeat_the_reading.csv")["glucose_mgdl"]
    assert (diary.mean(), (diary < 70).mean()) == pytest.approx((119.99, 0.184), abs=0.005)
    assert read("jaeb_ctr3_deidentid.txt")["time"][0] == pd.Timestamp("2018-01-13 00:02")


def test_the_doses_times_and_rates(folder):
    def read(file, kind):
        events = read_events(folder / file)
        return events[events["kind"] == kind].set_index("time")["amount"]

    assert read("carelink_square_bolus.csv", "bolus").index.hour.tolist() == [19]
    assert read("nightscout_xdrip_long_acting.zip", "long_acting").tolist() == [20]
    assert read("nightscout_percent_basal.zip", "basal_rate")["2024-03-14 05:00"] == 0
    rates = read("carelink_auto_mode.csv", "basal_rate")
    hours = np.diff(rates.index) / pd.Timedelta("1h")
    assert (hours @ rates.iloc[:-1], rates.iloc[-1]) == pytest.approx((9.3, 0), abs=0.01)
    assert read("apple_insulin_and_carbs.xml", "basal_rate").iloc[0] == pytest.approx(0.9)


@pytest.mark.slow
def test_a_run_forecasts_only_from_what_a_live_sensor_measured(tmp_path):
    clean = live(4 * 288)
    expired = live(6 * 288)
    expired.loc[len(clean) :, "glucose_mgdl"] = 290
    published = clean.set_index("time").resample("1min").interpolate().reset_index()
    for name, series in {"clean": clean, "expired": expired, "published": published}.items():
        write(tmp_path / "data" / name / "glucose.csv", series.to_csv(index=False))
    run(tmp_path / "data", tmp_path, "reports/cgm_summary.csv", "reports/prediction.csv")

    means = table(tmp_path, "cgm_summary").set_index("patient")["mean_mgdl"]
    assert means.tolist() == pytest.approx([clean["glucose_mgdl"].mean()] * 3, abs=0.1)
    scores = table(tmp_path, "prediction").set_index("patient").select_dtypes("number")
    assert scores.loc["clean", "skill"].notna().any()
    for name in ("expired", "published"):
        np.testing.assert_allclose(scores.loc[name], scores.loc["clean"], atol=1e-6)
