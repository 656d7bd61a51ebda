"""What goes wrong on an ordinary day. None of it stops a later run, or leaves a result stale."""

import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

import samples
from runs import (
    AS_A_USER,
    CLI,
    QUICK,
    ROOT,
    call,
    cli,
    pending,
    run,
    run_command,
    snakemake,
    table,
    tables,
)

slow = pytest.mark.slow

SUMMARY = "reports/cgm_summary.csv"
# The job stops short of its last step, and holds a lock for as long as it lives.
WAITS = """
import fcntl, os, sys, time

def wait(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("/summarise"):
        fcntl.flock(os.open("alive", os.O_CREAT | os.O_RDWR), fcntl.LOCK_EX)
        open("waiting", "w").close()
        time.sleep(600)

sys.addaudithook(wait)
"""
FAILING_DISK = """
import errno, sys

def fail(event, arguments):
    if event == "open" and str(arguments[0]).endswith(("flaky.csv", "watch.csv")):
        raise OSError(errno.EIO, "Input/output error")

sys.addaudithook(fail)
"""
ON_WINDOWS = """
import runpy, sys, snakemake.cli, snakemake.api, snakemake.workflow, cgm_pipeline.cli

snakemake.cli.get_argument_parser()  # it asks the real system for its folders
sys.platform = "win32"
sys.modules.update(resource=None, fcntl=None)
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


def with_site(tmp_path, code):
    samples.write(tmp_path / "site/sitecustomize.py", code)
    return {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path / "site")])}


def cgm(seed):
    return samples.table(samples.readings(count=50, seed=seed))


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_free(lock):
    with lock.open() as file, suppress(BlockingIOError):
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@slow
@pytest.mark.parametrize(
    ("door", "stop", "forks"),
    [
        ("cli", signal.SIGINT, True),
        ("snakemake", signal.SIGKILL, True),
        ("cli", signal.SIGKILL, False),
    ],
)
def test_a_job_ends_with_its_run(glucose_only, tmp_path, door, stop, forks):
    data, workdir = glucose_only
    command = run_command(data, workdir)
    if door == "snakemake":
        command = [sys.executable, "-m", "snakemake", "-d", workdir, "-c1", *QUICK, f"data={data}"]
    env = os.environ | with_site(tmp_path, WAITS)
    if not forks:  # the path is too long for a socket, so each job is a process, as on macOS
        env["TMPDIR"] = str(samples.write(tmp_path / ("t" * 120) / "file", "").parent)
    with (tmp_path / "said").open("w") as said:
        process = subprocess.Popen(
            [*command, "--", SUMMARY],
            cwd=ROOT,
            env=env,
            stderr=said,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        wait_until(lambda: (workdir / "waiting").exists() or process.poll() is not None)
        assert not is_free(workdir / "alive")
        process.send_signal(stop)
        wait_until(lambda: is_free(workdir / "alive") and process.poll() is not None)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode and not (workdir / "data/interim/a/summarise").exists()
    assert not any(word in (tmp_path / "said").read_text() for word in ("Traceback", "memory"))


@slow
def test_an_output_that_its_run_did_not_record_is_made_again(glucose_only, tmp_path):
    """The run dies between a job's end and its record, with or without a record from before."""
    data, workdir = glucose_only
    dies = """
import os, signal, sys

def die(event, arguments):
    if event == "open" and str(arguments[0]).endswith("summarise/.snakemake_timestamp"):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die)
"""
    readings = samples.readings(count=600)
    samples.write(data / "a/cgm.csv", samples.table(readings))
    narrow, results = ("--config", "target_range=[63,140]", "--", SUMMARY), []
    for _ in range(2):
        killed = run(data, workdir, "--", SUMMARY, env=with_site(tmp_path, dies), ok=False)
        assert killed.returncode == -signal.SIGKILL
        assert (workdir / "data/interim/a/summarise/record.json").exists()
        shutil.rmtree(workdir / ".snakemake/locks")
        run(data, workdir, *narrow)
        results.append(tables(workdir))
    run(data, tmp_path / "clean", *narrow)
    assert results == [tables(tmp_path / "clean")] * 2


