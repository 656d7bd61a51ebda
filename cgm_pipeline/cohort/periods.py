"""All of one patient's sleep and workouts, on the timeline of their glucose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from cgm_pipeline.clean.periods import placed_periods, sleep_table, whole_sleeps, workout_table
from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import SLEEP, TABLES, WORKOUTS, PatientData
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.document import Document
from cgm_pipeline.formats.contents import TABLE, Contents
from cgm_pipeline.formats.known import known_formats
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.periods import Periods, after

PERIODS_LEFT_OUT = "periods_left_out"


@dataclass(frozen=True)
class PeriodFile:
    """What one file adds to one of the two tables, before copies are sought."""

    contents: Contents
    format: str
    table: str
    rows: pd.DataFrame
    utc: bool
    notes: Notes


def with_periods(
    patient: PatientData, files: Sequence[Contents], reading: Reading
) -> tuple[PatientData, set[str]]:
    """Give the patient their sleep and workouts, and name the files that hold any."""
    found, notes, used = [], Notes(patient.notes), set()
    clock = patient.clock if len(patient.readings) else None
    for contents in files:
        try:
            found += list(read_periods(contents, reading, patient.id, clock))
        except InputError as error:
            cause = f"its sleep and workouts were left out, as {error.cause}"
            notes.warn(PERIODS_LEFT_OUT, cause, error.remedy, contents.source)
            used.add(str(contents.source))  # the warning says more than "not recognised" would
    patient = joined_periods(replace(patient, notes=notes), found)
    return patient, used | {str(file.contents.source) for file in found}


def read_periods(
    contents: Contents, reading: Reading, patient: str, clock: Clock | None
) -> Iterator[PeriodFile]:
    """Yield one patient's periods in one file. `clock` is their glucose's, if they have any."""
    document = contents.document or Document(contents.source, reading.date_order)
    for format in (each for each in known_formats() if _is_asked(each, contents)):
        assert format.periods
        for periods in format.periods(document) or []:
            if len(periods.starts):
                rows, utc = _placed(periods, document, reading, patient, clock, notes := Notes())
                rows["device"] = f"{format.name} " + rows["device"].astype("str")
                yield PeriodFile(contents, format.name, periods.table, rows, utc, notes)
    document.release()


def _is_asked(format: Format, contents: Contents) -> bool:
    if not format.periods:
        return False
    if format.streams or format.glucose:
        return format.name == contents.format
    streams = [stream for stream in (contents.glucose, *contents.wearables) if stream]
    if streams and contents.document is None:
        # A stored table is not parsed again, unless it is one person's workbook with more sheets.
        is_workbook = contents.source.name.lower().endswith((".xls", ".xlsx"))
        if not is_workbook or any(stream.patient for stream in streams):
            return False
    return contents.format in ("", TABLE) and not contents.fault


def _placed(
    periods: Periods,
    document: Document,
    reading: Reading,
    patient: str,
    clock: Clock | None,
    notes: Notes,
) -> tuple[pd.DataFrame, bool]:
    rows, utc = periods.parsed(document, notes)
    people = rows["patient"].unique().tolist()
    if patient in people:
        rows = rows[rows["patient"] == patient]
    elif people[1:]:
        cause = f"it holds {len(people)} patients, but not '{patient}'{suggest(patient, people)}"
        raise InputError(document, cause, "Name the patient by the file's own ID")
    offsets = rows["utc_offset"].to_numpy(float)
    if utc and clock and clock.name == "local" and rows["utc_offset"].notna().any():
        rows = rows.assign(**{c: after(rows[c].to_numpy(), offsets) for c in ("time", "end")})
        utc = False
    own = Clock(reading.timezone, utc=utc)
    if clock:
        own.require_same(clock, document)
    return placed_periods(rows, own, reading.wearable_shift, notes), utc


def joined_periods(patient: PatientData, files: Sequence[PeriodFile]) -> PatientData:
    """Fill the two tables, and record what each file gave."""
    notes, inputs = Notes(patient.notes), list(patient.inputs)
    for table in (SLEEP, WORKOUTS):
        if not (own := [file for file in files if file.table == table]):
            continue
        rows = pd.concat([f.rows.assign(file=n) for n, f in enumerate(own)], ignore_index=True)
        rows = whole_sleeps(rows) if table == SLEEP else rows
        kept, dropped = (sleep_table if table == SLEEP else workout_table)(rows)
        for (number, reason), count in dropped.groupby([rows["file"], dropped]).size().items():
            own[int(number)].notes.drop(reason, count)
        counts = kept["file"].value_counts()
        for number, file in enumerate(own):
            notes += file.notes.about(file.contents.source, table)
            name, count = f"{file.format}, {table}", int(counts.get(number, 0))
            inputs.append(file.contents.as_input(name, count, file.notes, table))
        types = {"time": "int64"} | TABLES[table]
        patient = replace(
            patient, **{table: kept[list(types)].astype(types).reset_index(drop=True)}
        )
    return replace(patient, notes=notes, inputs=inputs)
