"""The file in which a parsed table waits for its patients' jobs."""

import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

from cgm_pipeline.files.sources import Source


def parsed_file(folder: Path, source: Source) -> Path:
    """Its name changes whenever the source does, and gives nothing of the source's name away."""
    identity = ascii([source.path, source.member, source.fingerprint()])
    return folder / f"{sha256(identity.encode()).hexdigest()[:20]}.sqlite"


class Pieces:
    """Blobs by name and patient. Finding one costs the same however many patients there are."""

    def __init__(self, path: Path, create: bool = False) -> None:
        # One writer and then only readers: no locks, which network file systems may lack.
        options = "nolock=1" if create else "immutable=1"
        self._database = sqlite3.connect(f"{path.absolute().as_uri()}?{options}", uri=True)
        if create:
            self._database.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                "CREATE TABLE pieces (name, patient, content);"
                "CREATE INDEX by_patient ON pieces (patient, name)"
            )

    def add(self, name: str, content: bytes, patient: str | None = None) -> None:
        self._database.execute("INSERT INTO pieces VALUES (?, ?, ?)", (name, patient, content))

    def get(self, name: str, patient: str | None = None) -> list[bytes]:
        query = "SELECT content FROM pieces WHERE patient IS ? AND name = ? ORDER BY rowid"
        return [content for (content,) in self._database.execute(query, (patient, name))]

    def close(self) -> None:
        with closing(self._database):
            self._database.commit()