@slow
def test_a_changed_profile_is_followed(done):
    data, workdir = done
    assert "Nothing to be done" in run(*done, cwd=workdir).text
    samples.write(workdir / "profiles/default/config.yaml", "forcerun: [status_table]\n")
    before = (workdir / "reports/status.csv").stat().st_mtime_ns
    assert "Nothing to be done" not in run(data, workdir, cwd=workdir).text
    assert (workdir / "reports/status.csv").stat().st_mtime_ns > before


@slow
def test_what_the_machine_refused_is_tried_again(glucose_only, tmp_path):
    """No file changes between the runs, not even in its permissions."""
    data, workdir = glucose_only
    watch = samples.readings(count=50).rename(columns={"glucose_mgdl": "heart_rate"})
    samples.write(data / "a/watch.csv", watch.to_csv(index=False))
    samples.write(data / "b/flaky.csv", cgm(1))
    both = [samples.readings(count=50, seed=n).assign(id=f"s{n}") for n in (2, 3)]
    samples.write(
        data / "flaky.csv", "".join(t.to_csv(index=False, header=t is both[0]) for t in both)
    )
    samples.write(data / "closed/cgm.csv", cgm(4)).parent.chmod(0o100)
    samples.write(data / "fine/cgm.csv", cgm(5))
    command = *AS_A_USER, *run_command(data, workdir, "--", SUMMARY)
    try:
        call(*command, env=with_site(tmp_path, FAILING_DISK))
    finally:
        (data / "closed").chmod(0o700)
    assert table(workdir, "cgm_summary")["patient"].tolist() == ["a", "fine"]
    record = (workdir / "data/interim/closed/ingest/record.json").read_text()
    assert "Permission denied" in record
    jobs = pending(data, workdir, "--until", "ingest")
    assert {"ingest a", "ingest b", "ingest closed"} <= jobs and "ingest fine" not in jobs
    snakemake(workdir, SUMMARY, *QUICK, f"data={data}")
    assert set(table(workdir, "cgm_summary")["patient"]) == {"a", "b", "closed", "fine", "s2", "s3"}
    assert "Nothing to be done" in call(*command).text


@slow
def test_edited_reports_never_stop_a_run(done):
    data, workdir = done
    closing = run(*done).text.splitlines()[-2:]
    assert closing[0].startswith("Patient bad") and closing[1].startswith("2 of 3")
    for file in workdir.glob("reports/**/*.*"):
        text = file.read_text("latin-1").replace(",", ";")
        file.write_bytes(text.encode("utf-16") if file.suffix == ".csv" else b"")
    assert run(*done).text.splitlines()[-2:] == closing
    (workdir / "reports/status.csv").write_text("")
    assert "\n".join(closing) in snakemake(workdir, *QUICK, f"data={data}").text


@slow
def test_our_results_are_nobodys_files(first_run, glucose_only, tmp_path):
    data = glucose_only[0]
    samples.write(data / "b/cgm.csv", cgm(1))
    shutil.copytree(first_run[0], data / "results")
    shutil.copytree(first_run[0], data / "a/copy", ignore=shutil.ignore_patterns(".*"))
    shutil.copytree(first_run[0] / "reports", data / "sent in March")
    shutil.make_archive(data / "backup", "zip", first_run[0])
    shutil.copytree(first_run[0], data, dirs_exist_ok=True)
    found = json.loads(cli("inspect", data, "--json", cwd=tmp_path).stdout)
    assert [(each["patient"], each["readings"]) for each in found["patients"]] == [
        ("a", 50),
        ("b", 50),
    ]
    assert not found["unplaced"]
    jobs = pending(data, data / "new")
    assert {job for job in jobs if job.startswith("ingest")} == {"ingest a", "ingest b"}


def test_a_users_own_logs_and_reports_are_read(tmp_path):
    from cgm_pipeline.files.sources import list_sources

    theirs = ["a/logs/meals.csv", "b/reports/cgm.csv"]
    for name in (*theirs, "a/logs/after_ingest/_cohort.log", "a/reports/status.csv"):
        samples.write(tmp_path / name, "")
    assert [source.relative for source in list_sources(tmp_path, tmp_path)] == theirs


@slow
@pytest.mark.parametrize("door", [(CLI[-1], "run", "--workdir"), ("snakemake", "-c1", "-d")])
def test_windows_is_told_that_it_needs_wsl(door, tmp_path):
    said = call(sys.executable, "-c", ON_WINDOWS, *door, tmp_path, cwd=ROOT, ok=False).text
    assert "It needs WSL" in said and not (tmp_path / "data").exists()
