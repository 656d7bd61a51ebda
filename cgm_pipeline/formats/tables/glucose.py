"""The last resort: any table with times and glucose, for one patient or many.

Logs, meters and wearables write such tables too, so it takes evidence to be read: always a
sensor's cadence, and a name or unit of glucose or else a trace that moves like it.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import cadence, steps_between
from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import MGDL, Stream, joined
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.errors import InputError, TableError, UnrecognisedError
from cgm_pipeline.files.document import Container, Document, Sheet
from cgm_pipeline.files.grid import matching, plain
from cgm_pipeline.files.sections import TOP_ROWS
from cgm_pipeline.files.text import not_text
from cgm_pipeline.formats.raw.glucose import UNIT, parse
from cgm_pipeline.formats.tables.glucose_columns import (
    GLUCOSE,
    NOT_SENSOR,
    SENSOR,
    find_readings,
    other_glucose_columns,
)
from cgm_pipeline.formats.tables.layout import (
    UNDATED,
    TableShape,
    find_layout,
    rough_times,
    sections,
)

_WEARABLE_TITLE = r"heart|pulse|steps|stress|spo2|temperature|calories|(?<![a-z])hrv?(?![a-z])"
KINDS = r"(?:data.?|record.?)?(?:type|kind|measure|metric|variable|parameter)(?:.?name)?"
FEWEST_UNDATED = 25  # readings; a glucose tolerance test counts minutes from its start too
LOADED_UNSEEN_BYTES = 16 << 20
PEOPLE_JUDGED, READINGS_JUDGED = 25, 50_000  # the evidence is about the table as a whole

SLOWEST_SENSOR, FASTEST_SENSOR = 35 * MINUTE, MINUTE // 2
SHORTEST_RUN = 4  # readings; a finger stick is often repeated once or twice


@dataclass(frozen=True)
class GlucoseSection:
    """A sheet, or a section of one, that holds sensor readings."""

    sheet: Sheet
    layout: TableShape
    file: Stream
    others: dict[str, Stream]  # by header, the glucose columns that were not chosen
    columns: frozenset[int]  # those of all its sensors, and of its IDs
    is_whole_sheet: bool = False

    @property
    def names(self) -> list[str]:
        return self.layout.names

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        words = " ".join([plain(self.sheet.name), *self.names])
        return self.file.named, self.file.times.size >= 12, bool(re.search(SENSOR, words))


def names_glucose(document: Document, reading: Reading) -> bool:
    """Say whether any word near the top of a sheet, or in a column of kinds, could mean glucose."""
    words = {plain(document.name), *(plain(sheet.name) for sheet in document.sheets)}
    for sheet in document.sheets:
        for column, cells in sheet.head.head(TOP_ROWS).items():
            top = set(map(plain, cells.unique()))
            has_kinds = any(re.fullmatch(KINDS, word) for word in top)
            words |= top | set(map(plain, sheet.grid[column].unique()[:1000] if has_kinds else []))
    named = (re.search(f"{GLUCOSE}|{UNIT}|sugar", word) for word in words)
    return plain(reading.glucose_column or "glucose") in words or any(named)


def read_table(document: Document, reading: Reading) -> tuple[Stream, list[GlucoseSection]]:
    """Return the readings, and the sections that they came from, the best first.

    Raises UnrecognisedError if no CGM is in it, and TableError if a faulty one may be.
    """
    if document.container is Container.BINARY:
        raise not_text(document.source)
    if not document.sheets:
        cause = f"the {document.container.value} has no sensor entries in a known layout"
        raise UnrecognisedError(document, cause, "Export the readings as CSV")
    if document.is_longer_text_than(LOADED_UNSEEN_BYTES):
        _refuse_early(document, reading)
    parts, errors = [], []
    for sheet in sorted(document.sheets, key=lambda sheet: -len(sheet.grid)):
        for section in (found := sections(sheet.grid)):
            try:
                layout = find_layout(section, document)
                part = _with_other_sensors(layout, sheet, reading)
                parts.append(replace(part, is_whole_sheet=len(found) == 1))
            except InputError as error:
                errors.append(error)
    faults = [error for error in errors if not isinstance(error, UnrecognisedError)]
    if faults:
        raise TableError(faults[0].where, faults[0].cause, faults[0].remedy)
    if not parts:
        raise errors[0]
    return _combined(parts, document)


def read_nameless(document: Document, reading: Reading) -> Stream | None:
    """Look for glucose that no word names, beside a wearable's measures."""
    with suppress(InputError):
        _refuse_early(document, reading)
        return read_table(document, reading)[0]
    return None


