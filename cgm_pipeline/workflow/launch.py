"""`cgm-pipeline run`: hand over to Snakemake."""

import os
import re
import sys
from contextlib import chdir
from itertools import takewhile
from pathlib import Path

from cgm_pipeline.config import load_config
from cgm_pipeline.files.sources import with_home
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.planning import make_plan

WORKFLOW = Path(__file__).parent
_ONLY_CORES = re.compile(r"(?:(?:--cores|-c)[ =]?(?:\d+|all))?")


def launch(arguments: list[str], workdir: Path, configfiles: list[Path]) -> None:
    """`arguments` are DATA, if given, and then Snakemake's own."""
    settings, flags = split_arguments(arguments)
    start, workdir = Path.cwd(), workdir.absolute()
    configfiles = [file.absolute() for file in configfiles]
    workdir.mkdir(parents=True, exist_ok=True)
    # Snakemake takes seconds to start, so a wrong setting or a finished run is told without it.
    with chdir(workdir):
        plan = make_plan(load_config(configfiles, settings, start))
        if _ONLY_CORES.fullmatch(" ".join(flags)) and plan.is_done():
            print(f"Nothing to be done. Open {workdir / layout.REPORTS / 'index.html'}")
            return
    chosen = any(flag.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for flag in flags)
    command = [
        *(sys.executable, "-P", "-m", "snakemake"),
        *("--snakefile", str(WORKFLOW / "Snakefile"), "--directory", str(workdir)),
        *([] if chosen else ["--cores", "all"]),
        *(["--configfile", *map(str, configfiles)] if configfiles else []),
        *(["--config", *settings] if settings else []),
        "--rerun-incomplete",
        *flags,
    ]
    os.execve(command[0], command, _environment(workdir))


def split_arguments(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Settings as key=value, and the rest. Snakemake would keep only the last --config."""
    rest = list(arguments)
    settings: list[str] = []
    flags: list[str] = []
    while rest:
        flag, _, attached = rest[0].partition("=")
        if _is_data(rest[0], flags) and not any(s.startswith("data=") for s in settings):
            settings.append(f"data={rest.pop(0)}")
        elif flag in ("--config", "-C"):
            entries = list(takewhile(lambda a: "=" in a and not a.startswith("-"), rest[1:]))
            settings += [*filter(None, [attached]), *entries]
            rest = rest[1 + len(entries) :]
        elif flag == "--profile" and "slurm" in (attached, *rest[1:2]):
            flags += [flag, str(WORKFLOW / "profiles" / "slurm")]
            rest = rest[1 if attached else 2 :]
        else:
            flags.append(rest.pop(0))
    return settings, flags


def _is_data(word: str, flags_before: list[str]) -> bool:
    """DATA comes first or, if it is unmistakable, after the commonest flags."""
    before = " ".join(flag for flag in flags_before if flag not in ("-n", "--dry-run"))
    return (
        not word.startswith("-") and word != "experiments" and bool(_ONLY_CORES.fullmatch(before))
    )


def _environment(workdir: Path) -> dict[str, str]:
    environment = os.environ | {"PWD": str(Path.cwd())}
    # Snakemake needs a cache folder, which a container's home may not allow.
    cache = Path(os.environ.get("XDG_CACHE_HOME") or with_home("~/.cache")).absolute()
    if not os.access(
        next(folder for folder in (cache, *cache.parents) if folder.exists()), os.W_OK
    ):
        environment["XDG_CACHE_HOME"] = str(workdir / ".snakemake" / "cache")
    return environment
