"""Sort a patient's files by content."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.parsed import NAME_WITHHELD, Files
from cgm_pipeline.cohort.patient import Patient, Unused
from cgm_pipeline.cohort.selection import Selection, select
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Recording
from cgm_pipeline.errors import InputError, TableError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents, find_recording, read_contents
from cgm_pipeline.formats.find_log import is_only_a_log
from cgm_pipeline.formats.known import naming_of
from cgm_pipeline.formats.raw.format import Naming
from cgm_pipeline.formats.raw.readings import GlucoseFile

# Empatica writes its tags.csv and IBI.csv even when it has nothing to put in them.
_TABLE_NAME = re.compile(r"(?i)(?!tags\.|ibi\.).*\.(?:csv|tsv|json|xlsx?|xml)")
_RECORDER_NAME = re.compile(r"(?i).*\.[eb]df(?:\.gz)?")  # no table, and never glucose


class NoGlucoseError(InputError):
    """Nothing is wrong with the files, but none of them holds CGM readings."""


@dataclass(frozen=True)
class GlucoseSource:
    source: Source
    file: GlucoseFile
    rows: int  # the patient's, before any was dropped


@dataclass
class Survey:
    glucose: list[GlucoseSource] = field(default_factory=list)
    recordings: list[Recording] = field(default_factory=list)
    ignored: list[InputError] = field(default_factory=list)
    wearable_faults: list[InputError] = field(default_factory=list)
    stream_faults: list[InputError] = field(default_factory=list)  # the system may do without
    unused_streams: list[InputError] = field(default_factory=list)  # of files that gave others
    table_faults: list[TableError] = field(default_factory=list)  # beside a vendor's export
    contents: list[Contents] = field(default_factory=list)  # of every file that could be opened

    @property
    def dates_known(self) -> bool:
        """False where times count from a start. Without glucose, the wearables say."""
        dated = {each.file.dates_known: each.source for each in self.glucose}
        if len(dated) > 1:
            cause = f"its times count from a start, but those of {dated[True]} are dates"
            raise InputError(dated[False], cause, "Give both files dates, or keep one")
        return all(dated or (recording.dates_known for recording in self.recordings))

    def select(self, reading: Reading, patient: str) -> Selection:
        if self.wearable_faults or (self.stream_faults and not self.recordings):
            raise [*self.wearable_faults, *self.stream_faults][0]
        try:
            return select(self.recordings, reading, patient)
        except InputError as error:
            raise (self.stream_faults or [error])[0] from None

    def unused(self, logs: Iterable[Source] = ()) -> list[Unused]:
        used = set(map(str, logs))
        whole = [*self.ignored, *self.table_faults, *self.wearable_faults, *self.stream_faults]
        errors = [error for error in whole if error.where not in used] + self.unused_streams
        return [Unused([error.where], "", error.cause, error.remedy) for error in errors]

    def require_glucose(self, patient: str) -> None:
        if self.glucose:
            return
        for contents in self.contents:
            # An empty table, where no other has glucose, is most likely a copy that failed.
            is_table = _TABLE_NAME.fullmatch(contents.document.name)
            if contents.unused and is_table and contents.document.is_blank:
                raise contents.unused
        cause = "no glucose file (such as glucose.csv) is among its files"
        if self.ignored:
            whys = (f"{each.files[0]}: {each.cause}" for each in self.unused()[:4])
            cause += f" ({'; '.join(whys)})"
        raise NoGlucoseError(patient, cause, "Add the CGM export to the patient's folder")


def survey(patient: Patient, reading: Reading, files: Files) -> Survey:
    """Read the glucose files, and the headers of the rest."""
    found, maybe_glucose, watch_faults = Survey(), [], []
    for source in patient.sources:
        naming = naming_of(source)
        if naming and (why := _why_left_out(source, naming, reading)):
            found.ignored.append(why)
            continue
        # Without one of the paper's files, or of a mapping's, the system would be another.
        is_needed = bool(naming.always_written.search(source.name) if naming else reading.wearables)
        try:
            contents = files.of(patient.id, source, reading)
        except InputError as error:
            if not naming and names.is_a_watchs(source.name):
                watch_faults.append(error)
                (found.wearable_faults if is_needed else found.stream_faults).append(error)
            elif isinstance(error, TableError) and not naming:
                found.table_faults.append(error)
                found.contents.append(_besides_glucose(source, patient.id, reading))
                found.recordings += found.contents[-1].recordings
                if not is_only_a_log(found.contents[-1].document, reading):
                    maybe_glucose.append(error)
            elif naming or _is_a_recorders_fault(source, reading):
                (found.wearable_faults if is_needed else found.stream_faults).append(error)
            else:
                raise
            continue
        found.contents.append(contents)
        found.recordings += contents.recordings
        found.unused_streams += contents.unused_streams
        if contents.parsed and contents.glucose:
            rows = len(contents.parsed.readings)
            found.glucose.append(GlucoseSource(source, contents.glucose, rows))
        if contents.unused and naming:
            (found.wearable_faults if is_needed else found.stream_faults).append(contents.unused)
        elif contents.unused:
            found.ignored.append(contents.unused)
    named = [i for i, contents in enumerate(found.contents) if contents.person]
    for i in named if len(named) > 1 else []:  # names are compared, but are never stored
        if (contents := found.contents[i]).person == NAME_WITHHELD:
            person = files.whole(contents.document.source, reading).person
            found.contents[i] = replace(contents, person=person)
    if watch_faults and not found.glucose:  # its name may mislead
        raise watch_faults[0]
    if maybe_glucose and all(each.file.format == "table" for each in found.glucose):
        raise maybe_glucose[0]
    if len(found.glucose) > 1:
        cause, remedy = "no column is named as glucose", "Set glucose_column if it is one"
        unnamed = [each.source for each in found.glucose if not each.file.named]
        found.ignored += [InputError(source, cause, remedy) for source in unnamed]
        found.glucose = [each for each in found.glucose if each.file.named]
    return found


def _why_left_out(source: Source, naming: Naming, reading: Reading) -> InputError | None:
    if reading.recordings and naming.recording(source) not in reading.recordings:
        return InputError(source, "its recording was not asked for", "Add it to recordings")
    # An empty file of a stream that the device need not record is a stray, not a loss.
    if not naming.always_written.search(source.name) and Document(source).is_blank:
        return InputError(source, "the file is empty", "Nothing need be done")
    return None


def _besides_glucose(source: Source, patient: str, reading: Reading) -> Contents:
    """A table with a fault in its glucose may still hold measures, or be a log."""
    try:
        return read_contents(source, reading).of(patient)
    except InputError:
        return Contents(Document(source), reading)


def _is_a_recorders_fault(source: Source, reading: Reading) -> bool:
    """Any other file that cannot be read may hold glucose, which must not go missing."""
    document = Document(source)
    try:
        _ = source.head() if _RECORDER_NAME.fullmatch(source.name) else document.sheets[0].head
    except (InputError, IndexError):
        return False
    try:
        find_recording(document, reading)
    except InputError:
        return True
    return False
