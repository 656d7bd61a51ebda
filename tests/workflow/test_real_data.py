"""Against other people's data and reference figures. These skip in a bare clone."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from benchmarks import forecasts
from benchmarks.prediction import TARGETS, measure
from cgm_pipeline import load_system, make_system, read_glucose, read_wearable
from cgm_pipeline.cli import app

from runs import call, snakemake, table
from servers import closed_port, serve

PAPER_FILES = ("A_tilde1_nomask.csv", "A_tilde1.csv", "y_glucose1.csv")
# ‖x−x*‖², ‖Cx−ĝ‖², ‖C̃x−ĝ‖² and the limit, computed independently with NumPy.
REFERENCE = {
    ("bernoulli", "msgd"): (2.5e-4, 0.041, np.nan, 2.19342e-4),
    ("bernoulli", "sgd"): (1.42e-3, 0.888, np.nan, 1.40750e-3),
    ("noise", "tuple_msgd"): (0.0280, 8.58, 13.56, 0.361091),
    ("noise", "msgd"): (0.0356, 9.90, 13.52, 0.603151),
    ("noise", "sgd"): (0.0144, 5.27, 13.74, 0.0647080),
}


def inspected(file):
    return json.loads(CliRunner().invoke(app, ["inspect", str(file), "--json"]).stdout)


def assert_agrees_with_the_reference(workdir):
    rows = table(workdir, "comparison").set_index(["missingness", "method"])
    for key, (*errors, limit) in REFERENCE.items():
        found = rows.loc[key, ["solution_error", "residual", "masked_residual"]].astype(float)
        assert_allclose(found, errors, rtol=0.2 if key[0] == "bernoulli" else 0.015)
        assert rows.loc[key, "limit_solution_error"] == pytest.approx(limit, rel=1e-5)
    # This one is all seed noise: its expectation is 5.8e-6.
    assert rows.loc[("bernoulli", "tuple_msgd"), "solution_error"] < 3e-5
    assert rows.loc[("bernoulli", "tuple_msgd"), "limit_solution_error"] < 1e-20
    assert not rows["diverged"].any()


@pytest.fixture(scope="module")
def rebuilt(shared, tmp_path_factory):
    raw = tmp_path_factory.mktemp("rebuilt") / "raw"
    call(sys.executable, shared / "tools/rebuild_patient.py", raw, "--ecg-hz", "10")
    return raw


def assert_is_the_authors_system(system, shared):
    ours = (system.C, system.C * system.mask, system.g)
    for found, name in zip(ours, PAPER_FILES, strict=True):
        theirs = np.loadtxt(shared / "data/paper-system" / name, delimiter=",", skiprows=1)
        assert_allclose(found, theirs, rtol=0, atol=1e-9)
    assert (system.C.shape, round(system.p, 5)) == ((365, 10), 0.59397)


def test_make_system_gives_the_authors_system(shared, rebuilt):
    glucose = read_glucose(next(rebuilt.rglob("glucose.csv")))
    files = [*rebuilt.rglob("*_ECG.csv"), *rebuilt.rglob("*_Summary.csv")]
    wearables, features = list(map(read_wearable, files)), ["EcgWaveform", "ECGAmplitude"]
    system = make_system(glucose, wearables, features=features, noise_column="ECGNoise")
    assert_is_the_authors_system(system, shared)


@pytest.mark.slow
def test_a_run_on_the_rebuilt_patient_gives_the_authors_system(shared, rebuilt, tmp_path):
    snakemake(tmp_path, "--config", f"data={rebuilt}", "label=rebuilt")
    system = load_system(tmp_path / "data/processed/001/system.parquet")
    assert_is_the_authors_system(system, shared)
    assert_agrees_with_the_reference(tmp_path)
    page = (tmp_path / "reports/001/index.html").read_text()
    assert "did not beat a guess of the average" in page and "rebuilt data" in page


@pytest.mark.slow
def test_the_paper_config_from_a_folder(shared, tmp_path):
    snakemake(
        tmp_path,
        "--configfile",
        "config/paper.yaml",
        "--config",
        "paper_files=../shared/data/paper-system",
    )
    assert_agrees_with_the_reference(tmp_path)
    assert (tmp_path / "reports/paper/cgm_figure.pdf").exists()


@pytest.mark.slow
def test_the_paper_config_offline_and_then_online(shared, tmp_path):
    flags = ("--configfile", "config/paper.yaml", "--config", "steps=1000")
    with closed_port() as url:
        assert (
            "--config paper_files=FOLDER"
            in snakemake(tmp_path, *flags, f"paper_url={url}", ok=False).text
        )
    routes = {
        f"/{name}": (shared / "data/paper-system" / name).read_bytes() for name in PAPER_FILES
    }
    with serve(routes) as (url, _):
        snakemake(tmp_path, "data/processed/paper/system.parquet", *flags, f"paper_url={url}")
    assert load_system(tmp_path / "data/processed/paper/system.parquet").C.shape == (365, 10)


def test_every_export_matches_its_expected_figures(shared):
    folder = shared / "data/exports"
    expected = pd.read_csv(folder / "expected.csv")
    assert len(expected) >= 9
    for row in expected.itertuples():
        found = inspected(folder / row.file)
        assert (found["readings"], found["first"], found["last"]) == (
            row.readings,
            row.first,
            row.last,
        )
        assert found["mean_mgdl"] == pytest.approx(row.mean_mgdl, abs=1e-3)
        series = read_glucose(folder / row.file)
        assert len(series) == row.readings - np.nan_to_num(row.repeated_timestamps)
        assert (str(series["time"].min()), str(series["time"].max())) == (row.first, row.last)
        assert series["glucose_mgdl"].mean() == pytest.approx(row.mean_mgdl, abs=0.05)


def test_d1namo_glucose_and_the_e4_recording_load(shared):
    files = sorted(shared.glob("data/d1namo/*/glucose.csv"))
    assert len(files) == 9
    for file in files:
        sensor = pd.read_csv(file).query("type == 'cgm'")
        assert read_glucose(file)["glucose_mgdl"].mean() == pytest.approx(
            sensor["glucose"].mean() * 18.016
        )
    for name in ("ACC", "EDA", "HR", "TEMP"):
        file = shared / f"data/empatica-e4/{name}.csv"
        found = inspected(file)
        assert found["format"] == f"empatica_{name.lower()}"
        assert_allclose(
            list(found["means"].values()),
            pd.read_csv(file, skiprows=2, header=None).mean(),
            rtol=1e-6,
        )


@pytest.mark.slow
def test_the_t1d_uom_example(shared, tmp_path):
    settings = f"data={shared / 'data/t1d-uom'}", "steps=1e5", "horizons_min=30"
    snakemake(tmp_path, "--configfile", "config/t1d-uom.yaml", "--config", *settings)
    assert table(tmp_path, "status")["status"].tolist() == ["ok"] * 6
    assert load_system(tmp_path / "data/processed/2307/system.parquet").features == [
        "heart_rate",
        "stress_level_value",
    ]
    assert table(tmp_path, "cgm_summary")["cadence_min"].tolist() == [5, 15, 15, 5, 5, 5]
    scores = table(tmp_path, "prediction").query("horizon_min == 30 and model == 'default'")
    assert (scores["skill_low"] > 0).tolist() == [True] * 6
    estimates = table(tmp_path, "prediction").query("horizon_min == 0 and model == 'default'")
    assert (estimates["skill_over_clock_low"] > 0).tolist() == [False] * 6


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.name)
@pytest.mark.slow
def test_the_forecast_reaches_its_target(shared, target):
    result = measure(target, shared / "data")
    assert result["default"] <= target.ratio * result[target.baseline]
    assert 85 <= result["coverage"] <= 95


@pytest.mark.slow
def test_the_cohort_helps_patients_with_days_of_data(shared):
    people = {name: forecasts.read_d1namo(shared / "data", name) for name in forecasts.D1NAMO}
    study = forecasts.train(people, forecasts.D1NAMO)
    for horizon, most in ((30, 0.61), (60, 0.785)):
        without, blended = (
            forecasts.ratio(forecasts.tests_of(study, forecasts.D1NAMO, horizon, model))
            for model in ("logs", "default")
        )
        assert blended < min(most, without)
