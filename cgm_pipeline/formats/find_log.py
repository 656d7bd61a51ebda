"""The log in a file that has been recognised."""

import re
from weakref import WeakKeyDictionary

from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import key, top_rows
from cgm_pipeline.formats.contents import Contents
from cgm_pipeline.formats.known import known_formats
from cgm_pipeline.formats.raw.export import UNIT
from cgm_pipeline.formats.raw.log import Log
from cgm_pipeline.formats.tables import log as table
from cgm_pipeline.formats.tables import mapped_log as mapped
from cgm_pipeline.formats.tables.glucose_columns import GLUCOSE

# By the format that the file was recognised as.
EXPORTS = {each.name: each.log for each in known_formats() if each.log and not each.log_columns}
DIARIES = [each.log for each in known_formats() if each.log and each.log_columns]
HEADER_LINES = 5

# A table of many patients is asked for once by each of them.
_found: WeakKeyDictionary[Document, Log | None] = WeakKeyDictionary()


def find_log(contents: Contents) -> Log | None:
    """A mapping comes first, then the known formats, then any table with plain headers."""
    if contents.document not in _found:
        _found[contents.document] = _find(contents) or None
    return _found[contents.document]


def remember_log(document: Document, log: Log | None) -> None:
    """Spare `find_log` the reading, where an earlier process has done it."""
    _found[document] = log


def is_only_a_log(document: Document, reading: Reading) -> bool:
    """Whether a file too damaged to parse was a log and no more, going by its first lines."""
    try:
        lines = document.text_start.decode(errors="replace").splitlines()[:HEADER_LINES]
    except InputError:
        lines = []
    cells = [cell for line in lines for cell in re.split(r"[,;|\t]", line)]
    if any(re.search(f"{GLUCOSE}|{UNIT}", cell.lower()) for cell in cells):
        return False
    keys = set(map(key, cells))
    for mapping in reading.logs:
        if mapped.names_file(mapping, document) or keys >= set(map(key, mapping.amounts.values())):
            return True
    of_diaries = (column for each in known_formats() for column in each.log_columns)
    headers = "|".join([*table.HEADERS.values(), *of_diaries])
    return any(re.fullmatch(headers, name) for name in keys)


def _find(contents: Contents) -> Log | None:
    document, reading = contents.document, contents.reading
    if contents.recording and not contents.format.startswith("table"):
        return None
    if contents.format not in EXPORTS and not _is_table(document):
        return None
    by_mapping = mapped.find(document, reading.logs)
    if by_mapping is not None:
        return by_mapping
    if contents.format in EXPORTS:
        return EXPORTS[contents.format](document)
    in_diary = next(filter(None, (find(document) for find in DIARIES)), None)
    return in_diary or table.find(document, reading.patient_column)


def _is_table(document: Document) -> bool:
    """Why a file is not has been told already, and nothing says that it was a log."""
    try:
        return any(top_rows(sheet) for sheet in document.sheets)
    except InputError:
        return False
