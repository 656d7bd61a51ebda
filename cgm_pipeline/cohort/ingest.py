"""A patient's raw files to Parquet on one timeline."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.survey import Survey, survey
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source
from cgm_pipeline.output import write_parquet
from cgm_pipeline.progress import with_progress
from cgm_pipeline.readers.glucose.repeats import merge_repeats, refuse_mixed_people
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.readers.wearables.selection import Channel, Selection
from cgm_pipeline.readers.wearables.stream import Recording, StoredRecording, store

GLUCOSE_FILE = "glucose.parquet"


@dataclass(frozen=True)
class Ingested:
    """What `ingest` left in `folder`."""

    folder: Path
    zone: str | None
    utc: bool = False  # some clock was UTC
    selection: Selection = field(default_factory=lambda: Selection([]))
    recordings: list[StoredRecording] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    wearable_problem: str = ""

    def glucose(self) -> pd.DataFrame:
        """`time` (µs, rising), `glucose_mgdl` and `censored`."""
        return pd.read_parquet(self.folder / GLUCOSE_FILE)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        chosen = fields["selection"]
        noise = Channel(**chosen["noise"]) if chosen["noise"] else None
        nested = {
            "folder": Path(fields["folder"]),
            "selection": Selection(
                [Channel(**c) for c in chosen["features"]], noise, chosen["noise_bad"]
            ),
            "recordings": [StoredRecording(**stored) for stored in fields["recordings"]],
        }
        return cls(**{**fields, **nested})


def ingest(
    patient: Patient,
    reading: Reading,
    folder: Path,
    threads: int = 1,
    glucose_required: bool = True,
) -> Ingested:
    """Bad glucose raises InputError. A bad wearable is recorded; the glucose still serves."""
    found = survey(patient, reading)
    if glucose_required:
        found.require_glucose(patient.id)
    clocks = {str(source): file.utc for source, file in found.glucose}
    require_one_clock(clocks, reading)
    glucose = merged_glucose(found)
    write_parquet(folder / GLUCOSE_FILE, glucose)
    inputs = [
        _input(s, f"{f.format}, {f.units}", len(f.readings), f.notes) for s, f in found.glucose
    ]
    ignored = found.why_ignored()
    result = Ingested(
        folder, reading.timezone, any(clocks.values()), inputs=inputs, ignored=ignored
    )
    try:
        selection = found.select(reading, patient.id)
        used = [recording for recording in found.recordings if selection.columns(recording.kind)]
        stored = _store_all(used, selection, folder, threads)
        clocks |= {entry["file"]: recording.utc for recording, entry in stored}
        require_one_clock(clocks, reading)
    except InputError as error:
        return replace(result, wearable_problem=str(error))
    return replace(
        result,
        utc=any(clocks.values()),
        selection=selection,
        recordings=[recording for recording, _ in stored],
        inputs=inputs + [entry for _, entry in stored],
    )


def merged_glucose(found: Survey) -> pd.DataFrame:
    if not found.glucose:
        types = {"time": "int64", "glucose_mgdl": "float64", "censored": "bool"}
        return pd.DataFrame(columns=list(types)).astype(types)
    readings = pd.concat(file.readings for _, file in found.glucose).assign(patient="")
    names = ", ".join(str(source) for source, _ in found.glucose)
    refuse_mixed_people(readings, names, "Keep one person's exports in each folder")
    return merge_repeats(readings).drop(columns="patient")


def require_one_clock(utc_by_file: dict[str, bool], reading: Reading) -> None:
    example = {utc: file for file, utc in utc_by_file.items()}
    if len(example) > 1 and not reading.timezone:
        cause = f"its times are UTC, but those of {example[False]} are local"
        remedy = (
            "Set timezone (or zone in the sample sheet) to where the patient was, as Europe/Zurich"
        )
        raise InputError(example[True], cause, remedy)


def _store_all(
    recordings: list[Recording], selection: Selection, folder: Path, threads: int
) -> list[tuple[StoredRecording, dict[str, Any]]]:
    def convert(number: int) -> tuple[StoredRecording, Notes]:
        recording, notes = recordings[number], Notes()
        path = folder / f"{recording.kind}-{number}.parquet"
        return store(recording, selection.columns(recording.kind), path, notes), notes

    with ThreadPoolExecutor(threads) as pool:
        tasks = [
            (pool.submit(convert, i), pool.submit(r.source.sha256))
            for i, r in enumerate(recordings)
        ]
        try:
            waiting = ((*converted.result(), digest.result()) for converted, digest in tasks)
            results = list(with_progress(waiting, len(tasks)))
        finally:
            pool.shutdown(cancel_futures=True)
    return [
        (stored, _input(recording.source, recording.kind, stored.rows, notes, digest))
        for recording, (stored, notes, digest) in zip(recordings, results, strict=True)
    ]


def _input(source: Source, kind: str, rows: int, notes: Notes, digest: str = "") -> dict[str, Any]:
    digest = digest or source.sha256()
    return {"file": str(source), "format": kind, "rows": rows, "sha256": digest, **asdict(notes)}
