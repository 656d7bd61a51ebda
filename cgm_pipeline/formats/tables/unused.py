"""List the numbers of a plain table that became neither glucose, a log nor a wearable's stream."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.cells import NO_VALUE, spread, starts_with_digit, to_numbers
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import matching
from cgm_pipeline.files.sections import key
from cgm_pipeline.formats.measure_names import read_header, read_title
from cgm_pipeline.formats.raw.measures import not_read
from cgm_pipeline.formats.tables import log as logs
from cgm_pipeline.formats.tables.glucose import KINDS, LOADED_UNSEEN_BYTES, GlucoseSection
from cgm_pipeline.formats.tables.glucose_columns import ABOUT_THE_ROW, GLUCOSE
from cgm_pipeline.formats.tables.layout import TableShape, find_layout, sections

MOST_LISTED = 12
REMEDY = "To use them, map doses and meals under logs, and other measures under wearables"
# A sheet may be named after a person, so a name is shown only if it is made of these words.
_SHEET_WORDS = (
    r"(?i)(?:bolus|basal|insulin|pump|dose|carb|meal|food|diet|diary|log|ketone|finger|stick|meter|"
    r"glucose|cgm|smbg|bg|lab|weight|blood|pressure|exercise|activity|sleep|step|note|event|"
    r"summary|daily|total|setting|data|sheet|and|e?s\b|[\W\d_])+"
)


def unused_parts(
    document: Document,
    reading: Reading,
    glucose: Sequence[GlucoseSection],
    wearables: Sequence[Stream],
) -> list[Note]:
    """Name each column and sheet with numbers that nothing reads, if the file gives anything."""
    of_logs = {sheet: logs.columns_read(sheet, reading.logs) for sheet in document.sheets}
    if not (glucose or any(of_logs.values()) or (wearables and document.sheets[1:])):
        return []
    measures = {measure for stream in wearables for measure in stream.measures.values()}
    notes = []
    for number, sheet in enumerate(document.sheets, start=1):
        read = [each for each in glucose if each.sheet is sheet]
        is_used, left = bool(read), []
        for layout, taken in _sections(sheet, read):
            own = _log_columns(layout, of_logs[sheet])
            columns = _numeric(layout, {*taken, *own, *matching(layout.names, ABOUT_THE_ROW)})
            if is_a_wearables := _has_measures(sheet, layout, measures):
                # The wearables' reader lists the others.
                columns = [c for c in columns if re.search(GLUCOSE, layout.names[c])]
            is_used |= is_a_wearables or bool(own)
            left += [layout.headers[column] or f"number {column + 1}" for column in columns]
        shown = f" ({sheet.name})" if re.fullmatch(_SHEET_WORDS, sheet.name) else ""
        if is_used and left:
            where = f" of sheet {number}{shown}" if document.sheets[1:] else ""
            notes.append(not_read(document, _listed(left, where), REMEDY))
        elif not is_used and document.sheets[1:] and any(map(_has_numbers, _columns(sheet))):
            cause = f"its sheet {number}{shown} has numbers, but gave no glucose, doses or measures"
            notes.append(not_read(document, cause, REMEDY))
    return notes


def _sections(
    sheet: Sheet, read: list[GlucoseSection]
) -> Iterator[tuple[TableShape, Collection[int]]]:
    """Yield each timed section, with the columns that gave glucose."""
    if len(read) == 1 and read[0].is_whole_sheet:
        yield read[0].layout, read[0].columns
        return
    is_loaded = read or not sheet.document.is_longer_text_than(LOADED_UNSEEN_BYTES)
    taken = {each.layout.body.index[0]: each.columns for each in read}
    for section in sections(sheet.grid if is_loaded else sheet.head):
        with suppress(InputError):
            layout = find_layout(section, sheet.document)
            yield layout, taken.get(layout.body.index[0], ())


def _log_columns(layout: TableShape, patterns: list[str]) -> set[int]:
    keys = list(map(key, layout.names))
    found = ([c for c, name in enumerate(keys) if re.fullmatch(each, name)] for each in patterns)
    return {columns[0] for columns in found if columns}


def _has_measures(sheet: Sheet, layout: TableShape, measures: set[str]) -> bool:
    if not measures or not sheet.document.sheets[1:]:
        return bool(measures)
    named = [*map(read_header, layout.headers), read_title(sheet.name)]
    is_named = any(name.measure.name in measures for name in named if name)
    return is_named or bool(matching(layout.names, f"^{KINDS}$"))


def _numeric(layout: TableShape, taken: set[int]) -> list[int]:
    taken |= layout.all_times
    return [c for c in layout.body.columns if c not in taken and _has_numbers(layout.body[c])]


def _columns(sheet: Sheet) -> list[pd.Series]:
    return [cells.iloc[1:] for _, cells in sheet.head.items()]


def _has_numbers(cells: pd.Series) -> bool:
    """Most of its filled cells are numbers, and they do not merely count the rows."""
    filled = cells[cells != ""]
    if not len(filled) or not starts_with_digit(filled).any():
        return False
    top = to_numbers(filled.head(50))
    counts_rows = len(filled) == len(cells) and top.size > 3 and (np.diff(top) == 1).all()
    filled = spread(filled, 500)
    filled = filled[~filled.str.fullmatch(NO_VALUE)]
    return not counts_rows and 2 * np.isfinite(to_numbers(filled)).sum() >= max(len(filled), 1)


def _listed(headers: list[str], where: str) -> str:
    more = f" and {len(headers) - MOST_LISTED} more" if headers[MOST_LISTED:] else ""
    names = ", ".join(headers[:MOST_LISTED]) + more
    if headers[1:]:
        return f"its columns {names}{where} have numbers that are not used"
    return f"its column {names}{where} has numbers that are not used"
