"""The measures in a table of many patients, stored so that each patient's job loads its own."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from io import BytesIO
from typing import Any

import pandas as pd

from cgm_pipeline.cohort.pieces import Pieces
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.options import Quality
from cgm_pipeline.formats.raw.recording import Batch, Recording, Stamping, joined
from cgm_pipeline.streams.contents import Contents
from cgm_pipeline.streams.wearables.measured import not_among

_AS_THEY_ARE = ("kind", "columns", "measures", "threshold", "dates_known")


def save_measures(pieces: Pieces, settings: str, contents: Contents) -> None:
    if not contents.measured:
        return
    streams = [_save(pieces, f"{each.kind} {settings}", each) for each in contents.measured]
    unused = [error.args for error in contents.unused_streams]
    about = {"format": contents.format, "streams": streams, "unused": unused}
    pieces.add(f"measures {settings}", json.dumps(about).encode())


def load_measures(pieces: Pieces, settings: str, patient: str, contents: Contents) -> Contents:
    stored = pieces.get(f"measures {settings}")
    if not stored:
        return contents
    about, measured = json.loads(stored[0]), []
    for facts in about["streams"]:
        name = f"{facts['kind']} {settings}"
        own = pieces.get(f"samples {name}", patient) + pieces.get(f"notes {name}", patient)
        measured.append(_recording(facts, own, patient, contents.document.source))
    unused = [InputError(*parts) for parts in about["unused"]]
    return replace(contents, format=about["format"], measured=measured, unused_streams=unused)


def _save(pieces: Pieces, name: str, recording: Recording) -> dict[str, Any]:
    """A fault is stored too, and costs each patient this stream alone."""
    assert recording.by_patient
    facts = {field: getattr(recording, field) for field in _AS_THEY_ARE}
    facts["stamps"] = recording.stamps.name
    facts["quality"] = recording.quality and recording.quality.model_dump()
    try:
        people = recording.by_patient()
    except InputError as error:
        return facts | {"fault": error.args}
    for patient, own in people.items():
        notes = Notes()
        batch = joined(list(own.batches(own.columns, notes)))
        rows = pd.DataFrame({"time": batch.times, **batch.values})
        pieces.add(f"samples {name}", rows.to_parquet(index=False), patient)
        pieces.add(f"notes {name}", json.dumps(asdict(notes)).encode(), patient)
        facts["utc"] = batch.utc
    return facts | {"fault": None, "people": list(people)}


def _recording(facts: dict[str, Any], own: list[bytes], patient: str, source: Source) -> Recording:
    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        if facts["fault"]:
            raise InputError(*facts["fault"])
        if not own:
            raise not_among(source, patient, facts["people"])
        rows, found = pd.read_parquet(BytesIO(own[0])), Notes(**json.loads(own[1]))
        notes.add(found)
        values = {name: rows[name].to_numpy() for name in wanted}
        yield Batch(rows["time"].to_numpy(), values, facts["utc"])

    return Recording(
        source,
        batches=batches,
        quality=facts["quality"] and Quality(**facts["quality"]),
        stamps=Stamping[facts["stamps"]],
        **{field: facts[field] for field in _AS_THEY_ARE},
    )
