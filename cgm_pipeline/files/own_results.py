"""What our runs wrote is nobody's data, wherever it lies and wherever the command is typed."""

# ruff: noqa: PTH100, PTH112, PTH113 (pathlib would raise at a folder that is closed to us)

import os
import re
from pathlib import Path

# Within a working directory. Of `logs` only our own files count, as meals may be kept there too.
_RESULT = re.compile(r"reports|data/(?:interim|processed|demo|paper)|logs/\w+/[^/]+\.log")
_DEEPEST = 3
# Any of these shows a working directory. A copy of one may have lost the hidden folder.
_SIGNS = (".snakemake/cgm_pipeline", "data/interim/_cohort", "logs/after_ingest")
# All of these show a folder of reports, though it was moved or renamed.
_REPORTS = ("cgm_summary.csv", "cgm_metrics.csv", "cgm_groups.csv")


def is_our_result(path: Path) -> bool:
    """Say whether a run wrote this file or folder. What lies within such a folder is not asked."""
    is_folder = os.path.isdir(path)
    if not is_folder and path.suffix != ".log":
        return False
    real = Path(os.path.realpath(path))
    for own in (Path(os.path.abspath(path)), real):
        for workdir in own.parents[:_DEEPEST]:
            is_named_so = _RESULT.fullmatch(own.relative_to(workdir).as_posix())
            if is_named_so and any(os.path.isdir(workdir / sign) for sign in _SIGNS):
                return True
    return all(os.path.isfile(real / name) for name in _REPORTS)


def without_our_results(members: list[str]) -> list[str]:
    """Apply the same rules to the names in an archive."""
    names, ours = set(members), set()
    for member in members:
        for sign in _SIGNS:
            workdir, found, _ = f"/{member}".partition(f"/{sign}/")
            if found:
                ours.add(re.escape(f"{workdir}/"[1:]) + f"(?:{_RESULT.pattern})(?:/|$)")
        folder = member.removesuffix(_REPORTS[0])
        if folder != member and all(folder + name in names for name in _REPORTS):
            ours.add(re.escape(folder))
    is_ours = re.compile("|".join(ours)).match
    return [member for member in members if not is_ours(member)] if ours else members
