"""The one way in: a file is opened and recognised once, and yields any number of streams."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from cgm_pipeline.clean.glucose.place import place
from cgm_pipeline.clean.wearables import placed
from cgm_pipeline.data.measures import measure_named
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Recording
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source, sources_in
from cgm_pipeline.formats.known import known_formats, naming_of
from cgm_pipeline.formats.raw.export import Export, NoReadings
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import recording_of
from cgm_pipeline.formats.raw.readings import GlucoseFile, parse
from cgm_pipeline.formats.raw.samples import Wearable
from cgm_pipeline.formats.tables import mapped_wearable
from cgm_pipeline.formats.tables import measures as table
from cgm_pipeline.formats.tables.glucose import names_glucose, read_nameless, read_table


@dataclass(frozen=True)
class Contents:
    """What a file holds. `streams.logs.find` finds its doses and meals."""

    document: Document
    reading: Reading
    format: str = ""  # empty if no format knows the file
    recording: Recording | None = None  # of a recorder or a mapped table, read in batches
    parsed: GlucoseFile | None = None  # on the file's own clock
    unused: UnrecognisedError | None = None  # why it gave neither glucose nor a wearable's stream
    person: str = field(default="", repr=False)  # as the export names them; never show or store it
    measured: Sequence[Recording] = ()  # found by the vocabulary, on the file's own clock
    other_parsed: Mapping[str, GlucoseFile] = field(default_factory=dict)  # by column
    unused_streams: Sequence[InputError] = ()  # what else is in a file that gave something
    glucose_fault: InputError | None = None  # only from `read_contents`

    @cached_property
    def glucose(self) -> GlucoseFile | None:
        """The readings on the timeline that `reading` asks for."""
        return self._placed(self.parsed) if self.parsed else None

    @cached_property
    def other_sensors(self) -> dict[str, GlucoseFile]:
        """The table's glucose columns that were not chosen, on the same timeline."""
        return {name: self._placed(file) for name, file in self.other_parsed.items()}

    @cached_property
    def recordings(self) -> list[Recording]:
        """Every wearable stream, on that timeline. A fault in one is raised by its `batches`."""
        found = [placed(each, self._clock(each.dates_known)) for each in self.measured]
        return [self.recording, *found] if self.recording else found

    @property
    def dates_known(self) -> bool:
        glucose_is_dated = self.parsed.dates_known if self.parsed else True
        return glucose_is_dated and all(each.dates_known for each in self.recordings)

    def of(self, patient: str, reading: Reading | None = None) -> Self:
        """One patient's share, by their own zone and offsets. Nothing is parsed again."""
        recording = self.recording
        if recording and reading and reading != self.reading:
            recording = find_recording(self.document, reading)
        return replace(
            self,
            reading=reading or self.reading,
            recording=recording and _own(recording, patient),
            parsed=self.parsed.of(patient, self.document) if self.parsed else None,
            measured=[_own(each, patient) for each in self.measured],
            other_parsed={
                name: file.of(patient, self.document)
                for name, file in self.other_parsed.items()
                if patient in file.patients or self._is_one_persons(file)
            },
        )

    def _is_one_persons(self, other: GlucoseFile) -> bool:
        chosen = self.parsed.patients if self.parsed else []
        return len(chosen) == 1 and other.patients == chosen

    def _placed(self, file: GlucoseFile) -> GlucoseFile:
        return place(file, self.document, self._clock(file.dates_known))

    def _clock(self, dates_known: bool) -> Reading:
        """Hours from a start are in no zone."""
        return self.reading if dates_known else self.reading.model_copy(update={"timezone": None})


def recognise_path(path: str, reading: Reading) -> list[Contents]:
    """A file, or each file in a zip."""
    return [recognise(source, reading) for source in sources_in(path)]


def recognise(source: Source, reading: Reading) -> Contents:
    """Read a file's glucose whole, and of a wearable's streams only what names them.

    A fault in the glucose, or in a recorder's header, raises InputError. A file that is merely of
    no use comes back with the reason in `unused`.
    """
    contents = read_contents(source, reading)
    if contents.glucose_fault:
        raise contents.glucose_fault
    return contents


