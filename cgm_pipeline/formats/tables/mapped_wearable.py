"""Wearable tables described by a mapping in the config."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial

import numpy as np

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading, TableMapping
from cgm_pipeline.data.stream import Batch, Recording, Stamping
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import plain
from cgm_pipeline.formats.tables.timed import TimedTable, find_header, refuse_twins


def find(document: Document, reading: Reading) -> Recording | None:
    if not reading.wearables:
        return None
    return document.in_one_sheet(lambda sheet: _in_sheet(sheet, reading))


def _in_sheet(sheet: Sheet, reading: Reading) -> Recording | None:
    source, head = sheet.document.source, sheet.head
    for number, mapping in enumerate(reading.wearables, start=1):
        if mapping.files and not fnmatch(source.name.lower(), mapping.files.lower()):
            continue
        columns = list(
            dict.fromkeys(
                [*mapping.features, *([mapping.quality.column] if mapping.quality else [])]
            )
        )
        required = [*mapping.time, *columns, *([mapping.patient] if mapping.patient else [])]
        if (row := find_header(head, required)) is not None:
            header = head.loc[row].tolist()
            refuse_twins(source, header, required)
            position = [plain(cell) for cell in header].index
            table = TimedTable(sheet, row, header, [position(plain(n)) for n in mapping.time])
            make = partial(_recording, f"table{number}", columns, mapping, reading)
            return _of_many(table, mapping.patient, make) if mapping.patient else make(table)
        if mapping.files:
            cells = [cell for cell in head.head(20).to_numpy().ravel() if cell[:1].isalpha()]
            lacking = [
                name for name in required if plain(name) not in map(plain, cells)
            ] or required
            cause = f"it has no column '{lacking[0]}'{suggest(lacking[0], cells)}"
            raise InputError(source, cause, "Correct the mapping under wearables")
    return None


def _recording(
    kind: str, columns: list[str], mapping: TableMapping, reading: Reading, table: TimedTable
) -> Recording:
    codes = {plain(name): values for name, values in mapping.no_value.items()}

    def batches(wanted: list[str], notes: Notes) -> Iterator[Batch]:
        for batch in table.batches(wanted, table.date_order(reading.date_order, notes), notes):
            values = {
                name: np.where(np.isin(column, codes.get(plain(name), [])), np.nan, column)
                for name, column in batch.values.items()
            }
            yield Batch(batch.times, values, batch.utc or mapping.utc)

    return Recording(
        table.source,
        kind,
        columns,
        batches,
        mapping.features,
        mapping.quality,
        stamps=Stamping.WRITTEN,
    )


def _of_many(table: TimedTable, ids: str, make: Callable[[TimedTable], Recording]) -> Recording:
    column = table.position(ids)

    def of_patient(patient: str) -> Recording:
        return make(replace(table, only=(column, patient)))

    def by_patient() -> dict[str, Recording]:
        return {patient: make(part) for patient, part in table.split_by(column).items()}

    return replace(make(table), of_patient=of_patient, by_patient=by_patient)
