"""What runs again after a change: all that depends on it, and nothing else."""

import os
import shutil

import pytest

import samples
from runs import ROOT, pending, run, started, table

STORY = {"ingest", "window", "mask", "system", "fit", "figure", "summarise", "predict", "page"}
FROM_MASK = {"mask", "system", "fit", "figure", "predict", "page"}


def of(patient, jobs):
    """The patient's jobs, among the rules of the main story."""
    return {rule for rule in STORY if f"{rule} {patient}" in jobs}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """The tests that only look come first; those that change it leave it up to date."""
    folder = tmp_path_factory.mktemp("reruns")
    samples.patient(folder / "data/a")
    run(folder / "data", folder / "out")
    return folder / "data", folder / "out"


@pytest.mark.parametrize(
    ("setting", "rules"),
    [
        ("slots=5", set()),
        ("slots=4", {"window", *FROM_MASK}),
        ("steps=1e3", {"fit", "figure", "page"}),
        ("train_share=0.6", {"predict", "page"}),
        ("display_units=mmol/L", {"page"}),
        ("offset=1h", STORY),
    ],
)
def test_a_setting(done, setting, rules):
    jobs = pending(*done, "--config", setting)
    assert of("a", jobs) == rules and ("cohort" in jobs) == bool(rules)


def test_edited_code(done, tmp_path):
    package = shutil.copytree(ROOT / "cgm_pipeline", tmp_path / "cgm_pipeline")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    elsewhere = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path)}}
    with (package / "comparison/findings.py").open("a") as file:
        file.write("# edited\n")
    assert of("a", pending(*done, **elsewhere)) == {"fit", "figure", "page"}


def test_deleted_and_stale_files(done):
    (done[1] / "reports/a/cgm_figure.pdf").unlink()
    (done[1] / "reports/comparison.csv").unlink()
    stale = samples.write(done[1] / "reports/a/beats.csv", "of a run with other features")
    jobs = started(*done)
    assert not stale.exists()
    assert of("a", jobs) == {"figure", "page"} and "comparison_table" in jobs
    assert "prediction_table" not in jobs


def test_a_new_patient_and_then_one_less(done):
    data, workdir = done
    samples.write(data / "b/cgm.csv", samples.table(samples.readings(count=50, seed=1)))
    jobs = started(*done)
    assert not [job for job in jobs if job.endswith(" a")]
    assert of("b", jobs) == {"ingest", "summarise", "predict", "page"}
    shutil.rmtree(data / "b")
    assert not [job for job in started(*done) if job.endswith(" a")]
    assert set(table(workdir, "cgm_summary")["patient"]) == {"a"}
    assert "not counted here: b" in (workdir / "reports/index.html").read_text()


def test_a_new_threshold_does_not_window_again_and_a_failure_leaves_no_stale_figure(done):
    workdir = done[1]
    before = table(workdir, "comparison")
    jobs = started(*done, "--config", "threshold=0", ok=False)
    assert of("a", jobs) == {"mask", "predict", "page"}
    assert not list(workdir.glob("reports/a/cgm_figure.*"))
    assert not (workdir / "data/processed/a/system.parquet").exists()
    assert table(workdir, "comparison").empty
    assert of("a", started(*done)) == FROM_MASK
    assert table(workdir, "comparison").equals(before)


@pytest.mark.parametrize("date", [1e9, 4e9], ids=["older", "from the future"])
def test_an_input_replaced_by_a_file_of_the_same_size(done, date):
    data, workdir = done
    file, before = data / "a/glucose.csv", table(workdir, "cgm_summary")["mean_mgdl"][0]
    size, digit = file.stat().st_size, 7 if date < 2e9 else 8
    file.write_text(file.read_text().replace(f",{digit}.", ",9."))
    os.utime(file, (date, date))
    assert file.stat().st_size == size
    run(*done, "--", "reports/cgm_summary.csv")
    assert table(workdir, "cgm_summary")["mean_mgdl"][0] > before