def read_contents(source: Source, reading: Reading) -> Contents:
    """As `recognise`, but a fault in the glucose of a file with measures costs only the glucose."""
    document = Document(source)
    nothing = Contents(document, reading)
    if document.is_blank and not naming_of(source):
        blank = UnrecognisedError(source, "the file is empty", "Export it again, or remove it")
        return replace(nothing, unused=blank)
    try:
        if recording := find_recording(document, reading):
            return _with_recording(nothing, recording)
        vendor, wearable = _find_wearable(document)
        export = _find_export(document) if vendor is None or vendor.glucose else None
        if vendor is None and export is None:
            wearable = table.find(document, reading.patient_column) or wearable
    except UnrecognisedError as error:
        return replace(nothing, unused=error)
    known = replace(
        nothing,
        format=export.format if export else vendor.name if vendor else "",
        person=export.person if export else "",
        measured=[recording_of(each, document, reading.date_order) for each in wearable.streams],
        unused_streams=wearable.unused,
    )
    try:
        return _with_glucose(known, export)
    except UnrecognisedError as error:
        return _without_glucose(known, error, expected=bool(export) or not vendor)
    except InputError as error:
        if not known.measured:
            raise
        return replace(known, format=known.format or "table", glucose_fault=error)


def _own(recording: Recording, patient: str) -> Recording:
    return recording.of_patient(patient) if recording.of_patient else recording


def find_recording(document: Document, reading: Reading) -> Recording | None:
    if mapped := mapped_wearable.find(document, reading):
        return placed(_with_measures(mapped), reading)
    for each in known_formats():
        if each.recording and (recording := each.recording(document, reading)):
            return placed(recording, reading)
    if naming := naming_of(document.source):
        cause = f"it is named like a {naming.device} file but lacks Time or that stream's columns"
        raise InputError(document, cause, "Export the recording again, or remove the file")
    return None


def _with_measures(mapped: Recording) -> Recording:
    """Say which of a mapping's columns are measures, in each patient's share too."""
    own, everyone = mapped.of_patient, mapped.by_patient
    named = ((column, measure_named(column)) for column in mapped.columns)
    return replace(
        mapped,
        measures={column: measure.name for column, measure in named if measure},
        of_patient=own and (lambda patient: _with_measures(own(patient))),
        by_patient=everyone and (lambda: {p: _with_measures(r) for p, r in everyone().items()}),
    )


def _with_recording(nothing: Contents, recording: Recording) -> Contents:
    """A mapped table may hold glucose too, if a header says so."""
    contents = replace(nothing, format=recording.kind, recording=recording)
    if not recording.kind.startswith("table"):
        return contents
    try:
        both = _with_glucose(nothing, _find_export(nothing.document))
    except UnrecognisedError:
        return contents
    if both.parsed and both.parsed.named:
        return replace(contents, parsed=both.parsed, other_parsed=both.other_parsed)
    return contents


def _find_wearable(document: Document) -> tuple[Format | None, Wearable]:
    for each in known_formats():
        if each.wearable and (found := each.wearable(document)):
            return each, found
    return None, Wearable()


def _find_export(document: Document) -> Export | NoReadings | None:
    for each in known_formats():
        if each.glucose and (found := each.glucose(document)):
            return found
    return None


def _with_glucose(known: Contents, export: Export | NoReadings | None) -> Contents:
    document, reading = known.document, known.reading
    if isinstance(export, Export):
        return replace(known, parsed=parse(export, document.source, reading, document.notes))
    if export or known.format:
        cause = f"it holds {export.holds if export else 'other records'}, not CGM readings"
        raise UnrecognisedError(document, cause, "Give the sensor's export")
    if known.measured and not names_glucose(document, reading):
        # Only a column that nothing explains could be glucose, so the rows are seldom loaded.
        nameless = read_nameless(document, reading) if known.unused_streams else None
        return replace(known, format="table", parsed=nameless)
    parsed, others = read_table(document, reading)
    return replace(known, format="table", parsed=parsed, other_parsed=others)


def _without_glucose(known: Contents, why: UnrecognisedError, expected: bool) -> Contents:
    """`expected` says that something in the file had the name of glucose."""
    if known.measured:
        unused = [*known.unused_streams, why] if expected else known.unused_streams
        return replace(known, format=known.format or "table", unused_streams=unused)
    if known.unused_streams:
        first, *rest = known.unused_streams
        cause = first.cause if known.format else f"{why.cause}, and {first.cause}"
        why = UnrecognisedError(first.where, cause, first.remedy if known.format else why.remedy)
        return replace(known, unused=why, unused_streams=rest)
    return replace(known, unused=why)
