"""The one way in: a file's container, then its format, then its content."""

from dataclasses import dataclass, field, replace
from typing import Self

from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.readers import glucose, wearables
from cgm_pipeline.readers.glucose import table
from cgm_pipeline.readers.glucose.clean import GlucoseFile, clean
from cgm_pipeline.readers.glucose.export import Export, NoReadings
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.readers.wearables import zephyr
from cgm_pipeline.readers.wearables.stream import Recording


@dataclass(frozen=True)
class Contents:
    """What a file holds. A mapped table may hold both a recording and glucose."""

    document: Document
    format: str = ""  # empty if no format knows the file
    recording: Recording | None = None
    glucose: GlucoseFile | None = None
    unused: UnrecognisedError | None = None  # why it gave neither
    person: str = field(default="", repr=False)  # as the export names them; never show or store it

    def of(self, patient: str) -> Self:
        """One patient's share of a table of several people. Nothing is parsed again."""
        recording = self.recording
        if recording and recording.of_patient:
            recording = recording.of_patient(patient)
        own = self.glucose.of(patient, self.document) if self.glucose else None
        return replace(self, recording=recording, glucose=own)


def recognise(source: Source, reading: Reading) -> Contents:
    """Read a file's glucose whole, and of a wearable's recording only the header.

    A file of a known format with a fault in it raises InputError. One that is merely of no use
    comes back with the reason in `unused`.
    """
    document = Document(source)
    try:
        recording = _find_recording(document, reading)
    except UnrecognisedError as error:
        return Contents(document, unused=error)
    if recording is None:
        return _with_glucose(document, reading)
    if recording.kind.startswith("table"):
        beside = _with_glucose(document, reading).glucose
        if beside and beside.named:
            return Contents(document, recording.kind, recording, beside)
    return Contents(document, recording.kind, recording)


def _find_recording(document: Document, reading: Reading) -> Recording | None:
    for module in wearables.formats():
        if recording := module.find(document, reading):
            return recording
    if zephyr.is_named_as_zephyr(document.source):
        cause = "it is named like a Zephyr file but lacks Time or that stream's columns"
        raise InputError(document, cause, "Export the recording again, or remove the file")
    return None


def _with_glucose(document: Document, reading: Reading) -> Contents:
    known = Contents(document)
    try:
        found = _find_export(document, reading)
        known = Contents(document, found.format, person=found.person)
        if isinstance(found, NoReadings):
            cause = f"it holds {found.holds}, not CGM readings"
            raise UnrecognisedError(document, cause, "Give the sensor's export")
        return replace(known, glucose=clean(found, document, reading))
    except UnrecognisedError as error:
        return replace(known, unused=error)


def _find_export(document: Document, reading: Reading) -> Export | NoReadings:
    for module in glucose.formats():
        if found := module.find(document):
            return found
    return table.find(document, reading)
