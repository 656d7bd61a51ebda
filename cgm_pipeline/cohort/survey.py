"""Open a patient's files, and decide what each fault in them costs."""

import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import combinations

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.parsed import NAME_WITHHELD, ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError, TableError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.grid import plain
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

# What people type over a name to hide it, and titles.
_NO_NAME = re.compile(r"xx+|anon\w*|redacted|removed|unknown|none|null|nan?|dr|mrs?|ms")
SPELLING_LIKENESS = 0.85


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
            cause, remedy = "nothing shows what its numbers are", "Set glucose_column if it is one"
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


def is_same_person(one: str, other: str) -> bool:
    """Word order, accents, a middle name, an initial and a slip of the pen make no difference."""
    fewer, more = sorted((_words(one), _words(other)), key=len)
    kinds = [{word.isdecimal() for word in words} for words in (fewer, more)]
    if kinds[0].isdisjoint(kinds[1]):
        return True  # a study's number says nothing about a name
    for word in sorted(fewer, key=len, reverse=True):  # initials choose last
        matches = [match for match in more if _is_same_word(word, match)]
        if not matches:
            return False
        more.remove(word if word in matches else matches[0])
    return True


def refuse_different_names(names: Iterable[tuple[object, str]]) -> None:
    """`names` has each file with the people it names, one a line."""
    first_file: dict[str, object] = {}
    for where, lines in names:
        for name in lines.splitlines():
            first_file.setdefault(name, where)
    for (name, where), (other, other_where) in combinations(first_file.items(), 2):
        if is_same_person(name, other):
            continue
        if where == other_where:
            cause = "it joins exports that name two people"
            raise InputError(where, cause, "Give each person's export a folder of its own")
        cause = "these exports name different people, and two people are never merged"
        remedy = (
            "Give each person a folder of their own; if this folder is a study, set data to it; "
            "if it is one person, make the name the same in a copy of the file"
        )
        raise InputError(f"{where}, {other_where}", cause, remedy)


def _words(name: str) -> list[str]:
    words = re.findall(r"\d+|[^\W\d_]+", plain(name))
    return [word for word in words if not _NO_NAME.fullmatch(word)]


def _is_same_word(one: str, other: str) -> bool:
    if one.isdecimal() or other.isdecimal():
        return one.lstrip("0") == other.lstrip("0")
    if min(len(one), len(other)) == 1:
        return one[0] == other[0]
    # Daniel and Daniela are two people.
    same_ending = one[-1] == other[-1]
    return same_ending and SequenceMatcher(None, one, other).ratio() >= SPELLING_LIKENESS
