"""A file's readings, moved to the patient's timeline."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from cgm_pipeline.clean.glucose.row_order import by_running_clock, passes_in_turn
from cgm_pipeline.data.cadence import PASS_UNKNOWN, SECOND_PASS, to_timeline
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading, offset_micros
from cgm_pipeline.files.stamps import NO_TIME, Stamps
from cgm_pipeline.formats.raw.readings import GlucoseFile, as_slice, usable_rows


def place(file: GlucoseFile, where: object, reading: Reading) -> GlucoseFile:
    """Apply the offset and the zone. The result has notes of its own."""
    notes, rows = deepcopy(file.notes), file.readings
    if "running_s" in rows:
        rows = by_running_clock(rows)
    written, mgdl = rows["time"].to_numpy(), rows["glucose_mgdl"].to_numpy()
    if len(file.rows_by_patient) == 1:
        times = _placed(written, mgdl, file.utc, reading, notes)
    else:
        times = np.empty_like(written)
        for own in map(as_slice, file.rows_by_patient.values()):
            times[own] = _placed(written[own], mgdl[own], file.utc, reading, notes)
    _name_the_repeated_hour(notes)
    return replace(file, readings=usable_rows(rows.assign(time=times), where, notes), notes=notes)


def _placed(
    written: np.ndarray, mgdl: np.ndarray, utc: bool, reading: Reading, notes: Notes
) -> np.ndarray:
    zone, offset = reading.timezone, offset_micros(reading.offset)
    passes = None if utc else passes_in_turn(written, mgdl, zone, offset)
    if passes is None:
        return to_timeline(Stamps(written, utc), zone, offset, notes)
    order = passes.order
    if zone:
        notes.warn(
            "an hour comes twice, as at the end of daylight saving, with its two passes mixed. "
            "They were told apart by the order of the rows and the course of the glucose"
        )
    else:
        order = order[~np.isin(order, passes.second)]
        notes.drop(SECOND_PASS, passes.second.size)
    placed = np.full(written.size, NO_TIME)
    placed[order] = to_timeline(Stamps(written[order], utc), zone, offset, notes)
    return placed


def _name_the_repeated_hour(notes: Notes) -> None:
    if count := notes.dropped.get(SECOND_PASS):
        notes.warn(
            "the clock passes through an hour twice, as at the end of daylight saving. The "
            f"{count:,} readings of the second pass were left out; set timezone to keep them"
        )
    if count := notes.dropped.get(PASS_UNKNOWN):
        notes.warn(
            f"{count:,} readings were left out, because they lie in the hour that daylight saving "
            "repeats, and nothing shows in which pass"
        )
