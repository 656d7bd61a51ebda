"""A file is opened and recognised once, and gives raw Streams, a log and Notes."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Self

from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import GLUCOSE, InputFile
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stamping, Stream
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sections import key, top_rows
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.known import known_formats, naming_of
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.glucose import UNIT, Export, NoReadings, parse
from cgm_pipeline.formats.raw.log import Log
from cgm_pipeline.formats.raw.measures import PART_NOT_READ
from cgm_pipeline.formats.tables import log as logs
from cgm_pipeline.formats.tables import measures
from cgm_pipeline.formats.tables.glucose import names_glucose, read_nameless, read_table
from cgm_pipeline.formats.tables.timed import find_mapped_stream
from cgm_pipeline.formats.tables.unused import unused_parts

TABLE = "table"  # the format of a file that is no vendor's
HEADER_LINES = 5
_RECORDER_NAME = re.compile(r"(?i).*\.[eb]df(?:\.gz)?")  # no table, and never glucose


@dataclass(frozen=True)
class Contents:
    """What a file holds, on the file's own clock. A patient's zone and offsets do not touch it."""

    source: Source
    format: str = ""  # empty if no format knows the file
    glucose: Stream | None = None
    other_sensors: Mapping[str, Stream] = field(default_factory=dict)  # by their columns' headers
    wearables: Sequence[Stream] = ()
    log: Callable[[], Log | None] = lambda: None  # it is sought only when it is wanted
    document: Document | None = None  # with what was parsed, unless the contents were stored
    unused: UnrecognisedError | None = None  # why it gave neither glucose nor a wearable's stream
    notes: Sequence[Note] = ()  # on what else is in a file that gave something
    fault: InputError | None = None  # its wearables and its log may be sound all the same
    is_recorders: bool = False  # the fault is in a recorder's file, which cannot hold glucose
    person: str = field(default="", repr=False)  # as the export names them; never show or store it
    sha256: str = ""  # where it is known already

    def digest(self) -> str:
        return self.sha256 or self.source.sha256()

    def as_input(self, format: str, rows: int, notes: Notes, stream: str) -> InputFile:
        """Record that this much was read from the file."""
        return InputFile(str(self.source), format, rows, self.digest(), notes.dropped, stream)

    def checked(self) -> Self:
        """Raise the file's fault, if it has one."""
        if self.fault:
            raise self.fault
        return self

    def of(self, patient: str, share: Callable[[Stream, str], Stream] = Stream.of) -> Self:
        """Return one patient's share of the file. Nothing is parsed again."""
        fault, glucose, others, wearables = self.fault, None, {}, []
        try:
            glucose = self.glucose and share(self.glucose, patient)
        except InputError as error:
            fault = error
        for name, other in self.other_sensors.items():
            with suppress(InputError):  # not everybody wore a second sensor
                others[name] = share(other, glucose.patient if glucose else patient)
        for stream in self.wearables:
            try:
                wearables.append(share(stream, patient))
            except InputError as error:
                wearables.append(stream.failing(error))
        return replace(
            self, glucose=glucose, other_sensors=others, wearables=wearables, fault=fault
        )


def read_contents(source: Source, reading: Reading) -> Contents:
    """Read a file's glucose whole, and of a wearable's streams only what names them.

    Nothing is raised. A file that is merely of no use has the reason in `unused`, and one that may
    hold data but cannot be read has it in `fault`.
    """
    document = Document(source, reading.date_order)
    try:
        contents = _recognised(document, reading)
    except UnrecognisedError as error:
        contents = Contents(source, unused=error)
    except InputError as error:
        contents = Contents(source, fault=error)
    if any(stream.device.is_recorder for stream in contents.wearables):
        return contents
    if contents.glucose:
        # The columns of one row share one clock, so a watch's follow the rule for the glucose.
        synced = [replace(stream, stamps=Stamping.SYNCED) for stream in contents.wearables]
        contents = replace(contents, wearables=synced)
    else:
        if contents.format in ("", TABLE) and not contents.fault:
            with suppress(InputError):
                left = unused_parts(document, reading, [], contents.wearables)
                contents = replace(contents, notes=[*contents.notes, *left])
        document.release()
    log = cache(partial(_find_log, document, contents.format, reading))
    return replace(contents, log=log, document=document)


def _recognised(document: Document, reading: Reading) -> Contents:
    source = document.source
    if document.is_blank and not naming_of(source):
        raise UnrecognisedError(source, "the file is empty", "Export it again, or remove it")
    try:
        recorded = _recorded(document, reading)
    except UnrecognisedError:
        raise
    except InputError as error:
        return Contents(source, fault=error, is_recorders=_has_a_head(document))
    if recorded:
        return _beside_recording(
            Contents(source, recorded.kind, wearables=[recorded]), document, reading
        )
    vendor, found = _vendors_streams(document, reading, is_recorder=False)
    export = _find_export(document) if vendor is None or vendor.glucose else None
    if vendor is None and export is None:
        found = measures.find(document, reading.patient_column)
    known = Contents(
        source,
        export.format if export else vendor.name if vendor else "",
        wearables=[each for each in found if isinstance(each, Stream)],
        notes=[each for each in found if isinstance(each, Note)],
        person=export.person if export else "",
    )
    try:
        return _with_glucose(known, export, document, reading)
    except UnrecognisedError as error:
        return _without_glucose(known, error, expected=bool(export) or not vendor)
    except InputError as error:
        if not known.wearables:
            raise
        return replace(known, format=known.format or TABLE, fault=error)


