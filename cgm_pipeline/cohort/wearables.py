"""Read a patient's wearables: the selected columns as they are, and every measure as a series."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np

from cgm_pipeline.clean.series import Series, holds_measures, join, pieces_of, series_columns
from cgm_pipeline.cohort.inventory import (
    Inventory,
    SampledStream,
    count_measures,
    require_measures,
    take_inventory,
)
from cgm_pipeline.cohort.merge import Merged, left_out, require_one_clock, sentences
from cgm_pipeline.cohort.parsed import Files
from cgm_pipeline.cohort.patient import InputFile, Unused
from cgm_pipeline.cohort.selection import LacksPublishedError, Selection
from cgm_pipeline.cohort.survey import Survey
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.storage import StoredRecording, store, stored_batches
from cgm_pipeline.data.stream import Batch, Recording, samples
from cgm_pipeline.data.units import HOUR
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import write_parquet
from cgm_pipeline.progress import with_progress

WEARABLES_FOLDER = "wearables"


@dataclass(frozen=True)
class StoredSeries:
    file: str
    kind: str
    files: list[str]  # that it came from
    spans: list[list[int]]  # as [first, last], broken at gaps of over an hour


@dataclass(frozen=True)
class Wearables:
    inventory: Inventory
    recordings: list[StoredRecording]
    series: dict[str, StoredSeries]
    inputs: list[InputFile]
    unused: list[Unused]
    warnings: list[str]
    utc: bool


@dataclass
class _Read:
    """What became of one recording."""

    recording: Recording
    notes: Notes = field(default_factory=Notes)
    stored: StoredRecording | None = None
    pieces: list[Series] = field(default_factory=list)
    rows: int = 0
    utc: bool = False
    fault: InputError | None = None

    @property
    def name(self) -> str:
        return str(self.recording.source)


def read_wearables(
    found: Survey,
    merged: Merged,
    patient: str,
    reading: Reading,
    folder: Path,
    files: Files,
    threads: int = 1,
    most_device_bytes: int | None = None,
) -> Wearables:
    """A fault in a selected stream is the inventory's problem. Any other costs only that stream.

    Past `most_device_bytes`, the selected recordings of devices and mappings are not read.
    """
    problem: InputError | None = None
    try:
        selection = found.select(reading, patient)
    except InputError as error:
        selection, problem = Selection([]), error
    recordings, unread = found.recordings, []
    selected = [recording for recording in recordings if selection.columns(recording.kind)]
    if most_device_bytes is not None and _size(selected) > most_device_bytes:
        # A table's step decides the windows, so only a recorder's files can go unread.
        unread = [each for each in selected if not each.kind.startswith("table")]
        recordings = [each for each in recordings if each not in unread]
    reader = _Reader(selection, reading, merged.utc_by_file, merged.dates_known, folder)
    results, digests = _read_all(reader, recordings, files, threads)
    good = [each for each in results if each.rows and not each.fault]
    times = merged.glucose["time"].to_numpy()
    pieces = [piece for each in good for piece in each.pieces]
    series, passed_over = join(pieces, times, selection.measure_kinds)
    stored = [each.stored for each in good if each.stored]

    try:
        if problem is None:
            _require_selected(selection, results, series, patient)
            clocks = {each.name: each.utc for each in good if each.stored}
            for recording in {each.kind: each for each in unread}.values():
                clocks[str(recording.source)] = next(samples(recording, [], Notes())).utc
            require_one_clock(merged.utc_by_file | clocks, reading)
            sampled = _sampled(selection, stored, folder)
            inventory = take_inventory(
                selection, sampled, series, times, found.recordings, reading, patient
            )
    except InputError as error:
        problem = error
    if problem:
        stored, (measures, combinations) = [], count_measures(series, times)
        inventory = Inventory(
            problem=str(problem),
            lacks_published=isinstance(problem, LacksPublishedError),
            is_aside=bool(found.recordings)
            and not found.wearable_faults
            and all(map(holds_measures, found.recordings)),
            measures=measures,
            combinations=combinations,
        )

    warnings = [text for each in good for text in sentences(each.name, each.notes.warnings)]
    for each in results:
        if each.fault and each.fault is not problem and holds_measures(each.recording):
            warnings.append(left_out(each.fault, "its wearable data"))
    return Wearables(
        inventory,
        stored,
        {name: _store_series(own, folder) for name, own in series.items()},
        [_as_input(each, selection, digests[each.name]) for each in good]
        + [_as_input(_Read(each), selection, "") for each in unread],
        [*_unused(results, bool(problem)), *(_passed_over(each, series) for each in passed_over)],
        warnings,
        any(each.utc for each in good),
    )


def _size(recordings: list[Recording]) -> int:
    return sum(
        {each.source.path: sum(each.source.fingerprint()[:1]) for each in recordings}.values()
    )


def _as_input(read: _Read, selection: Selection, digest: str) -> InputFile:
    kind = read.recording.kind
    stream = ", ".join(selection.columns(kind))
    return InputFile(read.name, kind, read.rows, digest, stream=stream, **asdict(read.notes))


@dataclass(frozen=True)
class _Reader:
    selection: Selection
    reading: Reading
    glucose_clocks: dict[str, bool]
    dates_known: bool
    folder: Path

    def read(self, recording: Recording, number: int) -> _Read:
        result, selected = _Read(recording), self.selection.columns(recording.kind)
        columns = list(dict.fromkeys([*selected, *series_columns(recording)]))
        try:
            if columns and recording.dates_known != self.dates_known:
                kinds = {True: "are dates", False: "count from a start"}
                cause = f"its times {kinds[recording.dates_known]}, but the CGM's "
                remedy = "Give both files the same kind of time"
                raise InputError(recording.source, cause + kinds[self.dates_known], remedy)
            if selected:
                self._store(result, selected, columns, number)
            elif columns:
                result.pieces = pieces_of(recording, self._batches(result, columns))
        except InputError as error:
            result.fault = error
        return result

    def _store(self, result: _Read, selected: list[str], columns: list[str], number: int) -> None:
        recording = result.recording
        name = f"{WEARABLES_FOLDER}/{recording.kind}-{number}.parquet"
        try:
            stored = store(recording, columns, self.folder / name, result.notes)
        except InputError:
            if columns == selected:
                raise
            result.notes = Notes()  # the fault may lie in a column that the system can do without
            stored = store(recording, selected, self.folder / name, result.notes)
        else:
            if measures := list(series_columns(recording)):
                result.pieces = pieces_of(recording, stored_batches(self.folder / name, measures))
        result.stored, result.rows, result.utc = replace(stored, file=name), stored.rows, stored.utc

    def _batches(self, result: _Read, columns: list[str]) -> Iterator[Batch]:
        batches = samples(result.recording, columns, result.notes)
        first = next(batches)
        result.utc = first.utc
        if not self.reading.timezone and {not first.utc} == set(self.glucose_clocks.values()):
            clocks = {True: "UTC", False: "local"}
            cause = f"its times are {clocks[first.utc]}, but the CGM's are {clocks[not first.utc]}"
            remedy = "Set timezone to where the patient was, as Europe/Zurich"
            if self.selection.features and not holds_measures(result.recording):
                return  # another device gives the features, so this one need not ask for a zone
            raise InputError(result.name, cause, remedy)
        for batch in chain([first], batches):
            result.rows += batch.times.size
            yield batch


def _read_all(
    reader: _Reader, recordings: list[Recording], files: Files, threads: int
) -> tuple[list[_Read], dict[str, str]]:
    """Each recording's result, and the SHA-256 of each file that was wanted."""
    wanted = {r.source for r in recordings if reader.selection.columns(r.kind) or r.measures}
    with ThreadPoolExecutor(threads) as pool:
        tasks = [pool.submit(reader.read, each, number) for number, each in enumerate(recordings)]
        digests = {source: pool.submit(files.sha256, source) for source in wanted}
        try:
            results = list(with_progress((task.result() for task in tasks), len(tasks)))
            read = {each.recording.source for each in results if each.rows and not each.fault}
            return results, {str(source): digests[source].result() for source in read}
        finally:
            pool.shutdown(cancel_futures=True)


