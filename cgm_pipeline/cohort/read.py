"""The one way in: a patient's files become PatientData."""

from dataclasses import replace

from cgm_pipeline.clean.thinning import thinned
from cgm_pipeline.cohort.glucose import with_glucose
from cgm_pipeline.cohort.logs import with_logs
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.periods import with_periods
from cgm_pipeline.cohort.survey import (
    STREAM_FAULT,
    TABLE_FAULT,
    require_glucose,
    survey,
    unused_files,
)
from cgm_pipeline.cohort.wearables import IN_MEMORY, Keeping, with_wearables
from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.formats.known import known_formats
from cgm_pipeline.formats.raw.measures import PART_NOT_READ


def read_files(
    patient: Patient,
    reading: Reading,
    files: ParsedFiles | None = None,
    keeping: Keeping = IN_MEMORY,
    glucose_required: bool = True,
) -> PatientData:
    """Bad glucose raises InputError. A bad wearable is noted, and the glucose still serves."""
    found, faults = survey(patient, reading, files or ParsedFiles())
    if glucose_required:
        require_glucose(patient.id, found, faults)
    steps = {each.name: each.kept_step for each in known_formats()}
    wearables = [
        thinned(stream, step) if (step := steps.get(contents.format)) else stream
        for contents in found
        for stream in contents.wearables
    ]
    dated = all(stream.clock.dated for stream in wearables)  # it counts only without glucose
    data = PatientData(patient.id, Clock(dated=dated).in_zone(reading.timezone), patient.label)
    data, used = with_logs(with_glucose(data, found, reading), found, reading)
    data, with_any = with_periods(data, found, reading)
    used |= with_any
    # A file that gave nothing else is of use all the same, if it has a log, sleep or workouts.
    unused = Notes(
        note
        for note in unused_files(faults)
        if note.code == PART_NOT_READ or note.files[0] not in used
    )
    left_out = [*unused.having(TABLE_FAULT), *(faults.having(STREAM_FAULT) if wearables else [])]
    notes = Notes([*data.notes, *(note.left_out() for note in left_out), *unused])
    data = replace(data, notes=notes, wearables=wearables)
    return with_wearables(data, reading, keeping, {str(each.source): each for each in found})