def _recorded(document: Document, reading: Reading) -> Stream | None:
    """Return the stream of a table that the user mapped, or of a recorder's file."""
    if mapped := find_mapped_stream(document, reading):
        return mapped
    for found in _vendors_streams(document, reading, is_recorder=True)[1]:
        if isinstance(found, Stream):
            return found
    if naming := naming_of(document.source):
        cause = f"it is named like a {naming.device} file but lacks Time or that stream's columns"
        raise InputError(document, cause, "Export the recording again, or remove the file")
    return None


def _has_a_head(document: Document) -> bool:
    """Any file whose first rows cannot be seen may hold glucose, which must not go missing."""
    with suppress(InputError, IndexError):
        return bool(_RECORDER_NAME.fullmatch(document.name)) or document.sheets[0].head is not None
    return False


def _beside_recording(known: Contents, document: Document, reading: Reading) -> Contents:
    """A mapped table may hold glucose too, if a header says so."""
    if known.wearables[0].device.is_recorder:
        return known
    try:
        both = _with_glucose(Contents(known.source), _find_export(document), document, reading)
    except UnrecognisedError:
        return known
    if both.glucose and both.glucose.named:
        return replace(known, glucose=both.glucose, other_sensors=both.other_sensors)
    return known


def _vendors_streams(
    document: Document, reading: Reading, is_recorder: bool
) -> tuple[Format | None, Sequence[Stream | Note]]:
    for each in known_formats():
        is_asked = each.is_recorder == is_recorder
        if is_asked and each.streams and (found := each.streams(document, reading)) is not None:
            return each, found
    return None, []


def _find_export(document: Document) -> Export | NoReadings | None:
    for each in known_formats():
        if each.glucose and (found := each.glucose(document)):
            return found
    return None


def _with_glucose(
    known: Contents, export: Export | NoReadings | None, document: Document, reading: Reading
) -> Contents:
    if isinstance(export, Export):
        return replace(known, glucose=parse(export, known.source, reading, document.notes))
    if export or known.format:
        cause = f"it holds {export.holds if export else 'other records'}, not CGM readings"
        raise UnrecognisedError(document, cause, "Give the sensor's export")
    if known.wearables and not names_glucose(document, reading):
        # Only a column that nothing explains could be glucose, so the rows are seldom loaded.
        nameless = read_nameless(document, reading) if known.notes else None
        return replace(known, format=TABLE, glucose=nameless)
    glucose, sections = read_table(document, reading)
    others = {name: replace(other, shared=True) for name, other in sections[0].others.items()}
    notes = [*known.notes, *unused_parts(document, reading, sections, known.wearables)]
    return replace(known, format=TABLE, glucose=glucose, other_sensors=others, notes=notes)


def _without_glucose(known: Contents, why: UnrecognisedError, expected: bool) -> Contents:
    """`expected` says that something in the file had the name of glucose."""
    if known.wearables:
        notes = [*known.notes, Note.unused(PART_NOT_READ, why)] if expected else known.notes
        return replace(known, format=known.format or TABLE, notes=notes)
    if known.notes:
        first, *rest = known.notes
        cause = first.cause if known.format else f"{why.cause}, and {first.cause}"
        why = UnrecognisedError(why.where, cause, first.remedy if known.format else why.remedy)
        return replace(known, unused=why, notes=rest)
    return replace(known, unused=why)


@cache
def exports_with_logs() -> dict[str, Callable[[Document], Log | None]]:
    """Return the reader of doses and meals of each format whose CGM export also holds them."""
    return {each.name: each.log for each in known_formats() if each.log and not each.log_columns}


def _find_log(document: Document, format: str, reading: Reading) -> Log | None:
    """A mapping comes first, then the known formats, then any table with plain headers."""
    in_export = exports_with_logs().get(format)
    if not in_export and not _is_table(document):
        return None
    log = logs.find_mapped(document, reading.logs)
    if log is None and in_export:
        log = in_export(document)
    elif log is None:
        diaries = (each.log(document) for each in known_formats() if each.log and each.log_columns)
        if diary := next(filter(None, diaries), None):
            return logs.with_nutrients(diary, document)
        log = logs.find(document, reading.patient_column)
    return log or None


def _is_table(document: Document) -> bool:
    """An unreadable file gets no second message here, because its fault has been reported."""
    try:
        return any(top_rows(sheet) for sheet in document.sheets)
    except InputError:
        return False


def is_only_a_log(document: Document, reading: Reading) -> bool:
    """Say whether a file too damaged to parse was a log and no more, going by its first lines."""
    try:
        lines = document.text_start.decode(errors="replace").splitlines()[:HEADER_LINES]
    except InputError:
        lines = []
    cells = [cell for line in lines for cell in re.split(r"[,;|\t]", line)]
    if any(re.search(f"{GLUCOSE}|{UNIT}", cell.lower()) for cell in cells):
        return False
    keys = set(map(key, cells))
    for mapping in reading.logs:
        if logs.names_file(mapping, document) or keys >= set(map(key, mapping.amounts.values())):
            return True
    of_diaries = (column for each in known_formats() for column in each.log_columns)
    headers = "|".join([*logs.HEADERS.values(), *of_diaries])
    return any(re.fullmatch(headers, name) for name in keys)
