"""How a rule hands its files and settings to its step."""

import json
import os
import sys
from math import ceil
from shlex import join
from typing import Any

from cgm_pipeline.workflow.job import settings_class
from cgm_pipeline.workflow.study import Study
from cgm_pipeline.workflow.versions import PACKAGE, code_version

MEMORY_MB = 1000
MORE_FOR_PREDICT_MB = 500  # two years of readings with a watch come close to MEMORY_MB
# glibc then gives a large array back when it is freed. By default it keeps those of up to 32 MB,
# which on years of readings comes to a fifth of a job's memory. Other systems ignore these.
MALLOC = {"MALLOC_MMAP_THRESHOLD_": 8 << 20, "MALLOC_TRIM_THRESHOLD_": 32 << 20}
# By its path, since `-m` would first import the package, in every job.
PROGRAM = join([sys.executable, "-P", str(PACKAGE / "workflow" / "warm.py")])


def step_command() -> str:
    """The shell command of every rule. A `script:` would add 0.2 s to every job."""
    # In a checkout, jobs run the checkout's code, whatever is installed.
    paths = list(filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
    if (PACKAGE.parent / "pyproject.toml").exists() and paths[:1] != [str(PACKAGE.parent)]:
        os.environ["PYTHONPATH"] = os.pathsep.join([str(PACKAGE.parent), *paths])
    for name, size in MALLOC.items():
        os.environ.setdefault(name, str(size))
    # Through standard input, since a cohort's files can outgrow a command line.
    given = "<<'END'\n{params.settings}\n{params.files}\nEND"
    return "{params.program} {params.step} {threads} {log:q} " + given


def step_params(study: Study, step: str, **given: Any) -> dict[str, Any]:
    """The `params:` that run steps/`step`.py, and run it again when its settings or code change.

    Its Settings are filled from `given`, which holds values or functions of the patient, and then
    from the patient's config.
    """
    names = [name for name in settings_class(step).model_fields if name not in given]

    def settings(wildcards: Any) -> str:
        patient = wildcards.get("patient")
        known = study.values(patient)
        values = {name: known[name] for name in names}
        values |= {name: each(patient) if callable(each) else each for name, each in given.items()}
        return json.dumps({"settings": values, **study.people(wildcards)})

    def files(wildcards: Any, input: Any, output: Any) -> str:
        named = {"wildcards": wildcards, "input": input, "output": output}
        return json.dumps({kind: dict(each.items()) for kind, each in named.items()})

    return {
        # Snakemake does not record a function of `threads`, so moving the code runs nothing again.
        "program": lambda _, threads: PROGRAM,
        "step": step,
        "settings": settings,
        "files": files,
        "code": code_version(step),
    }


def resources(
    study: Study, minutes: float = 2, minutes_per_gb: float = 0, megabytes: float = 0
) -> dict[str, Any]:
    """What to ask of a cluster: the measurements in docs/validation.md, with room to spare.

    `minutes_per_gb` counts the patient's raw files. Each retry asks for one share more.
    """

    def runtime(wildcards: Any, attempt: int) -> int:
        member = study.members.get(wildcards.get("patient"))
        return attempt * ceil(minutes + (member.gigabytes * minutes_per_gb if member else 0))

    return {"mem_mb": lambda _, attempt: attempt * ceil(MEMORY_MB + megabytes), "runtime": runtime}
