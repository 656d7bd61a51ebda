"""Open a patient's files, and decide what each fault in them costs."""

import re
from dataclasses import replace

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.parsed import NAME_WITHHELD, ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.people import refuse_different_names
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError, TableError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import TABLE, Contents, is_only_a_log, read_contents
from cgm_pipeline.formats.folders import MAY_BE_EMPTY
from cgm_pipeline.formats.known import naming_of
from cgm_pipeline.formats.raw.format import Naming
from cgm_pipeline.formats.raw.measures import PART_NOT_READ

# The codes of the notes on files that are not used.
IGNORED = "not_recognised"
TABLE_FAULT = "table_fault"  # in a file beside a vendor's export
NEEDED_FAULT = "needed_stream_fault"  # without this stream, the system would be another
STREAM_FAULT = "stream_fault"  # the system may do without this one
_TABLE_NAME = re.compile(r"(?i).*\.(?:csv|tsv|json|xlsx?|xml)")


class NoGlucoseError(InputError):
    """Nothing is wrong with the files, but none of them holds CGM readings."""


def survey(patient: Patient, reading: Reading, files: ParsedFiles) -> tuple[list[Contents], Notes]:
    """Read the glucose files, and the headers of the rest. Glucose must never go missing."""
    found, notes, maybe_glucose, watch_faults = [], Notes(), [], []
    for source in patient.sources:
        naming = naming_of(source)
        if naming and (why := _why_left_out(source, naming, reading)):
            notes.append(Note.unused(IGNORED, why))
            continue
        is_needed = naming.always_written.search(source.name) if naming else reading.wearables
        stream_code = NEEDED_FAULT if is_needed else STREAM_FAULT
        contents = files.of(patient.id, source, reading)
        if not (fault := contents.fault):
            found.append(contents)
            notes += contents.notes
            if contents.unused:
                notes.append(Note.unused(stream_code if naming else IGNORED, contents.unused))
        elif not naming and names.is_a_watchs(source.name):
            watch_faults.append(fault)
            notes.append(Note.unused(stream_code, fault))
        elif isinstance(fault, TableError) and not naming:
            notes.append(Note.unused(TABLE_FAULT, fault))
            found.append(contents)  # it may still hold measures, or be a log
            if not is_only_a_log(Document(source), reading):
                maybe_glucose.append(fault)
        elif naming or contents.is_recorders:
            notes.append(Note.unused(stream_code, fault))
        else:
            raise fault
    glucose = [each.glucose for each in found if each.glucose]
    if watch_faults and not glucose:  # its name may mislead
        raise watch_faults[0]
    if maybe_glucose and all(stream.kind == TABLE for stream in glucose):
        raise maybe_glucose[0]
    for at, each in enumerate(found):
        if glucose[1:] and each.glucose and not each.glucose.named:
            cause, remedy = "no column is named as glucose", "Set glucose_column if it is one"
            notes.append(Note.unused(IGNORED, InputError(each.source, cause, remedy)))
            found[at] = replace(each, glucose=None)
    _compare_names([each for each in found if each.person], reading)
    return found, notes


def unused_files(notes: Notes) -> Notes:
    """Order the survey's notes as a page lists them."""
    return notes.having(IGNORED, TABLE_FAULT, NEEDED_FAULT, STREAM_FAULT, PART_NOT_READ)


def require_glucose(patient: str, found: list[Contents], notes: Notes) -> None:
    if any(each.glucose for each in found):
        return
    for each in found:
        # An empty table, where no other has glucose, is most likely a copy that failed.
        name = each.source.name
        is_table = _TABLE_NAME.fullmatch(name) and not MAY_BE_EMPTY.fullmatch(name)
        if each.unused and is_table and Document(each.source).is_blank:
            raise each.unused
    cause = "no glucose file (such as glucose.csv) is among its files"
    if notes.having(IGNORED):
        whys = (f"{note.files[0]}: {note.cause}" for note in unused_files(notes)[:4])
        cause += f" ({'; '.join(whys)})"
    raise NoGlucoseError(patient, cause, "Add the CGM export to the patient's folder")


def _why_left_out(source: Source, naming: Naming, reading: Reading) -> InputError | None:
    if reading.recordings and naming.recording(source) not in reading.recordings:
        return InputError(source, "its recording was not asked for", "Add it to recordings")
    # An empty file of a stream that the device need not record is a stray, not a loss.
    if not naming.always_written.search(source.name) and Document(source).is_blank:
        return InputError(source, "the file is empty", "Nothing need be done")
    return None


def _compare_names(named: list[Contents], reading: Reading) -> None:
    """Names are never stored, so a stored file is read again if its name must be compared."""
    people = []
    for each in named:
        is_needed = each.person == NAME_WITHHELD and named[1:]
        person = read_contents(each.source, reading).person if is_needed else each.person
        people.append((each.source, person))
    refuse_different_names(people)
