"""Read a patient's wearables: the columns that are asked for as they are, and every measure."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from cgm_pipeline.clean.doubts import with_doubts
from cgm_pipeline.clean.series import join, pieces_of
from cgm_pipeline.clean.wear import without_time_off
from cgm_pipeline.clean.wearables import cleaned
from cgm_pipeline.cohort.inventory import count_measures, take_inventory
from cgm_pipeline.cohort.selection import LacksPublishedError, select
from cgm_pipeline.cohort.survey import NEEDED_FAULT, STREAM_FAULT
from cgm_pipeline.data.clock import SET_A_ZONE
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import InputFile, PatientData
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.selection import LACKS_PUBLISHED, Inventory, Selection
from cgm_pipeline.data.storage import kept
from cgm_pipeline.data.stream import Batch, Series, Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.formats.contents import Contents
from cgm_pipeline.progress import with_progress


@dataclass(frozen=True)
class Keeping:
    """Where and how a recorder's samples are read, since they can run to gigabytes."""

    folder: Path | None = None  # without one they are held in memory
    threads: int = 1
    most_bytes: int | None = None  # past this, only the headers of a patient's recordings are read


IN_MEMORY = Keeping()


@dataclass
class _StreamRead:
    """What became of one stream."""

    stream: Stream
    notes: Notes
    kept: Stream | None = None
    pieces: list[Series] = field(default_factory=list)
    rows: int = 0
    utc: bool = False
    fault: InputError | None = None


def with_wearables(
    patient: PatientData,
    reading: Reading,
    keeping: Keeping = IN_MEMORY,
    files: Mapping[str, Contents] | None = None,
) -> PatientData:
    """Clean and read `patient.wearables`. `files` has the file of each, by its name.

    A fault in a stream that is asked for is the inventory's problem. Any other costs that stream.
    """
    problem: InputError | None = None
    try:
        asked = _asked(patient, reading)
    except InputError as error:
        asked, problem = Selection([]), error
    streams = [cleaned(stream, reading, patient.clock.is_local) for stream in patient.wearables]
    unread = _too_large([s for s in streams if asked.columns(s.kind)], files or {}, keeping)
    streams = [stream for stream in streams if stream not in unread]
    outcomes, digests = _read_all(streams, asked, patient, keeping, files or {})
    good = [each for each in outcomes if each.rows and not each.fault]
    pieces = [piece for each in good for piece in each.pieces]
    series, passed_over = join(pieces, patient.readings["time"].to_numpy(), asked.measure_kinds)
    clock = replace(patient.clock, utc=patient.clock.utc or any(each.utc for each in good))
    series = without_time_off(with_doubts(series, clock, checks := Notes()), clock, checks)
    amounts = [own for name, own in series.items() if name in MEASURES and MEASURES[name].summed]
    if amounts and not clock.is_local:
        cause = "its days run from midnight to midnight in UTC until timezone is set"
        checks.warn("days_in_utc", cause, SET_A_ZONE, amounts[0].source)
    read = replace(patient, series=series, streams=[each.kept for each in good if each.kept])
    try:
        if problem is None:
            _require_asked(asked, outcomes, read)
            for stream in {each.kind: each for each in unread}.values():
                _require_clock(stream, next(stream.batches([])).utc, patient)
            inventory = take_inventory(read, asked, reading)
    except InputError as error:
        problem = error
    if problem:
        read, inventory = replace(read, streams=[]), _with_problem(read, problem)

    notes = Notes([*patient.notes, *(note for note in checks if note not in patient.notes)])
    notes += [
        note for each in good for note in each.notes.about(each.stream.source, each.stream.kind)
    ]
    for each in outcomes:
        if each.fault and each.fault is not problem and each.stream.holds_measures:
            notes.append(Note.unused(STREAM_FAULT, each.fault).left_out("its wearable data"))
    notes += [*_unused(outcomes, bool(problem)), *(_passed_over(s, series) for s in passed_over)]
    inputs = [_as_input(each, asked, digests.get(each.stream.source, "")) for each in good]
    inputs += [_as_input(_StreamRead(stream, Notes()), asked, "") for stream in unread]
    return replace(
        read,
        clock=clock,
        inventory=inventory,
        inputs=patient.inputs + inputs,
        notes=notes.merged(),
        reading=reading,
    )


def _asked(patient: PatientData, reading: Reading) -> Selection:
    """A file that could not be opened explains best why a feature is missing."""
    unused = patient.notes.with_effect("unused")
    needed, others = unused.having(NEEDED_FAULT), unused.having(STREAM_FAULT)
    if needed or (others and not patient.wearables):
        raise [*needed, *others][0].error()
    try:
        return select(patient.wearables, reading, patient.id)
    except InputError as error:
        raise others[0].error() if others else error from None


def _with_problem(patient: PatientData, problem: InputError) -> Inventory:
    code = LACKS_PUBLISHED if isinstance(problem, LacksPublishedError) else NEEDED_FAULT
    are_watches = all(stream.holds_measures for stream in patient.wearables)
    is_aside = bool(patient.wearables) and are_watches and not patient.notes.having(NEEDED_FAULT)
    return replace(count_measures(patient), problem=Note.unused(code, problem), is_aside=is_aside)


def _too_large(
    asked: list[Stream], files: Mapping[str, Contents], keeping: Keeping
) -> list[Stream]:
    """A table's step decides the windows, so only a recorder's files can go unread."""
    if keeping.most_bytes is None:
        return []
    sources = {files[stream.source].source.path: files[stream.source].source for stream in asked}
    size = sum(sum(source.fingerprint()[:1]) for source in sources.values())
    return [stream for stream in asked if stream.device.is_recorder and size > keeping.most_bytes]


