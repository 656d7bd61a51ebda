"""The one way in: a file's container, then its format, then its content."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source, sources_in
from cgm_pipeline.formats.known import known_formats, naming_of
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.formats.raw.export import Export, NoReadings
from cgm_pipeline.formats.raw.readings import GlucoseFile, parse
from cgm_pipeline.formats.raw.recording import Recording
from cgm_pipeline.formats.tables import mapped_wearable
from cgm_pipeline.formats.tables.glucose import read_table
from cgm_pipeline.streams.glucose.clean import place
from cgm_pipeline.streams.wearables.stamps import placed


@dataclass(frozen=True)
class Contents:
    """What a file holds. A mapped table may hold both a recording and glucose."""

    document: Document
    reading: Reading
    format: str = ""  # empty if no format knows the file
    recording: Recording | None = None
    parsed: GlucoseFile | None = None  # on the file's own clock
    unused: UnrecognisedError | None = None  # why it gave neither
    person: str = field(default="", repr=False)  # as the export names them; never show or store it

    @cached_property
    def glucose(self) -> GlucoseFile | None:
        """The readings on the timeline that `reading` asks for."""
        return place(self.parsed, self.document, self.reading) if self.parsed else None

    def of(self, patient: str, reading: Reading | None = None) -> Self:
        """One patient's share, by their own zone and offsets. No glucose is parsed again."""
        recording = self.recording
        if recording and reading and reading != self.reading:
            recording = _find_recording(self.document, reading)
        if recording and recording.of_patient:
            recording = recording.of_patient(patient)
        own = self.parsed.of(patient, self.document) if self.parsed else None
        return replace(self, reading=reading or self.reading, recording=recording, parsed=own)


def recognise_path(path: str, reading: Reading) -> list[Contents]:
    """A file, or each file in a zip."""
    return [recognise(source, reading) for source in sources_in(path)]


def recognise(source: Source, reading: Reading) -> Contents:
    """Read a file's glucose whole, and of a wearable's recording only the header.

    A file of a known format with a fault in it raises InputError. One that is merely of no use
    comes back with the reason in `unused`.
    """
    document = Document(source)
    if document.is_blank and not naming_of(source):
        blank = UnrecognisedError(source, "the file is empty", "Export it again, or remove it")
        return Contents(document, reading, unused=blank)
    try:
        recording = _find_recording(document, reading)
    except UnrecognisedError as error:
        return Contents(document, reading, unused=error)
    if recording is None:
        return _with_glucose(document, reading)
    if recording.kind.startswith("table"):
        beside = _with_glucose(document, reading).parsed
        if beside and beside.named:
            return Contents(document, reading, recording.kind, recording, beside)
    return Contents(document, reading, recording.kind, recording)


def _find_recording(document: Document, reading: Reading) -> Recording | None:
    for find in [mapped_wearable.find, *(each.recording for each in known_formats())]:
        if find and (recording := find(document, reading)):
            return placed(recording, reading)
    if naming := naming_of(document.source):
        cause = f"it is named like a {naming.device} file but lacks Time or that stream's columns"
        raise InputError(document, cause, "Export the recording again, or remove the file")
    return None


def _with_glucose(document: Document, reading: Reading) -> Contents:
    known = Contents(document, reading)
    try:
        found = _find_export(document)
        if found is None:
            return replace(known, format="table", parsed=read_table(document, reading))
        known = Contents(document, reading, found.format, person=found.person)
        if isinstance(found, NoReadings):
            cause = f"it holds {found.holds}, not CGM readings"
            raise UnrecognisedError(document, cause, "Give the sensor's export")
        return replace(known, parsed=parse(found, document.source, reading, document.notes))
    except UnrecognisedError as error:
        return replace(known, unused=error)


def _find_export(document: Document) -> Export | NoReadings | None:
    for each in known_formats():
        if each.glucose and (found := each.glucose(document)):
            return found
    return None
