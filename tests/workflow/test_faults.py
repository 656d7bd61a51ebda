"""Faults of the machine. After each, the next run ends with the tables of a clean one."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial

import pytest

import samples
from runs import ROOT, call, run, run_command, tables

# Root ignores permissions, unless it gives up these capabilities.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.geteuid() == 0)
FIT = (
    "import numpy as np, cgm_pipeline as c; X = np.random.default_rng(0).normal(size=(50, 4)); "
    "print(c.__file__, [c.TupleMSGDRegressor(2, n_steps=n, random_state=0)"
    ".fit(X, X[:, 0] ** 3).coef_ for n in (1000, 1_000_000)])"
)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    samples.patient(folder / "data/a", count=300)
    run(folder / "data", folder / "out", "--cores", "1")
    assert "tuple_msgd" in tables(folder / "out")["comparison.csv"]
    return folder / "data", tables(folder / "out")


@contextmanager
def running_until(marker, data, workdir):
    """Start a run, freeze all its processes once `marker` exists, and kill them at the end."""
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(run_command(data, workdir), start_new_session=True, **silent) as process:
        try:
            while not any(workdir.glob(marker)):
                assert process.poll() is None, f"the run ended before {marker} appeared"
                time.sleep(0.002)
            os.killpg(process.pid, signal.SIGSTOP)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_killed_in_one_stage_after_another(clean, tmp_path):
    data, expected = clean
    for stage, marker in [
        ("ingest", "data/interim/a/ingest/glucose.parquet"),
        ("fit", "data/interim/a/fit/curves.parquet"),
        ("figure", "reports/a/cgm_figure.png"),
    ]:
        with running_until(marker, data, tmp_path):
            assert not (tmp_path / f"data/interim/a/records/{stage}.json").exists()
        if stage == "ingest":
            assert "--unlock" in run(data, tmp_path, ok=False).text
        run(data, tmp_path, "--unlock")
    run(data, tmp_path)
    assert tables(tmp_path) == expected
    assert not list(tmp_path.rglob("*.partial"))


def test_two_runs_in_one_folder(clean, tmp_path):
    data, expected = clean
    with running_until("logs/window/a.log", data, tmp_path) as first:
        assert "cannot be locked" in run(data, tmp_path, "--config", "seed=9", ok=False).text
        os.killpg(first.pid, signal.SIGCONT)
        assert first.wait() == 0
    assert tables(tmp_path) == expected


def test_a_full_disk_in_ingest_and_then_in_the_report(clean, tmp_path):
    """A limit on file size fails writes just as a full disk does, and needs no privileges."""
    data, expected = clean
    for room, reached in ((60_000, False), (400_000, True)):
        limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room, room))
        output = run(data, tmp_path, ok=False, preexec_fn=limit).text
        assert "the disk is full. Free some space" in output and "<<" not in output
        assert (tmp_path / "data/processed/a/system.parquet").exists() == reached
        assert not list(tmp_path.rglob("*.partial"))
    run(data, tmp_path)
    assert tables(tmp_path) == expected


@pytest.fixture
def installation(tmp_path):
    """A copy of the package with no compiled kernels."""
    shutil.copytree(
        ROOT / "cgm_pipeline",
        tmp_path / "site/cgm_pipeline",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    return tmp_path / "site"


def test_a_read_only_data_folder_installation_and_home(clean, installation, tmp_path):
    data = shutil.copytree(clean[0], installation / "data")
    call("chmod", "-R", "a-w", installation)
    call(*AS_A_USER, "touch", installation / "probe", ok=False)
    env = {
        "PYTHONPATH": str(installation),
        "HOME": str(installation),
        "XDG_CACHE_HOME": str(installation),
    }
    try:
        assert (
            str(installation)
            in call(*AS_A_USER, sys.executable, "-c", FIT, env=env, cwd=tmp_path).stdout
        )
        call(*AS_A_USER, *run_command(data, tmp_path / "out"), env=env, cwd=tmp_path)
    finally:
        call("chmod", "-R", "u+w", installation)
    assert tables(tmp_path / "out") == clean[1]
    assert not list(installation.rglob("*.nbi"))


def test_a_bug_in_one_page_does_not_stop_the_cohort(clean, tmp_path):
    installation = shutil.copytree(ROOT / "cgm_pipeline", tmp_path / "site/cgm_pipeline").parent
    with (installation / "cgm_pipeline/report/quality_figures.py").open("a") as file:
        file.write("noise_histogram = None\n")
    data = shutil.copytree(clean[0], tmp_path / "data")
    samples.write(data / "b/cgm.csv", samples.table(samples.readings(count=50)))
    run(data, tmp_path / "out", env={"PYTHONPATH": str(installation)}, cwd=tmp_path)
    status = tables(tmp_path / "out")["status.csv"]
    assert "a,failed,An internal error (TypeError)" in status and "b,ok" in status


def test_four_jobs_compiling_at_once(installation):
    command = [sys.executable, "-c", FIT]
    jobs = [
        subprocess.Popen(command, cwd=installation, stdout=subprocess.PIPE, text=True)
        for _ in range(4)
    ]
    outputs = {job.communicate()[0] for job in jobs}
    cached = {file: file.stat().st_mtime_ns for file in installation.rglob("*.nb[ic]")}
    assert outputs == {call(*command, cwd=installation).stdout}
    assert cached and all(file.stat().st_mtime_ns == when for file, when in cached.items())
