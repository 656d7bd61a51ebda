"""A released commit, as a peer that takes its turn in the same run."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import measured

RELEASES = ("8908888", "1c77f44", "1a16a94")
ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Version:
    """A folder that holds one version of the package."""

    folder: Path

    @property
    def environment(self) -> dict[str, str]:
        # Without a safe path, `python -m` and `-c` would prefer the working directory's package.
        return {"PYTHONPATH": os.fspath(self.folder), "PYTHONSAFEPATH": "1"}

    def run(self, command: Sequence[object], **environment: str) -> str:
        """Run a command that imports this version, and return what it printed."""
        return measured(command, **self.environment, **environment)[1]


CURRENT = Version(ROOT)


@contextmanager
def release(commit: str = RELEASES[-1]) -> Iterator[Version]:
    """Export the release into a temporary folder. Its first run compiles, so warm it up."""
    try:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        sys.exit(f"This benchmark needs git, to export commit {commit}. Install git.")
    if archive.returncode:
        sys.exit(
            f"This benchmark runs against commit {commit}, which git does not find in {ROOT}. "
            "Run it in a full clone; in a shallow one, `git fetch --unshallow` first."
        )
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Version(Path(folder))
