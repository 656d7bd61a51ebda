"""Any glucose file to a clean series."""

import warnings
from dataclasses import dataclass
from os import PathLike, fspath

import numpy as np
import pandas as pd

from cgm_pipeline.errors import InputError, UnrecognisedError, suggest
from cgm_pipeline.files.clock import as_datetimes, cadence, to_timeline
from cgm_pipeline.files.grid import read_grid, read_head
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import BLOCK_BYTES, Source
from cgm_pipeline.files.stamps import NO_TIME, Stamps, parse_stamps
from cgm_pipeline.files.workbook import is_workbook
from cgm_pipeline.readers.glucose import carelink, d1namo, dexcom, libre, nightscout, table
from cgm_pipeline.readers.glucose.export import Export
from cgm_pipeline.readers.glucose.values import to_mgdl
from cgm_pipeline.readers.options import Reading, offset_micros
from cgm_pipeline.settings import checked
from cgm_pipeline.units import MINUTE

MAX_ROWS = 20_000_000
SLOWEST_SENSOR = 35 * MINUTE
DISAGREEMENT_MGDL = 10


@dataclass(frozen=True)
class GlucoseFile:
    """Sensor readings with their repeats: `patient`, `time` (µs), `glucose_mgdl`, `censored`."""

    readings: pd.DataFrame
    format: str
    units: str
    utc: bool
    named: bool
    notes: Notes

    @property
    def patients(self) -> list[str]:
        return self.readings["patient"].unique().tolist()


def read_glucose(
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    date_order: str | None = None,
    glucose_units: str | None = None,
    glucose_column: str | None = None,
    patient_column: str | None = None,
) -> pd.DataFrame:
    """Read the sensor readings of a CGM export, sorted, with repeated timestamps averaged.

    The keywords are the config keys of the same names; most files need none.

    Returns
    -------
    DataFrame
        `time`, `glucose_mgdl`, `censored`, and `patient` if the file holds several. `time` is in
        `timezone` if that is given; otherwise it is naive, and ``attrs["clock"]`` says whether it
        is "local" or "utc". `attrs` also has `format`, `units` and `dropped`.

    Raises
    ------
    InputError
        With the file, the cause and the remedy.
    """
    options = {
        "timezone": timezone,
        "date_order": date_order,
        "glucose_units": glucose_units,
        "glucose_column": glucose_column,
        "patient_column": patient_column,
    }
    source = Source(fspath(path))
    file = read_file(source, checked(Reading, options, "read_glucose"))
    for text in file.notes.warnings:
        warnings.warn(f"{source}: {text}", stacklevel=2)
    series = merge_repeats(file.readings)
    series["time"] = as_datetimes(series["time"].to_numpy(), timezone)
    series = series[["time", "glucose_mgdl", "censored", *["patient"] * (len(file.patients) > 1)]]
    clock = timezone or ("utc" if file.utc else "local")
    series.attrs.update(
        format=file.format, units=file.units, clock=clock, dropped=file.notes.dropped
    )
    return series


def read_file(source: Source, reading: Reading, patient: str | None = None) -> GlucoseFile:
    """Read one file. From a table of several people, `patient` keeps one."""
    notes = Notes()
    export = _recognise(source, reading, notes)
    notes.drop("not a sensor reading", export.other_rows)
    if export.values.empty:
        cause = "it has no sensor readings"
        kind = UnrecognisedError if export.other_rows else InputError
        raise kind(source, cause, "Export a period in which a CGM was worn")
    try:
        return _clean(export, source, reading, patient, notes)
    except InputError as error:
        if export.named:
            raise
        raise UnrecognisedError(error.where, error.cause, error.remedy) from None


def merge_repeats(readings: pd.DataFrame) -> pd.DataFrame:
    groups = readings.groupby(["patient", "time"], as_index=False)
    return groups.agg(glucose_mgdl=("glucose_mgdl", "mean"), censored=("censored", "all"))


def refuse_mixed_people(readings: pd.DataFrame, where: object, remedy: str) -> None:
    values = readings.groupby(["patient", "time"])["glucose_mgdl"]
    clashes = int(((values.max() - values.min()) > DISAGREEMENT_MGDL).sum())
    if clashes > max(0.2 * values.ngroups, 12):
        cause = f"{clashes:,} timestamps have two different readings, as if from two people"
        raise InputError(where, cause, remedy)


def _recognise(source: Source, reading: Reading, notes: Notes) -> Export:
    if not is_workbook(source):
        if nightscout.is_json(source):
            return nightscout.from_json(source, notes)
        if len(source.head(BLOCK_BYTES)) == BLOCK_BYTES:
            _find(read_head(source), source, reading)  # refuse a long file of another kind early
    return _find(read_grid(source, notes, MAX_ROWS), source, reading)


def _find(grid: pd.DataFrame, source: Source, reading: Reading) -> Export:
    if grid.empty:
        raise InputError(source, "every row is empty", "Export it again, or remove it")
    for vendor in (d1namo, carelink, dexcom, libre, nightscout):
        if export := vendor.find(grid):
            return export
    return table.find(grid, source, reading)


def _clean(
    export: Export, source: Source, reading: Reading, patient: str | None, notes: Notes
) -> GlucoseFile:
    stamps = parse_stamps(export.times, source, reading.date_order, notes)
    mgdl, censored, units = to_mgdl(export, reading.glucose_units, source, notes)
    ids = "" if export.patients is None else export.patients.to_numpy()
    rows = pd.DataFrame(
        {"patient": ids, "time": stamps.times, "glucose_mgdl": mgdl, "censored": censored}
    )
    if patient is not None and (people := rows["patient"].unique()).size > 1:
        if patient not in people:
            cause = (
                f"it holds {people.size} patients, but not '{patient}'{suggest(patient, people)}"
            )
            remedy = "Use the file's own ID, or put the file at the top of the data folder"
            raise InputError(source, cause, remedy)
        rows = rows[rows["patient"] == patient]
    utc, offset = stamps.utc or export.utc, offset_micros(reading.offset)
    rows["time"] = rows.groupby("patient")["time"].transform(
        lambda times: to_timeline(Stamps(times.to_numpy(), utc), reading.timezone, offset, notes)
    )
    rows = rows[(rows["time"] != NO_TIME) & rows["glucose_mgdl"].notna()]
    if rows.empty:
        cause = f"no reading is left ({', '.join(notes.dropped)})"
        raise InputError(source, cause, "Check the units and the period of the export")
    refuse_mixed_people(rows, source, "Set patient_column, or give each person a file")
    if export.format == "table":
        _refuse_other_cadence(rows, export, source)
    if not export.named:
        notes.warn("no header names glucose, so its only numeric column was taken for it")
    return GlucoseFile(rows, export.format, units, utc, export.named, notes)


def _refuse_other_cadence(rows: pd.DataFrame, export: Export, source: Source) -> None:
    usual = np.median([cadence(times.to_numpy()) for _, times in rows.groupby("patient")["time"]])
    if (usual > SLOWEST_SENSOR and len(rows) > 3) or (0 < usual < MINUTE / 2 and not export.named):
        cause = f"its readings are {usual / MINUTE:.3g} minutes apart, unlike a CGM's"
        raise UnrecognisedError(source, cause, "Give the sensor's export, not finger sticks")
