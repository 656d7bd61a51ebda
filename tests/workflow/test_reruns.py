"""What runs again after a change: all that depends on it, and nothing else."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import samples
from runs import ROOT, call, jobs_in, pending, run, run_command, started, table

pytestmark = pytest.mark.slow

STORY = {"ingest", "window", "mask", "system", "fit", "figure", "summarise", "predict", "page"}
FROM_MASK = {"mask", "system", "fit", "figure", "predict", "page"}


def of(patient, jobs):
    """The patient's jobs, among the rules of the main story."""
    return {rule for rule in STORY if f"{rule} {patient}" in jobs}


@pytest.mark.parametrize(
    ("setting", "rules"),
    [
        ("seed=0", set()),
        ("slots=5", {"page"}),  # as was chosen; the page shows that it is now set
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
    with (package / "comparison/whole.py").open("a") as file:
        file.write("# edited\n")
    assert of("a", pending(*done, **elsewhere)) == {"fit", "figure", "page"}


def test_the_same_python_by_another_name(done, tmp_path):
    (tmp_path / "same {env}").symlink_to(sys.prefix)
    python = tmp_path / "same {env}" / Path(sys.executable).relative_to(sys.prefix)
    (done[1] / "reports/a/index.html").unlink()
    printed = call(python, *run_command(*done, "--printshellcmds")[1:]).text
    assert str(python) in printed and of("a", jobs_in(printed)) == {"page"}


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
    before = set(table(workdir, "cgm_summary")["patient"])
    samples.write(data / "b/cgm.csv", samples.table(samples.readings(count=50, seed=2)))
    try:
        jobs = started(*done)
    finally:
        shutil.rmtree(data / "b")
    assert not [job for job in jobs if job.endswith((" a", " alone", " bad"))]
    assert of("b", jobs) == {"ingest", "summarise", "predict", "page"}
    assert not [job for job in started(*done) if job.endswith(" a")]
    assert set(table(workdir, "cgm_summary")["patient"]) == before == {"a", "alone"}
    assert "not counted here: b" in (workdir / "reports/index.html").read_text()


def test_a_new_threshold_does_not_window_again_and_a_failure_leaves_no_stale_figure(done):
    workdir = done[1]
    before = table(workdir, "comparison")
    jobs = started(*done, "--config", "threshold=0")
    assert of("a", jobs) == {"mask", "predict", "page"}
    assert not list(workdir.glob("reports/**/cgm_figure.*"))
    assert not (workdir / "data/processed/a/system.parquet").exists()
    assert table(workdir, "comparison").empty
    assert of("a", started(*done)) == FROM_MASK
    assert table(workdir, "comparison").equals(before)


def test_an_input_replaced_by_a_file_of_the_same_size(glucose_only):
    """First by an older one, and then by one from the future."""
    data, workdir = glucose_only

    def mean_after(mgdl, date):
        readings = samples.readings(count=50).assign(glucose_mgdl=mgdl)
        file = samples.write(data / "a/cgm.csv", samples.table(readings))
        os.utime(file, (date, date))
        run(*glucose_only, "--", "reports/cgm_summary.csv")
        return table(workdir, "cgm_summary")["mean_mgdl"][0], file.stat().st_size

    means, sizes = zip(*map(mean_after, (110, 120, 130), (1.5e9, 1e9, 4e9)), strict=True)
    assert means == (110, 120, 130) and len(set(sizes)) == 1


@pytest.mark.parametrize("target", ["all", "reports/a/curves.csv"])
def test_a_folder_copied_without_snakemakes_records_follows_a_new_setting(done, target):
    shutil.rmtree(done[1] / ".snakemake")
    curves = done[1] / "reports/a/curves.csv"
    before = curves.read_text()
    run(*done, "--config", "steps=1000", "patients=a", "--", target)
    assert curves.read_text() != before


def test_what_a_setting_turned_on_goes_when_it_is_turned_off(glucose_only):
    data, workdir = glucose_only
    for seed, patient in enumerate("ab"):
        readings = samples.readings(count=900, seed=seed)
        samples.write(data / patient / "cgm.csv", samples.table(readings))
    names = "reports/prediction_lopo.csv", "reports/prediction_folds.csv"
    optional = [workdir / name for name in (*names, "data/processed/_cohort/model.json")]
    run(*glucose_only, "--config", "cohort_model=true", "leave_one_out=true", "rolling_folds=2")
    assert all(file.stat().st_size for file in optional)
    run(*glucose_only)
    assert not any(file.exists() for file in optional)
