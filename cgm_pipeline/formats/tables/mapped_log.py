"""Tables of doses and meals described by a mapping in the config."""

from fnmatch import fnmatch

import pandas as pd

from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.grid import plain
from cgm_pipeline.files.sections import Section, key, top_rows, with_header
from cgm_pipeline.files.stamps import joined
from cgm_pipeline.formats.log_options import LogMapping
from cgm_pipeline.formats.raw.log import Log, each_row, entries


def find(document: Document, mappings: list[LogMapping]) -> Log | None:
    """Several mappings may describe one file, each for the rows of one kind."""
    parts, used = [], []
    for mapping in mappings:
        if mapping.files and not names_file(mapping, document):
            continue
        tables = list(with_header(document, *map(key, _columns(mapping))))
        if mapping.files and not tables:
            raise _lacking_column(document, mapping)
        for table in tables:
            parts += _entries(table, mapping)
            used.append(mapping)
    if not used:
        return None
    shared = any(mapping.patient for mapping in used)
    return Log("table", parts, utc=any(mapping.utc for mapping in used), shared=shared)


def names_file(mapping: LogMapping, document: Document) -> bool:
    return mapping.files is not None and fnmatch(document.name.lower(), mapping.files.lower())


def _columns(mapping: LogMapping) -> list[str]:
    columns = [*mapping.time_columns, *mapping.amounts.values(), *mapping.where]
    return [*columns, mapping.patient] if mapping.patient else columns


def _entries(rows: Section, mapping: LogMapping) -> list[pd.DataFrame]:
    for column, wanted in mapping.where.items():
        rows = rows.where(rows.cells(key(column)).map(plain) == plain(str(wanted)))
    time = [rows.cells(key(column)) for column in mapping.time_columns]
    stamps = joined(*time) if len(time) > 1 else time[0]
    patient = rows.cells(key(mapping.patient)) if mapping.patient else ""
    return [
        entries(kind, stamps, rows.cells(key(column)), label=each_row(stamps), patient=patient)
        for kind, column in mapping.amounts.items()
    ]


def _lacking_column(document: Document, mapping: LogMapping) -> InputError:
    wanted = {key(column): column for column in _columns(mapping)}
    rows = [(sheet, *row) for sheet in document.sheets for row in top_rows(sheet).items()]
    lacking, names = list(wanted.values()), []
    for sheet, row, keys in rows:
        absent = [column for name, column in wanted.items() if name not in keys]
        # Only a row that is partly right is a header, whose cells may be shown.
        if len(absent) < len(lacking):
            lacking, names = absent, sheet.head.loc[row].tolist()
    cause = f"it has no column '{lacking[0]}'{suggest(lacking[0], names)}"
    return InputError(document, cause, "Correct the mapping under logs")
