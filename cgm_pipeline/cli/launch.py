"""`cgm-pipeline run`: Snakemake, with our defaults and a quiet terminal."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, suppress
from io import StringIO
from itertools import takewhile
from pathlib import Path

from cgm_pipeline import SNAKEFILE
from cgm_pipeline.config import load_config
from cgm_pipeline.files.sources import with_home
from cgm_pipeline.workflow import internals, layout
from cgm_pipeline.workflow.closing import PRINTED_BY_LAUNCHER, closing_words

WORKFLOW = SNAKEFILE.parent
_ONLY_CORES = re.compile(r"(?:(?:--cores|-c)[ =]?(?:\d+|all))?")
_RULE = re.compile(r"^ *rule (\w+):", re.MULTILINE)
_OUTPUT = re.compile(r"(?:\./)?(?:reports|data/processed|data/interim)/.*\.\w+")
# A word like these that names nothing on the disk is taken for a target, if a mistyped one.
_LIKE_AN_OUTPUT = re.compile(
    r"(?:\./)?(?:reports|data/(?:processed|interim))/.*|.*\.(?:html|png|pdf|svg)"
)


def launch(arguments: list[str], workdir: Path, configfiles: list[Path]) -> None:
    """`arguments` are DATA, if given, and then Snakemake's own."""
    start, workdir = Path.cwd(), workdir.absolute()
    _set_environment(workdir)
    settings, flags = split_arguments(arguments)
    configfiles = [file.absolute() for file in configfiles]
    workdir.mkdir(parents=True, exist_ok=True)
    with chdir(workdir):
        load_config(configfiles, settings, start)  # our message for a wrong setting
    command = [
        *("--snakefile", str(SNAKEFILE), "--directory", str(workdir)),
        *(["--configfile", *map(str, configfiles)] if configfiles else []),
        *(["--config", *settings] if settings else []),
        "--rerun-incomplete",  # it also ends the list before it, which would swallow a target
        *(flag for flag in flags if flag != "--verbose"),
    ]
    sys.exit(_snakemake(command, workdir, verbose="--verbose" in flags))


def _snakemake(command: list[str], workdir: Path, verbose: bool) -> int:
    from snakemake import cli
    from snakemake.logging import logger

    from cgm_pipeline.cli.terminal import QuietTerminal

    logging.raiseExceptions = False  # Snakemake logs the command, whose paths may not be UTF-8
    with _without_profile_notice():
        parser, options = cli.parse_args(command)
    internals.fill_in_defaults(options, command)
    with QuietTerminal(logger, muted=not (verbose or options.printshellcmds)) as terminal:
        if not cli.args_to_api(options, parser):
            return 1
    if options.dryrun or not terminal.is_up_to_date:
        return 0
    if options.until or options.omit_from:
        lines = [f"Done, as far as asked. The files are in {workdir}"]
    elif set(options.targets) - {"all"}:
        lines = [f"Done. Open {_what_to_open(target, workdir)}" for target in options.targets]
    else:
        lines = [closing_words(workdir)]
    print(*lines, sep="\n", file=sys.stderr)
    return 0


@contextmanager
def _without_profile_notice() -> Iterator[None]:
    """Snakemake prints it past its logger, where it also prints what is wrong with a flag."""
    printed = StringIO()
    try:
        with redirect_stderr(printed):
            yield
    finally:
        lines = printed.getvalue().splitlines(keepends=True)
        sys.stderr.writelines(line for line in lines if not line.startswith("Using "))


def _what_to_open(target: str, workdir: Path) -> Path:
    if target in layout.EXPERIMENT_PAGES:
        return workdir / layout.EXPERIMENT_PAGES[target]
    return workdir / target if (workdir / target).exists() else workdir / layout.REPORTS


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
            theirs = internals.has_profile("slurm")
            flags += [flag, "slurm" if theirs else str(WORKFLOW / "profiles" / "slurm")]
            rest = rest[1 if attached else 2 :]
        else:
            flags.append(rest.pop(0))
    return settings, flags


def _is_data(word: str, flags_before: list[str]) -> bool:
    """DATA comes first or, if it is unmistakable, after the commonest flags."""
    before = " ".join(f for f in flags_before if f not in ("-n", "--dry-run", "--verbose"))
    if word.startswith("-") or _is_target(word):
        return False
    return bool(_ONLY_CORES.fullmatch(before))


def _is_target(word: str) -> bool:
    if word in layout.EXPERIMENT_PAGES or _OUTPUT.fullmatch(word):
        return True
    rules = {
        name
        for file in (SNAKEFILE, *WORKFLOW.glob("rules/*"))
        for name in _RULE.findall(file.read_text())
    }
    return bool(word in rules or _LIKE_AN_OUTPUT.fullmatch(word)) and not Path(word).exists()


def _set_environment(workdir: Path) -> None:
    os.environ.update({"PWD": str(Path.cwd()), PRINTED_BY_LAUNCHER: "1"})
    # Libraries look into the home folder and Snakemake needs a cache, which a container may lack.
    home = with_home("~")
    if not (os.access(home, os.X_OK) and home.is_dir()):
        os.environ["HOME"] = str(workdir / ".snakemake")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or with_home("~/.cache"))
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not (os.access(cache, os.W_OK | os.X_OK) and cache.is_dir()):
        os.environ["XDG_CACHE_HOME"] = str(workdir / ".snakemake" / "cache")
