"""What runs again after a change: all that depends on it, and nothing else."""

import os
import shutil

import pytest

import samples
from runs import ROOT, pending, run, table

LATER = {"fit a", "predict a", "page a", "cohort"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reruns")
    samples.patient(folder / "data/a")
    return folder / "data", folder / "out"


@pytest.fixture
def done(finished):
    """Each test starts from an up-to-date run, and puts back the inputs that it changes."""
    run(*finished)
    return finished


@pytest.mark.parametrize(
    ("setting", "jobs"),
    [
        ("slots=5", set()),
        ("threshold=0.0002", {"window a", *LATER}),
        ("steps=1e3", LATER - {"predict a"}),
        ("train_share=0.6", LATER - {"fit a"}),
        ("display_units=mmol/L", {"page a", "cohort"}),
        ("offset=1h", {"ingest a", "window a", *LATER}),
    ],
)
def test_a_setting(finished, setting, jobs):
    if not finished[1].exists():
        run(*finished)
    assert pending(*finished, "--config", setting) == jobs


def test_a_finished_run_is_told_without_snakemake_but_a_half_finished_one_is_not(done):
    assert run(*done).text.startswith("Nothing to be done")
    run(*done, "--forcerun", "window", "--until", "window")
    assert "Comparing methods on a" in run(*done).text


def test_edited_code(done, tmp_path):
    package = shutil.copytree(ROOT / "cgm_pipeline", tmp_path / "cgm_pipeline")
    (tmp_path / "pyproject.toml").touch()
    with (package / "solvers/limits.py").open("a") as file:
        file.write("# edited\n")
    moved = ("--rerun-triggers", "input", "mtime")  # the copy's path is in each job's command
    assert pending(*done, *moved, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)}) == LATER


def test_a_deleted_figure(done):
    (done[1] / "reports/a/cgm_figure.pdf").unlink()
    assert pending(*done) == {"page a", "cohort"}
    run(*done)
    (done[1] / "reports/comparison.csv").unlink()
    assert pending(*done) == {"cohort"}


def test_a_new_patient_and_then_one_less(done):
    data, workdir = done
    samples.patient(data / "b", seed=1)
    stages = ("ingest", "window", "fit", "predict", "page")
    assert pending(*done) == {f"{stage} b" for stage in stages} | {"cohort"}
    run(*done)
    shutil.rmtree(data / "b")
    run(*done)
    assert set(table(workdir, "comparison")["patient"]) == {"a"}
    assert "not counted here: b" in (workdir / "reports/index.html").read_text()


def test_going_back_to_earlier_settings_and_no_stale_figure_after_a_failure(done):
    workdir = done[1]
    before = table(workdir, "comparison")
    run(*done, "--config", "threshold=0", ok=False)
    assert not (workdir / "reports/a/cgm_figure.png").exists()
    assert not (workdir / "data/processed/a/system.parquet").exists()
    run(*done)
    assert table(workdir, "comparison").equals(before)


def test_an_input_replaced_by_an_older_file_of_the_same_size(done):
    data, workdir = done
    file, before = data / "a/glucose.csv", table(workdir, "cgm_summary")["mean_mgdl"][0]
    size = file.stat().st_size
    file.write_text(file.read_text().replace(",7.", ",9."))
    os.utime(file, (1e9, 1e9))
    assert file.stat().st_size == size
    run(*done)
    assert table(workdir, "cgm_summary")["mean_mgdl"][0] > before
