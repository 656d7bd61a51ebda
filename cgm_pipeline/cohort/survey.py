"""Sort a patient's files by content."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.tables import Files
from cgm_pipeline.errors import InputError, TableError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats import zephyr
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.formats.raw.readings import GlucoseFile
from cgm_pipeline.formats.raw.recording import Recording
from cgm_pipeline.streams.contents import Contents
from cgm_pipeline.streams.logs.find import is_only_a_log
from cgm_pipeline.streams.wearables.selection import Selection, select

# Empatica writes its tags.csv and IBI.csv even when it has nothing to put in them.
_TABLE_NAME = re.compile(r"(?i)(?!tags\.|ibi\.).*\.(?:csv|tsv|json|xlsx?|xml)")
_MAIN_STREAM = re.compile(r"(?i)_(?:ecg|summary)\.")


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
    table_faults: list[TableError] = field(default_factory=list)  # beside a vendor's export
    contents: list[Contents] = field(default_factory=list)  # of every file that could be opened

    def select(self, reading: Reading, patient: str) -> Selection:
        if self.wearable_faults:
            raise self.wearable_faults[0]
        return select(self.recordings, reading, patient)

    def why_ignored(self, logs: Iterable[Source] = ()) -> list[str]:
        used, errors = set(map(str, logs)), self.ignored + self.table_faults
        return [f"{error.where}: {error.cause}" for error in errors if error.where not in used]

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
            cause += f" ({'; '.join(self.why_ignored()[:4])})"
        raise NoGlucoseError(patient, cause, "Add the CGM export to the patient's folder")


def survey(patient: Patient, reading: Reading, files: Files) -> Survey:
    """Read the glucose files, and the headers of the rest."""
    found, maybe_glucose = Survey(), []
    for source in patient.sources:
        is_zephyr = zephyr.is_named_as_zephyr(source)
        if is_zephyr and _is_left_out(source, reading):
            continue
        try:
            contents = files.of(patient.id, source, reading)
        except InputError as error:
            if is_zephyr:
                found.wearable_faults.append(error)
            elif isinstance(error, TableError):
                found.table_faults.append(error)
                found.contents.append(Contents(Document(source), reading))  # it may be a log
                if not is_only_a_log(found.contents[-1].document, reading):
                    maybe_glucose.append(error)
            else:
                raise
            continue
        found.contents.append(contents)
        if contents.recording:
            found.recordings.append(contents.recording)
        if contents.parsed and contents.glucose:
            rows = len(contents.parsed.readings)
            found.glucose.append(GlucoseSource(source, contents.glucose, rows))
        if contents.unused:
            (found.wearable_faults if is_zephyr else found.ignored).append(contents.unused)
    if maybe_glucose and all(each.file.format == "table" for each in found.glucose):
        raise maybe_glucose[0]
    if len(found.glucose) > 1:
        cause, remedy = "no column is named as glucose", "Set glucose_column if it is one"
        unnamed = [each.source for each in found.glucose if not each.file.named]
        found.ignored += [InputError(source, cause, remedy) for source in unnamed]
        found.glucose = [each for each in found.glucose if each.file.named]
    return found


def _is_left_out(zephyr_file: Source, reading: Reading) -> bool:
    if reading.recordings and zephyr.recording_name(zephyr_file) not in reading.recordings:
        return True
    # An empty file of a stream that the device need not record is a stray, not a loss.
    return not _MAIN_STREAM.search(zephyr_file.name) and Document(zephyr_file).is_blank
