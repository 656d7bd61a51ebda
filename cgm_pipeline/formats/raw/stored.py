"""The sleep and workouts of an XML export, kept so that it need not be parsed again."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.raw.periods import Periods


def save_periods(found: Sequence[Periods], document: Document, path: Path) -> None:
    parsed = [(each.table, *each.parsed(document, Notes())) for each in found if len(each.starts)]
    if parsed:
        pd.concat(rows.assign(table=table, utc=utc) for table, rows, utc in parsed).to_parquet(path)


class StoredDocument(Document):
    """A file whose periods were saved when it was first parsed."""

    def __init__(self, source: Source, path: Path) -> None:
        super().__init__(source)
        self._path = path

    @property
    def periods(self) -> list[Periods]:
        if not self._path.exists():
            return []
        return [
            Periods(
                str(table),
                rows["time"].to_numpy(),
                rows["end"].to_numpy(),
                labels=rows["label"],
                devices=rows["device"],
                utc=bool(rows["utc"].any()),
            )
            for table, rows in pd.read_parquet(self._path).groupby("table")
        ]