def _refuse_early(document: Document, reading: Reading) -> None:
    """A wearable's gigabytes must not be loaded only to find no glucose in them."""
    layout = find_layout(sections(document.sheets[0].head)[0], document)
    try:
        export = find_readings(layout, document, reading)
    except UnrecognisedError:
        raise
    except InputError:
        return  # the whole file decides whether this is a fault
    if not export.named and export.patients is None:
        times = rough_times(layout)
        if cadence(times) < FASTEST_SENSOR:
            raise _other_cadence(times, document)


def _with_other_sensors(layout: TableShape, sheet: Sheet, reading: Reading) -> GlucoseSection:
    file, cells = _read_part(layout, sheet, reading)
    others, columns = (
        {},
        {
            cells.name,
            *matching(layout.names, f"^{re.escape(plain(reading.patient_column or 'id'))}$"),
        },
    )
    for column in other_glucose_columns(layout, cells):
        own = reading.model_copy(update={"glucose_column": layout.names[column]})
        with suppress(InputError):  # such as finger sticks
            others[layout.headers[column]] = _read_part(layout, sheet, own)[0]
            columns.add(column)
    return GlucoseSection(sheet, layout, file, others, frozenset(columns))


def _read_part(layout: TableShape, sheet: Sheet, reading: Reading) -> tuple[Stream, pd.Series]:
    """Return the readings, and their cells."""
    document = sheet.document
    try:
        export = find_readings(layout, document, reading)
        file = parse(export, document.source, reading, Notes(document.notes))
    except UnrecognisedError:
        raise
    except InputError:
        # A fault in a meter's or a diary's table is no concern of ours.
        times = rough_times(layout)
        if not has_sensor_cadence(times):
            raise _other_cadence(times, document) from None
        raise
    traces, notes = _traces(file), Notes(file.notes)
    if not _most([has_sensor_cadence(times) for times, _ in traces]):
        raise _other_cadence(traces[0][0], document)
    if not file.named:
        _require_trace(traces, sheet)
        notes.warn(
            "glucose_not_named",
            "no header names glucose, so its only numeric column was taken for it",
        )
    if layout.elapsed:
        if not file.named or len(traces[0][0]) < FEWEST_UNDATED:
            cause = "it has no dates, and too little shows that its numbers are a CGM's"
            raise UnrecognisedError(document, cause, "Give the sensor's export")
        notes.append(UNDATED)
    return replace(file, notes=tuple(notes)), export.values


def _traces(file: Stream) -> list[tuple[np.ndarray, np.ndarray]]:
    times, mgdl = file.times, file.whole.values[MGDL]
    people = [(times[rows], mgdl[rows]) for rows in file.whole.rows_by_patient.values()]
    people.sort(key=lambda trace: -trace[0].size)
    judged = [(t[:READINGS_JUDGED], v[:READINGS_JUDGED]) for t, v in people[:PEOPLE_JUDGED]]
    return [(t[usable], v[usable]) for t, v in judged for usable in [(t != NO_TIME) & ~np.isnan(v)]]


def _most(verdicts: list[bool]) -> bool:
    return 2 * sum(verdicts) >= len(verdicts)


