"""What the readers of watches and bands share."""

import re
from collections.abc import Callable, Iterable

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.stream import Stamping, Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import header_row, top_rows
from cgm_pipeline.formats.raw.measures import Samples, measure_stream, not_read

_GLUCOSE = re.compile(r"glu[ck]|cgm|sgv|mgdl|mmol")


def utc_stream(
    document: Document,
    kind: str,
    measures: list[str],
    cells: Callable[[], Samples | Iterable[Samples]],
) -> Stream:
    """Make the stream of a device that writes its times in UTC."""
    clock = Clock(utc=True)
    return measure_stream(document, kind, measures, cells, clock=clock, stamps=Stamping.SYNCED)


def damaged(document: Document, kind: str) -> InputError:
    cause = f"it is a damaged or cut-off {kind} file"
    return InputError(document, cause, "Copy or export it again")


def unreadable(document: Document, kind: str, error: InputError) -> list[Stream | Note]:
    """A device's damaged file holds no glucose, so it costs one stream and never the patient."""
    return [utc_stream(document, kind, ["heart_rate"], list).failing(error)]


def nothing_read(document: Document, whose: str) -> list[Stream | Note]:
    """Claim a file of a vendor's export that has nothing for us."""
    cause = f"it is from {whose}, but holds no measure over time, sleep or workout that is read"
    return [not_read(document, cause, "Nothing need be done")]


def is_only_table(document: Document, *patterns: str) -> bool:
    """Say whether the file has a table with these columns, to which nobody has added glucose."""
    if all(header_row(sheet, *patterns) is None for sheet in document.sheets):
        return False
    keys = (key for sheet in document.sheets for row in top_rows(sheet).values() for key in row)
    return not any(map(_GLUCOSE.search, keys))
