"""How a rule hands its files and settings to its job."""

import json
import os
import sys
from shlex import join
from typing import Any

from cgm_pipeline.workflow.versions import PACKAGE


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


def _run_this_package() -> None:
    """In a checkout, jobs run the checkout's code, whatever is installed."""
    paths = list(filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
    if (PACKAGE.parent / "pyproject.toml").exists() and paths[:1] != [str(PACKAGE.parent)]:
        os.environ["PYTHONPATH"] = os.pathsep.join([str(PACKAGE.parent), *paths])
