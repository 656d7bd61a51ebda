"""A file is parsed once, though finding the patients and each patient's job may all need it.

The Snakefile asks whom each loose file holds, so nothing heavy is imported until one must be read.
"""

import os
import shutil
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files.sources import Source, machine_faults
from cgm_pipeline.output import read_json, write_json

if TYPE_CHECKING:
    from cgm_pipeline.formats.contents import Contents

IDS_FILE = "ids.json"
NAME_WITHHELD = "?"  # stands for the name in an export, which is never stored
# These settings move or choose samples, and have no part in parsing a file.
_AFTER_PARSING = {
    *("timezone", "offset", "wearable_offset", "second_sensor"),
    *("recordings", "features", "noise_column", "noise_bad"),
}


class ParsedFiles:
    """It opens patients' files, and keeps those that it had to parse to learn whose they are.

    They are kept as stored Streams in `folder`, or in memory if there is none.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._held: dict[str, Contents] = {}
        self._ids: dict[str, dict[str, list[str] | None]] = {}

    def patients_in(self, source: Source, reading: Reading) -> list[str] | None:
        """Return the IDs in a glucose file ([""] if it names none), or None for any other file."""
        return self.keep(source, reading)["glucose"]

    def ids_in(self, source: Source, reading: Reading) -> list[str] | None:
        """Return the IDs in a table of wearable data, doses or meals."""
        return self.keep(source, reading)["other"]

    def keep(self, source: Source, reading: Reading) -> dict[str, list[str] | None]:
        """Parse the file unless that has been done, and return the IDs in it."""
        key = _key(source, reading)
        if key not in self._ids:
            reading = reading.part(Reading)
            if self.folder is None:
                from cgm_pipeline.cohort.stored_contents import ids_of
                from cgm_pipeline.formats.contents import read_contents

                self._held[key] = read_contents(source, reading)
                self._ids[key] = ids_of(self._held[key])
            elif (self.folder / key).exists():
                self._ids[key] = read_json(self.folder / key / IDS_FILE)
            else:
                self._ids[key] = _store(source, reading, self.folder / key)
        return self._ids[key]

    def of(self, patient: str, source: Source, reading: Reading) -> "Contents":
        """Return what the file holds of one patient."""
        from cgm_pipeline.cohort.stored_contents import load_contents
        from cgm_pipeline.formats.contents import read_contents

        key = _key(source, reading)
        if self.folder and (stored := load_contents(self.folder / key, source, patient)):
            return stored
        return (self._held.get(key) or read_contents(source, reading)).of(patient)

    def forget_the_rest(self) -> None:
        """Remove what earlier runs kept of other files, or with other code."""
        if self.folder:
            others = set(self.folder.parent.glob("*")) - {self.folder}
            for path in [*others, *(p for p in self.folder.glob("*") if p.name not in self._ids)]:
                shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink(True)


def _key(source: Source, reading: Reading) -> str:
    """The key changes whenever the file does, and gives nothing of the file's name away."""
    settings = reading.model_dump_json(include=set(Reading.model_fields) - _AFTER_PARSING)
    identity = [source.path, source.member, source.relative, source.fingerprint(), settings]
    return sha256(ascii(identity).encode()).hexdigest()[:20]


def _store(source: Source, reading: Reading, folder: Path) -> dict[str, list[str] | None]:
    """Return the file's IDs. If the machine failed the reading, nothing is kept for another run."""
    from cgm_pipeline.cohort.stored_contents import ids_of, save_contents
    from cgm_pipeline.formats.contents import read_contents

    partial = folder.with_name(f"{folder.name}.{os.getpid()}.partial")
    faults_before = len(machine_faults)
    try:
        ids = ids_of(save_contents(read_contents(source, reading), partial))
        if len(machine_faults) == faults_before:
            write_json(partial / IDS_FILE, ids)
            with suppress(OSError):  # another run was first
                partial.rename(folder)
        return ids
    finally:
        shutil.rmtree(partial, ignore_errors=True)
