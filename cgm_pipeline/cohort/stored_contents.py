"""A parsed file as a folder of stored Streams, from which each patient takes their own rows."""

from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.parsed import NAME_WITHHELD
from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.storage import load_stream, save_stream, stored_ids
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents
from cgm_pipeline.formats.known import known_formats, naming_of
from cgm_pipeline.formats.raw.log import Log
from cgm_pipeline.formats.raw.stored import StoredDocument, save_periods
from cgm_pipeline.output import read_json, write_json

CONTENTS_FILE, LOG_FILE, PERIODS_FILE = "contents.json", "log.parquet", "periods.parquet"
LOG_ROWS_IN_A_GROUP = 20_000


def ids_of(contents: Contents) -> dict[str, list[str] | None]:
    """List the IDs in the file's glucose, and those in the rest of it. None means no such data."""
    source = contents.source
    if contents.fault:
        # A glucose file with a fault is a patient, whose status will name the fault.
        is_a_watchs = naming_of(source) or names.is_a_watchs(source.name)
        return {"glucose": None if is_a_watchs else [""], "other": None}
    other = None
    with suppress(InputError):
        if with_ids := [stream for stream in contents.wearables if stream.has_ids]:
            other = sorted({patient for stream in with_ids for patient in _ids(stream)})
        elif not contents.wearables and (log := contents.log()):
            other = list(log.rows_by_patient)
    return {"glucose": _ids(contents.glucose) if contents.glucose else None, "other": other}


def _ids(stream: Stream) -> list[str]:
    return stored_ids(stream.stored) if stream.stored else list(stream.by_patient)


def save_contents(contents: Contents, folder: Path) -> Contents:
    """Store a file that can belong to several patients, and return it with its stored streams.

    One person's wearable is not stored, since only their own job reads it. Neither is a file with a
    fault, which each of its patients will meet when they read the file themselves.
    """
    is_one_persons = contents.wearables and not any(each.has_ids for each in contents.wearables)
    names_several = "\n" in contents.person  # so that its patients compare the names
    if contents.fault or names_several or (is_one_persons and not contents.glucose):
        return contents
    streams = [contents.glucose, *contents.other_sensors.values(), *contents.wearables]
    try:
        for number, stream in enumerate(streams):
            if stream:
                save_stream(stream, folder / f"{number}.parquet")
        log, digest = contents.log(), contents.digest()
        has_periods = _save_periods(contents, folder)
    except InputError:
        return contents
    if not (any(streams) or log):
        return contents
    folder.mkdir(parents=True, exist_ok=True)
    if log:
        entries = log.entries.sort_values("patient", kind="stable")
        entries.to_parquet(folder / LOG_FILE, index=True, row_group_size=LOG_ROWS_IN_A_GROUP)
    about = {
        "format": contents.format,
        "person": NAME_WITHHELD * bool(contents.person),
        "sha256": digest,
        "has_glucose": bool(contents.glucose),
        "sensors": list(contents.other_sensors),
        "streams": len(streams),
        "unused": contents.unused and contents.unused.args,
        "notes": list(map(asdict, contents.notes)),
        "has_periods": has_periods,
        "log": asdict(replace(log, parts=[])) if log else None,
    }
    write_json(folder / CONTENTS_FILE, about)
    return replace(_opened(folder, contents.source), log=contents.log)


def _save_periods(contents: Contents, folder: Path) -> bool:
    """Keep the sleep and workouts of an export that would take long to parse again."""
    format = next((each for each in known_formats() if each.name == contents.format), None)
    document = contents.document
    if not (format and format.periods and document and document.xml_root and contents.glucose):
        return False
    save_periods(format.periods(document) or [], document, folder / PERIODS_FILE)
    return True


def load_contents(folder: Path, source: Source, patient: str) -> Contents | None:
    """Return one patient's share of a stored file, or None if the file was not stored."""
    if not (folder / CONTENTS_FILE).exists():
        return None

    def share(stream: Stream, own_id: str) -> Stream:
        assert stream.stored
        return load_stream(stream.stored, own_id)

    return _opened(folder, source, patient).of(patient, share)


def _opened(folder: Path, source: Source, patient: str = "") -> Contents:
    about = read_json(folder / CONTENTS_FILE)
    streams: list[Stream] = [
        load_stream(folder / f"{n}.parquet") for n in range(1, about["streams"])
    ]

    def log() -> Log | None:
        if not about["log"]:
            return None
        own = pd.read_parquet(folder / LOG_FILE, filters=[("patient", "==", patient)])
        # For a patient without entries, the others' IDs show why.
        entries = own if len(own) else pd.read_parquet(folder / LOG_FILE)
        return Log(**about["log"] | {"parts": [entries]})

    return Contents(
        source,
        about["format"],
        load_stream(folder / "0.parquet") if about["has_glucose"] else None,
        dict(zip(about["sensors"], streams, strict=False)),
        streams[len(about["sensors"]) :],
        log,
        StoredDocument(source, folder / PERIODS_FILE) if about["has_periods"] else None,
        unused=about["unused"] and UnrecognisedError(*about["unused"]),
        notes=[Note(**note | {"files": tuple(note["files"])}) for note in about["notes"]],
        person=about["person"],
        sha256=about["sha256"],
    )
