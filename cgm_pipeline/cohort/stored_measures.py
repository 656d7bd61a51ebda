"""The measures in a parsed table, stored so that each patient's job loads its own."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from io import BytesIO
from typing import Any

import pandas as pd

from cgm_pipeline.cohort.pieces import Pieces
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Quality
from cgm_pipeline.data.stream import Batch, Recording, Stamping, joined
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents
from cgm_pipeline.formats.raw.measures import not_among

_AS_THEY_ARE = ("kind", "columns", "measures", "threshold", "dates_known")


def save_measures(pieces: Pieces, settings: str, contents: Contents) -> None:
    streams = [
        _save(pieces, f"{number} {settings}", each) for number, each in enumerate(contents.measured)
    ]
    pieces.add(f"measures {settings}", json.dumps(streams).encode())


def load_measures(pieces: Pieces, settings: str, patient: str, source: Source) -> list[Recording]:
    measured = []
    for number, facts in enumerate(json.loads(pieces.get(f"measures {settings}")[0])):
        name, people = f"{number} {settings}", facts.get("people", [])
        whose = people[0] if len(people) == 1 else patient
        own = pieces.get(f"samples {name}", whose) + pieces.get(f"notes {name}", whose)
        measured.append(_recording(facts, own, patient, source))
    return measured


def _save(pieces: Pieces, name: str, recording: Recording) -> dict[str, Any]:
    """A fault is stored too, and costs each patient this stream alone."""
    facts = {field: getattr(recording, field) for field in _AS_THEY_ARE}
    facts["stamps"] = recording.stamps.name
    facts["quality"] = recording.quality and recording.quality.model_dump()
    try:
        people = recording.by_patient() if recording.by_patient else {"": recording}
        read = {patient: _read(own) for patient, own in people.items()}
    except InputError as error:
        return facts | {"fault": error.args}
    for patient, (batch, notes) in read.items():
        rows = pd.DataFrame({"time": batch.times, **batch.values})
        pieces.add(f"samples {name}", rows.to_parquet(index=False), patient)
        pieces.add(f"notes {name}", json.dumps(asdict(notes)).encode(), patient)
        facts["utc"] = batch.utc
    return facts | {"fault": None, "people": list(people)}


def _read(recording: Recording) -> tuple[Batch, Notes]:
    notes = Notes()
    return joined(list(recording.batches(recording.columns, notes))), notes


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