def _require_trace(traces: list[tuple[np.ndarray, np.ndarray]], sheet: Sheet) -> None:
    """The name of the file or sheet can speak for a column that has none, or against it."""
    if cadence(traces[0][0]) < FASTEST_SENSOR:
        raise _other_cadence(traces[0][0], sheet.document)
    title = plain(f"{sheet.document.name} {sheet.name}")
    if re.search(GLUCOSE, title) and not re.search(NOT_SENSOR, title):
        return
    if not re.search(_WEARABLE_TITLE, title) and _most([moves_like_glucose(*t) for t in traces]):
        return
    cause = "nothing shows what its numbers are: no header is known, and they may not be glucose"
    remedy = "Call the column or the file 'glucose', or map a wearable's table under wearables"
    raise UnrecognisedError(sheet.document, cause, remedy)


def _other_cadence(times: np.ndarray, where: object) -> InputError:
    usual = cadence(times)
    spacing = f"{round(usual / MINUTE, 3):g} minutes apart"
    if usual > DAY or FASTEST_SENSOR <= usual <= SLOWEST_SENSOR:
        spacing = "scattered"
    cause = f"its readings are {spacing}, unlike a CGM's"
    return UnrecognisedError(where, cause, "Give the sensor's export, not finger sticks")


def _combined(
    parts: list[GlucoseSection], document: Document
) -> tuple[Stream, list[GlucoseSection]]:
    """Take the best sheet. Its sections of equal standing are one export, pasted together."""
    best = max(parts, key=lambda part: part.rank)
    rivals = [part for part in parts if part is not best and part.rank[:2] == best.rank[:2]]
    notes = Notes(best.file.notes)
    if any(part.sheet is not best.sheet and part.names == best.names for part in rivals):
        cause = "several sheets have the same columns, and may be one patient or several"
        raise TableError(document, cause, "Save each sheet as a file in its patient's folder")
    joining = [
        part
        for part in parts
        if part.sheet is best.sheet
        and part.rank == best.rank
        and part.file.clock == best.file.clock
    ]
    if len(joining) <= len(rivals):
        notes.warn(
            "several_sheets",
            "several of its sheets or sections look like a CGM's; only one was read",
        )
    notes += [note for part in joining if part is not best for note in part.file.notes]
    whole = best.file.holding(joined([part.file.whole for part in joining]), notes=tuple(notes))
    return whole, sorted(joining, key=lambda part: part is not best)


def has_sensor_cadence(times: np.ndarray) -> bool:
    """Most readings lie in unbroken runs, as those of a meter, a pump or a diary do not."""
    steps = steps_between(times)
    runs = np.diff(np.r_[-1, np.flatnonzero(steps > SLOWEST_SENSOR), steps.size])
    return bool(runs[runs >= min(SHORTEST_RUN, runs.sum())].sum() >= runs.sum() / 2)


def moves_like_glucose(times: np.ndarray, mgdl: np.ndarray) -> bool:
    """Glucose drifts: it changes far more in 20 minutes than in 5. A pulse jumps about as much.

    Mean squared change grows 16-fold over four steps on a straight line, 4-fold in a random walk,
    and not at all in noise.
    """
    step = cadence(times)
    times, first = np.unique(times, return_index=True)
    mgdl = mgdl[first]
    # Wearables report by the minute, and for a while can drift like anything else.
    shortest = 3 * HOUR if step < 4 * MINUTE else HOUR
    if step < FASTEST_SENSOR or times.size * step < shortest:
        return False
    level, spread = np.median(mgdl), mgdl.std()
    if not 55 <= level <= 350 or spread < 3:
        return False
    lag = max(round(5 * MINUTE / step), 1)
    near, far = (_mean_squared_change(times, mgdl, rows, step) for rows in (lag, 4 * lag))
    # No pulse stays above 100 for hours, so there a noisy sensor need only be continuous.
    return bool(far > 3.2 * near or (level > 100 and near < 0.5 * spread**2))


def _mean_squared_change(times: np.ndarray, mgdl: np.ndarray, rows: int, step: int) -> float:
    unbroken = times[rows:] - times[:-rows] <= 1.5 * rows * step
    changes = (mgdl[rows:] - mgdl[:-rows])[unbroken]
    return float(np.mean(changes**2)) if changes.size else np.nan