def _require_selected(
    selection: Selection, results: list[_Read], series: dict[str, Series], patient: str
) -> None:
    lacking = selection.measure_kinds.keys() - series.keys()
    for each in results:
        holds_lacking = lacking & set(series_columns(each.recording).values())
        if each.fault and (holds_lacking or selection.columns(each.recording.kind)):
            raise each.fault
    require_measures(selection, series, patient)


def _sampled(
    selection: Selection, stored: list[StoredRecording], folder: Path
) -> Iterator[SampledStream]:
    for kind in {each.kind for each in stored if selection.sampled(each.kind)}:
        parts = [each for each in stored if each.kind == kind]
        batches = (batch for part in parts for batch in stored_batches(folder / part.file, []))
        yield kind, max(parts, key=lambda part: part.rows).period, batches


def _store_series(series: Series, folder: Path) -> StoredSeries:
    name, times = f"{WEARABLES_FOLDER}/measure-{series.name}.parquet", series.times
    write_parquet(folder / name, series.as_table())
    (breaks,) = np.nonzero(np.diff(times) > HOUR)
    spans = np.column_stack([times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]]])
    return StoredSeries(name, series.kind, series.files, spans.tolist())


def _unused(results: list[_Read], has_problem: bool) -> Iterator[Unused]:
    for each in results:
        recording, valued = each.recording, {piece.name for piece in each.pieces}
        columns = ", ".join(recording.columns[:4]) + ", …" * (len(recording.columns) > 4)
        if each.fault:
            yield Unused([each.name], columns, each.fault.cause, each.fault.remedy)
        elif not each.rows:
            cause = "the system could not be built" if has_problem else "no feature comes from it"
            example = f"{recording.kind}.{recording.columns[0]}"
            yield Unused([each.name], columns, cause, f"To use it, add {example} to features")
        elif holds_measures(recording) and (empty := set(recording.measures.values()) - valued):
            names = ", ".join(sorted(empty))
            yield Unused([each.name], names, "it has no plausible value", "Check the export")


def _passed_over(series: Series, chosen: dict[str, Series]) -> Unused:
    taken = chosen[series.name]
    cause = f"{taken.files[0]} records it too, for longer or in finer steps"
    remedy = "To use this one, move the other out of the folder"
    if series.kind != taken.kind:
        remedy = f"To use this one, write {series.kind}.{series.name} in features"
    return Unused(series.files, series.name, cause, remedy)
