"""How a rule hands its files and settings to its job."""

import json
import os
import sys
from shlex import join
from typing import Any

from cgm_pipeline.workflow.versions import PACKAGE

DEFAULT_JOBS_A_SECOND = 100  # Snakemake's; a stricter limit is the user's own


def job_command(job: str) -> str:
    """The shell command that runs jobs/`job`.py. A `script:` would add 0.2 s to every job."""
    _run_this_package()
    python = join([sys.executable, "-P", "-m", "cgm_pipeline.workflow.warm"])
    python = python.replace("{", "{{").replace("}", "}}")
    # Through standard input, since a cohort's files can outgrow a command line.
    return (
        f"{python} {job} {{threads}} {{log:q}} <<'END'\n{{params.settings}}\n{{params.files}}\nEND"
    )


def named_files(wildcards: Any, input: Any, output: Any) -> str:
    files = {"wildcards": wildcards, "input": input, "output": output}
    return json.dumps({kind: dict(named.items()) for kind, named in files.items()})


def lighten_scheduling(workflow: Any) -> None:
    """Two of Snakemake's defaults make a local run's cost grow with the square of the cohort.

    Each round of scheduling sizes the inputs of every job that is ready. And under the limit on
    jobs a second, which is meant for clusters, each idle round sets a timer for another.
    """
    settings, scheduler = workflow.scheduling_settings, workflow.scheduler
    if not settings.subsample:
        scheduler.subsample = 2 * workflow.cores
    limit = settings.max_jobs_per_timespan
    if limit and limit.max_jobs >= DEFAULT_JOBS_A_SECOND * limit.timespan:
        scheduler.job_rate_limiter = None


def _run_this_package() -> None:
    """In a checkout, jobs run the checkout's code, whatever is installed."""
    paths = list(filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
    if (PACKAGE.parent / "pyproject.toml").exists() and paths[:1] != [str(PACKAGE.parent)]:
        os.environ["PYTHONPATH"] = os.pathsep.join([str(PACKAGE.parent), *paths])
