"""A patient's glucose files become one trace, beside those of any other sensors."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from cgm_pipeline.clean.glucose.place import placed
from cgm_pipeline.clean.glucose.trace import one_trace
from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.sensors import split_sensors
from cgm_pipeline.cohort.survey import refuse_different_names
from cgm_pipeline.data.lag import OTHER_CLOCK_MIN, lag_between
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import GLUCOSE, SECOND_SENSOR, PatientData
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import MGDL, Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.formats.contents import Contents
from cgm_pipeline.formats.raw.glucose import NOT_A_READING

# A few rows of any export are unusable, and are only counted. This share gets a warning too.
NOTABLE_LOSS = 0.05


def with_glucose(data: PatientData, found: list[Contents], reading: Reading) -> PatientData:
    files = [(each, each.glucose, placed(each.glucose, reading)) for each in found if each.glucose]
    if not files:
        return data
    parts, notes = [part for *_, part in files], Notes()
    refuse_different_names([(part.source, part.patient) for part in parts])
    for part in parts[1:]:
        part.clock.require_same(parts[0].clock, part.source, f"those of {parts[0].source}")
    for _, written, part in files:
        notes += _with_losses(part, written.times.size).about(part.source, GLUCOSE)
    if _may_be_strangers(found, data.id):
        notes.warn(
            "may_be_strangers",
            f"{parts[0].source} and {len(parts) - 1} more were joined as one person's only "
            "because they share a folder. If they are several people's, give each a folder.",
        )
    elif len({names.counted_visit(contents.source.name) for contents, *_ in files} - {None}) > 1:
        notes.warn(
            "visits",
            f"{parts[0].source} and {len(parts) - 1} more are named by person, visit and date, "
            "and were joined as one person's. If they are several people's, give each a folder.",
        )
    chosen, others = split_sensors(parts, reading.second_sensor, notes)
    data = with_trace(replace(data, notes=notes), chosen)

    sensors = [(f"sensor {number}", own) for number, own in enumerate(others, start=2)]
    for contents in found:
        for name, column in contents.other_sensors.items():
            with suppress(InputError):
                sensors.append((name, [placed(column, reading)]))
    set_aside = {part.source for own in others for part in own}
    inputs = [
        contents.as_input(
            f"{part.kind}, {part.units[MGDL]}",
            part.times.size,
            Notes(part.notes),
            SECOND_SENSOR if part.source in set_aside else GLUCOSE,
        )
        for contents, _, part in files
    ]
    tables = [data.other_sensors, *(_other_sensor(name, own) for name, own in sensors)]
    data = replace(data, other_sensors=pd.concat(tables, ignore_index=True), inputs=inputs)
    return replace(data, notes=Notes([*data.notes, *_other_clocks(data)]))


def _other_clocks(data: PatientData) -> Notes:
    notes, chosen = Notes(), data.readings
    for name, own in data.other_sensors.groupby("sensor", sort=False):
        lag, _ = lag_between(
            *(each[c].to_numpy() for each in (chosen, own) for c in ("time", MGDL))
        )
        if abs(lag) >= OTHER_CLOCK_MIN:
            notes.warn(
                "sensor_clocks",
                f"the clocks of its two sensors differ: the other ({name}) shows the same changes "
                f"{abs(lag):.0f} minutes {'later' if lag > 0 else 'earlier'}. So they seem to "
                "agree less than they do, and one of them is out of step with meals and wearables",
                "If the chosen sensor's clock is the wrong one, choose the other sensor",
                data.where,
            )
    return notes


def with_trace(data: PatientData, parts: list[Stream]) -> PatientData:
    """Give the patient the trace that these placed readings make, and with it their clock."""
    trace = one_trace(parts, notes := Notes())
    notes = Notes([*data.notes, *(replace(note, stream=GLUCOSE) for note in notes)])
    clock = replace(parts[0].clock, utc=any(part.clock.utc for part in parts))
    readings = pd.DataFrame({"time": trace.times, **trace.values}, copy=False)
    return replace(data, clock=clock, readings=readings, notes=notes)


def _other_sensor(name: str, parts: list[Stream]) -> pd.DataFrame | None:
    """Its measured readings are cleaned as the chosen sensor's are."""
    if not any(part.times.size for part in parts):
        return None
    try:
        trace = one_trace(parts, Notes())
    except InputError:
        return None
    trace = trace.rows(~trace.values["interpolated"])
    return pd.DataFrame({"time": trace.times, "sensor": name, **trace.values}).drop(
        columns="interpolated"
    )


def _with_losses(part: Stream, written: int) -> Notes:
    notes, lost = Notes(part.notes), written - part.times.size
    if lost >= NOTABLE_LOSS * written:
        reasons = "; ".join(reason for reason in notes.dropped if reason != NOT_A_READING)
        notes.warn("many_dropped", f"{lost:,} of {written:,} readings were dropped ({reasons})")
    return notes


def _may_be_strangers(found: list[Contents], patient: str) -> bool:
    """Say whether many files, each called something else, lie in what may be a study's folder."""
    if names.is_one_persons(patient) or any(contents.person for contents in found):
        return False
    return len({names.own_words(each.source.name) for each in found if each.glucose} - {""}) >= 3
