"""A patient's raw files to Parquet on one timeline."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import pandas as pd

from cgm_pipeline.cohort.inventory import Inventory
from cgm_pipeline.cohort.merge import merge, require_one_clock, sentences
from cgm_pipeline.cohort.patient import InputFile, Patient
from cgm_pipeline.cohort.survey import survey
from cgm_pipeline.cohort.tables import Files
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.calendar import Calendar
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.formats.raw.recording import Recording
from cgm_pipeline.output import write_parquet
from cgm_pipeline.progress import with_progress
from cgm_pipeline.streams.logs.patient import EVENTS_FILE
from cgm_pipeline.streams.wearables.selection import Selection
from cgm_pipeline.streams.wearables.storage import StoredRecording, store

GLUCOSE_FILE, WEARABLES_FOLDER = "glucose.parquet", "wearables"
OTHER_SENSORS_FILE = "other_sensors.parquet"


@dataclass(frozen=True)
class Ingested:
    """What `ingest` left in `folder`."""

    folder: Path
    zone: str | None
    utc: bool = False  # some clock was UTC
    selection: Selection = field(default_factory=lambda: Selection([]))
    recordings: list[StoredRecording] = field(default_factory=list)
    inputs: list[InputFile] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    wearable_problem: str = ""
    warnings: list[str] = field(default_factory=list)  # whole sentences that name their files
    dates_known: bool = True  # False where times were hours or days from a start
    measure_files: dict[str, str] = field(default_factory=dict)

    @property
    def inventory(self) -> Inventory:
        return Inventory(self.selection, self.wearable_problem)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.zone, self.dates_known)

    def measures(self) -> dict[str, pd.DataFrame]:
        """Every measure that was recorded, by its name: `time` (µs, rising) and `value`."""
        return {name: pd.read_parquet(self.folder / f) for name, f in self.measure_files.items()}

    def other_sensors(self) -> pd.DataFrame:
        """`time` (µs), `sensor` and `glucose_mgdl` of the sensors that were not chosen."""
        if (path := self.folder / OTHER_SENSORS_FILE).exists():
            return pd.read_parquet(path)
        types = {"time": "int64", "sensor": "str", "glucose_mgdl": "float64"}
        return pd.DataFrame(columns=list(types)).astype(types)

    def glucose(self) -> pd.DataFrame:
        """`time` (µs, rising), `glucose_mgdl` and `censored`."""
        return pd.read_parquet(self.folder / GLUCOSE_FILE)

    def events(self) -> pd.DataFrame:
        """Doses and meals: `time` (µs, rising), `kind` and `amount`. Empty if none was logged."""
        return pd.read_parquet(self.folder / EVENTS_FILE)


def ingest(
    patient: Patient,
    reading: Reading,
    folder: Path,
    threads: int = 1,
    glucose_required: bool = True,
    tables: Mapping[Source, Path] | None = None,
) -> Ingested:
    """Bad glucose raises InputError. A bad wearable is recorded; the glucose still serves.

    `tables` gives the files that `store_table` made of the sources that patients share.
    """
    files = Files(tables)
    found = survey(patient, reading, files)
    if glucose_required:
        found.require_glucose(patient.id)
    merged = merge(found, patient.id, reading)
    write_parquet(folder / GLUCOSE_FILE, merged.glucose)
    write_parquet(folder / EVENTS_FILE, merged.logs.events)
    inputs = [
        InputFile(
            str(each.source),
            f"{each.file.format}, {each.file.units}",
            len(each.file.readings),
            files.sha256(each.source),
            **asdict(each.file.notes),
        )
        for each in found.glucose
    ]
    inputs += [
        InputFile(
            str(log.source),
            f"{log.format}, doses and meals",
            len(log.events),
            files.sha256(log.source),
            **asdict(log.notes),
        )
        for log in merged.logs.files
    ]
    result = Ingested(
        folder,
        reading.timezone,
        any(merged.utc_by_file.values()),
        inputs=inputs,
        ignored=merged.ignored,
        warnings=merged.warnings,
    )
    try:
        selection = found.select(reading, patient.id)
        used = [recording for recording in found.recordings if selection.columns(recording.kind)]
        stored = _store_all(used, selection, folder, threads, files)
        clocks = merged.utc_by_file | {entry.file: recording.utc for recording, entry in stored}
        require_one_clock(clocks, reading)
    except InputError as error:
        return replace(result, wearable_problem=str(error))
    warnings = [text for _, entry in stored for text in sentences(entry.file, entry.warnings)]
    return replace(
        result,
        utc=any(clocks.values()),
        selection=selection,
        recordings=[recording for recording, _ in stored],
        inputs=inputs + [entry for _, entry in stored],
        warnings=list(dict.fromkeys(merged.warnings + warnings)),
    )


def _store_all(
    recordings: list[Recording], selection: Selection, folder: Path, threads: int, files: Files
) -> list[tuple[StoredRecording, InputFile]]:
    def convert(number: int) -> tuple[StoredRecording, Notes]:
        recording, notes = recordings[number], Notes()
        name = f"{WEARABLES_FOLDER}/{recording.kind}-{number}.parquet"
        stored = store(recording, selection.columns(recording.kind), folder / name, notes)
        return replace(stored, file=name), notes

    with ThreadPoolExecutor(threads) as pool:
        tasks = [
            (pool.submit(convert, i), pool.submit(files.sha256, r.source))
            for i, r in enumerate(recordings)
        ]
        try:
            waiting = ((*converted.result(), digest.result()) for converted, digest in tasks)
            results = list(with_progress(waiting, len(tasks)))
        finally:
            pool.shutdown(cancel_futures=True)
    return [
        (stored, InputFile(str(each.source), each.kind, stored.rows, digest, **asdict(notes)))
        for each, (stored, notes, digest) in zip(recordings, results, strict=True)
    ]
