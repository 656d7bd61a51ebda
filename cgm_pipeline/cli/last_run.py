"""Tell that a whole run would find nothing to do, in less time than Snakemake takes to start.

That is so only if the settings, the raw files, the code and every output are just as the last
whole run left them. After any change at all, Snakemake decides what is stale.
"""

import os
from contextlib import suppress
from pathlib import Path

from cgm_pipeline.config import Config
from cgm_pipeline.output import write_text
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.cohort import digest
from cgm_pipeline.workflow.study import find_study
from cgm_pipeline.workflow.versions import PACKAGE, library_versions

NOTE = layout.STATE / "last_run"
OUTPUTS = (layout.REPORTS, layout.PROCESSED, layout.INTERIM, layout.DEMO, layout.PAPER)


def inputs_of(config: Config) -> str:
    """From within the working directory."""
    return digest([repr(find_study(config)), _files_in(PACKAGE), library_versions()])


def still_holds(inputs: str, workdir: Path) -> bool:
    with suppress(OSError):
        return (workdir / NOTE).read_text() == _with_outputs(inputs, workdir)
    return False


def note(inputs: str, workdir: Path) -> None:
    write_text(workdir / NOTE, _with_outputs(inputs, workdir))


def _with_outputs(inputs: str, workdir: Path) -> str:
    return digest([inputs, *(_files_in(workdir / folder) for folder in OUTPUTS)])


def _files_in(top: Path) -> list[tuple[str, int, int]]:
    files = []
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if name != "__pycache__"]
        for path in (Path(folder, name) for name in names):
            status = path.lstat()
            files.append((str(path), status.st_size, status.st_ctime_ns))
    return sorted(files)
