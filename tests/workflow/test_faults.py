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
from runs import AS_A_USER, ROOT, call, run, run_command, started, table, tables

pytestmark = pytest.mark.slow

FIT = (
    "import numpy as np, cgm_pipeline as c; X = np.random.default_rng(0).normal(size=(50, 4)); "
    "print(c.__file__, [c.TupleMSGDRegressor(2, n_steps=n, random_state=0)"
    ".fit(X, X[:, 0] ** 3).coef_ for n in (1000, 1_000_000)])"
)
FAULTY = """
import sys

def fail(event, arguments):
    if event == "os.rename" and "a/.ingest" in str(arguments[1]):
        raise ERROR("a private cell")

sys.addaudithook(fail)
"""


@pytest.fixture
def clean(data, first_run):
    assert "tuple_msgd" in tables(first_run[0])["comparison.csv"]
    return data, tables(first_run[0])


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
        ("ingest", "data/interim/a/.ingest.partial/readings.parquet"),
        ("fit", "data/interim/a/.fit.partial/curves.parquet"),
        ("figure", "reports/a/cgm_figure.png"),
    ]:
        with running_until(marker, data, tmp_path):
            assert "s of CPU" not in (tmp_path / f"logs/{stage}/a.log").read_text()
        if stage == "ingest":
            assert "--unlock" in run(data, tmp_path, ok=False).text
        run(data, tmp_path, "--unlock")
    run(data, tmp_path, "--cores", "1")  # nor do the numbers depend on the cores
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
    for room, reached in ((60_000, False), (250_000, True)):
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


@pytest.mark.parametrize("home", ["a file", "locked", "/proc/nowhere"])
def test_an_unusable_home(glucose_only, tmp_path, home):
    (tmp_path / "a file").touch()
    (tmp_path / "locked").mkdir(mode=0)
    env = {"HOME": str(tmp_path / home), "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": ""}
    command = run_command(*glucose_only, "--", "reports/a/index.html")
    assert call(*AS_A_USER, *command, env=env).text.splitlines()[-1].startswith("Done. Open")


@pytest.mark.parametrize(
    ("error", "message"),
    [("TypeError", "an internal error (TypeError) stopped 'ingest a'"), ("MemoryError", "memory")],
)
def test_our_own_error_fails_the_job_and_the_next_run_tries_again(
    glucose_only, tmp_path, error, message
):
    """The fault comes from outside the package, whose code is the same in both runs."""
    data, workdir = glucose_only
    samples.write(data / "b/cgm.csv", samples.table(samples.readings(count=50, seed=1)))
    samples.write(tmp_path / "site/sitecustomize.py", FAULTY.replace("ERROR", error))
    env = {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path / "site")])}
    output = run(data, workdir, env=env, ok=False).text
    assert message in output and "private" not in output and "Patient a failed" not in output
    assert (workdir / "data/interim/b/ingest/record.json").exists()
    assert not (workdir / "data/interim/a/ingest").exists()
    run(data, workdir)
    assert table(workdir, "status")["status"].tolist() == ["ok", "ok"]


def test_a_bug_in_one_page_does_not_hold_back_the_others(done, tmp_path):
    data, workdir = done
    fault = FAULTY.replace("ERROR", "TypeError").replace("a/.ingest", "reports/a/")
    samples.write(tmp_path / "site/sitecustomize.py", fault)
    env = {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path / "site")])}
    for page in workdir.glob("reports/*/index.html"):
        page.unlink()
    assert "internal error (TypeError)" in run(data, workdir, env=env, ok=False).text
    assert {page.parent.name for page in workdir.glob("reports/*/index.html")} == {"alone", "bad"}


def test_a_damaged_cache_of_kernels_is_compiled_again(done, tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    flags, before = ("--forcerun", "fit", "--", "reports/comparison.csv"), tables(done[1])
    run(*done, *flags, env=env)
    damaged = list((tmp_path / "cache").rglob("*.nb[ic]"))
    for file in damaged:
        file.write_bytes(file.read_bytes()[:100])
    assert damaged and "fit a" in started(*done, *flags, env=env)
    assert tables(done[1]) == before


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
