"""A file's readings, moved to the patient's timeline."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from cgm_pipeline.files.clock import to_timeline
from cgm_pipeline.files.stamps import Stamps
from cgm_pipeline.formats.options import Reading, offset_micros
from cgm_pipeline.formats.raw.readings import GlucoseFile, as_slice, usable_rows


def place(file: GlucoseFile, where: object, reading: Reading) -> GlucoseFile:
    """Apply the offset and the zone. The result has notes of its own."""
    notes, offset = deepcopy(file.notes), offset_micros(reading.offset)

    def placed(times: np.ndarray) -> np.ndarray:
        return to_timeline(Stamps(times, file.utc), reading.timezone, offset, notes)

    written = file.readings["time"].to_numpy()
    if len(file.rows_by_patient) == 1:
        times = placed(written)
    else:
        times = np.empty_like(written)
        for own in map(as_slice, file.rows_by_patient.values()):
            times[own] = placed(written[own])
    rows = usable_rows(file.readings.assign(time=times), where, notes)
    return replace(file, readings=rows, notes=notes)