def _read_all(
    streams: list[Stream],
    asked: Selection,
    patient: PatientData,
    keeping: Keeping,
    files: Mapping[str, Contents],
) -> tuple[list[_StreamRead], dict[str, str]]:
    """Return each stream's outcome, and the SHA-256 of each file that gave something."""
    wanted = {s.source for s in streams if asked.columns(s.kind) or s.measures} & files.keys()
    with ThreadPoolExecutor(keeping.threads) as pool:
        tasks = [
            pool.submit(
                _read, s, asked, patient, keeping.folder and keeping.folder / f"{n}.parquet"
            )
            for n, s in enumerate(streams)
        ]
        digests = {name: pool.submit(files[name].digest) for name in wanted}
        try:
            outcomes = list(with_progress((task.result() for task in tasks), len(tasks)))
            read = {each.stream.source for each in outcomes if each.rows and not each.fault}
            return outcomes, {name: digests[name].result() for name in read & wanted}
        finally:
            pool.shutdown(cancel_futures=True)


def _read(stream: Stream, asked: Selection, patient: PatientData, path: Path | None) -> _StreamRead:
    outcome, selected = _StreamRead(stream, Notes(stream.notes)), asked.columns(stream.kind)
    columns = list(dict.fromkeys([*selected, *stream.series_columns]))
    try:
        if selected:
            _keep(outcome, selected, columns, path)
            _require_clock(stream, outcome.utc, patient)
        elif columns:
            # A recorder that gives no feature need not ask for a zone.
            may_be_skipped = bool(asked.features) and not stream.holds_measures
            outcome.pieces = pieces_of(stream, _counted(outcome, columns, patient, may_be_skipped))
    except InputError as error:
        outcome.fault = error
    return outcome


def _keep(outcome: _StreamRead, selected: list[str], columns: list[str], path: Path | None) -> None:
    stream = outcome.stream
    try:
        own = kept(stream, columns, outcome.notes, path)
    except InputError:
        if columns == selected:
            raise
        outcome.notes = Notes(stream.notes)  # the fault may lie in a column that is not needed
        own = kept(stream, selected, outcome.notes, path)
    else:
        if measures := list(stream.series_columns):
            outcome.pieces = pieces_of(stream, own.batches(measures))
    assert own.coverage
    outcome.kept, outcome.rows, outcome.utc = own, own.coverage.rows, own.clock.utc


def _counted(
    outcome: _StreamRead, columns: list[str], patient: PatientData, may_be_skipped: bool
) -> Iterator[Batch]:
    for batch in outcome.stream.batches(columns, outcome.notes):
        try:
            _require_clock(outcome.stream, batch.utc, patient)
        except InputError:
            if may_be_skipped:
                return
            raise
        outcome.rows, outcome.utc = outcome.rows + batch.times.size, batch.utc
        yield batch


def _require_clock(stream: Stream, utc: bool, patient: PatientData) -> None:
    if len(patient.readings):
        replace(stream.clock, utc=utc).require_same(patient.clock, stream.source)


def _require_asked(asked: Selection, outcomes: list[_StreamRead], patient: PatientData) -> None:
    lacking = asked.measure_kinds.keys() - patient.series.keys()
    for each in outcomes:
        holds_lacking = lacking & set(each.stream.series_columns.values())
        if each.fault and (holds_lacking or asked.columns(each.stream.kind)):
            raise each.fault
    if lacking:
        cause = f"its wearable files have no value of {min(lacking)}"
        raise InputError(patient.id, cause, "Correct features or noise_column")
    for first, stream in pairwise(patient.streams):
        stream.clock.require_same(first.clock, stream.source, f"those of {first.source}")


def _as_input(outcome: _StreamRead, asked: Selection, digest: str) -> InputFile:
    stream, dropped = outcome.stream, outcome.notes.dropped
    columns = ", ".join(asked.columns(stream.kind))
    return InputFile(stream.source, stream.kind, outcome.rows, digest, dropped, columns)


def _unused(outcomes: list[_StreamRead], has_problem: bool) -> Iterator[Note]:
    for each in outcomes:
        stream, valued = each.stream, {piece.name for piece in each.pieces}
        columns = ", ".join(stream.columns[:4]) + ", …" * (len(stream.columns) > 4)
        if each.fault:
            error = InputError(stream.source, each.fault.cause, each.fault.remedy)
            yield Note.unused("stream_unreadable", error, columns)
        elif not each.rows:
            cause = "the system could not be built" if has_problem else "no feature comes from it"
            remedy = f"To use it, add {stream.kind}.{stream.columns[0]} to features"
            yield Note.unused("no_feature", InputError(stream.source, cause, remedy), columns)
        elif stream.holds_measures and (without := set(stream.measures.values()) - valued):
            error = InputError(stream.source, "it has no plausible value", "Check the export")
            yield Note.unused("no_value", error, ", ".join(sorted(without)))


def _passed_over(series: Series, chosen: dict[str, Series]) -> Note:
    taken = chosen.get(series.name, series)
    cause = f"{taken.source} records it too, for longer or in finer steps"
    remedy = "To use this one, move the other out of the folder"
    if series.kind != taken.kind:
        remedy = f"To use this one, write {series.kind}.{series.name} in features"
    return Note("passed_over", cause, remedy, series.files, series.name, effect="unused")
