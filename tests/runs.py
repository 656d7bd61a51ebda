"""Run the product as users do, and read what it wrote."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
CLI = [sys.executable, "-m", "cgm_pipeline"]
QUICK = ["--config", "steps=20000", "step_size=0.001", "repeats=2", "horizons_min=30"]
# Root ignores permissions, unless it gives up these capabilities.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.geteuid() == 0)


def call(*command, ok=True, env=None, **options):
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        **options,
    )
    done.text = done.stdout + done.stderr
    assert "Traceback" not in done.text, done.text
    assert ok is None or (done.returncode == 0) == ok, done.text
    return done


def cli(*arguments, **options):
    return call(*CLI, *arguments, **options)


def run_command(data, workdir, *flags):
    return [*CLI, "run", str(data), "--workdir", str(workdir), "--cores", "2", *QUICK, *flags]


def run(data, workdir, *flags, **options):
    return call(*run_command(data, workdir, *flags), **options)


def snakemake(workdir, *flags, **options):
    """From the checkout, as the README says."""
    command = (sys.executable, "-m", "snakemake", "--directory", workdir, "--cores", "4", *flags)
    return call(*command, cwd=ROOT, env={"PWD": str(ROOT)}, **options)


def pending(data, workdir, *flags, **options):
    """The jobs that a run would start, as "rule" or "rule patient"."""
    return jobs_in(run(data, workdir, *flags, "--dry-run", "--printshellcmds", **options).text)


def started(data, workdir, *flags, **options):
    """The jobs that a run did start."""
    return jobs_in(run(data, workdir, "--printshellcmds", *flags, **options).text)


def jobs_in(text):
    """From the output of --printshellcmds."""
    jobs = re.findall(r"^Shell command: .* '?logs/(\w+)/(.*)\.log'? <<", text, re.MULTILINE)
    work = [(rule, name) for rule, name in jobs if not rule.startswith(("after_", "check"))]
    return {f"{rule} {name}".removesuffix(" cohort") for rule, name in work}


def table(workdir, name):
    return pd.read_csv(workdir / "reports" / f"{name}.csv", dtype={"patient": str})


def tables(workdir):
    return {path.name: path.read_text() for path in (workdir / "reports").glob("*.csv")}
