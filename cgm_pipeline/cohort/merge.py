"""A patient's glucose as one series and logs as one table, with what the user must be told."""

from dataclasses import dataclass

import pandas as pd

from cgm_pipeline.clean.glucose.trace import Part, one_trace
from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.logs import PatientEvents, patient_events
from cgm_pipeline.cohort.patient import Unused
from cgm_pipeline.cohort.people import refuse_different_names
from cgm_pipeline.cohort.sensors import choose_sensor, named_second
from cgm_pipeline.cohort.survey import GlucoseSource, Survey
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError

# A few rows of any export are unusable, and are only counted. This share gets a warning too.
NOTABLE_LOSS = 0.05


@dataclass(frozen=True)
class Merged:
    glucose: pd.DataFrame  # `time` (µs, rising), `glucose_mgdl` and `censored`
    logs: PatientEvents
    utc_by_file: dict[str, bool]
    dropped: dict[str, int]  # readings, by the files' readers and in the merge
    unused: list[Unused]
    warnings: list[str]  # whole sentences that name their files
    dates_known: bool
    other_sensors: list[pd.DataFrame]  # `time`, `sensor` and `glucose_mgdl`
    set_aside: list[object]  # the files of those sensors


def merge(found: Survey, patient: str, reading: Reading) -> Merged:
    sources = found.glucose
    # Another person's doses are no more welcome than their glucose.
    refuse_different_names([(each.document.source, each.person) for each in found.contents])
    refuse_different_names([(each.source, each.file.patients[0]) for each in sources])
    utc_by_file = {str(each.source): each.file.utc for each in sources}
    require_one_clock(utc_by_file, reading)
    notes = Notes(warnings=[warning for each in sources for warning in _warnings(each)])
    for each in sources:
        for reason, count in each.file.notes.dropped.items():
            notes.drop(reason, count)
    if _may_be_strangers(found, patient):
        notes.warn(
            f"{sources[0].source} and {len(sources) - 1} more were joined as one person's only "
            "because they share a folder. If they are several people's, give each a folder."
        )
    dates_known = found.dates_known
    parts, named = (
        [Part(each.source, each.file.readings) for each in sources],
        reading.second_sensor,
    )
    sensors = named_second(parts, named) if named else choose_sensor(parts)
    notes.warnings += sensors.warnings
    if sources:
        glucose = one_trace(sensors.chosen, reading.timezone, notes, dates_known)
    else:
        types = {"time": "int64", "glucose_mgdl": "float64", "censored": "bool"}
        glucose = pd.DataFrame(columns=list(types)).astype(types).assign(interpolated=False)
    pieces = [sensors.others] if sensors.one_other else [[part] for part in sensors.others]
    seconds = [(f"sensor {number}", own) for number, own in enumerate(pieces, start=2)]
    for contents in found.contents:
        columns = contents.other_sensors.items()
        seconds += [(name, [Part(contents.document, file.readings)]) for name, file in columns]
    others = [_other_sensor(name, own, reading) for name, own in seconds]
    times, utc = glucose["time"].to_numpy(), any(utc_by_file.values())
    logs = patient_events(found.contents, patient, reading, times, utc)
    log_files = [file.source for file in logs.files]
    for fault in found.table_faults:
        if fault.where not in map(str, log_files):
            notes.warn(left_out(fault))
    for stream_fault in found.stream_faults if found.recordings else []:
        notes.warn(left_out(stream_fault))
    return Merged(
        glucose,
        logs,
        utc_by_file,
        notes.dropped,
        found.unused(log_files),
        notes.warnings + logs.warnings,
        dates_known,
        [other for other in others if other is not None],
        [part.where for part in sensors.others],
    )


def _other_sensor(name: str, parts: list[Part], reading: Reading) -> pd.DataFrame | None:
    """Its measured readings, cleaned as the chosen sensor's are."""
    if all(part.readings.empty for part in parts):
        return None
    try:
        trace = one_trace(parts, reading.timezone, Notes())
    except InputError:
        return None
    return trace[~trace["interpolated"]].assign(sensor=name)[["time", "sensor", "glucose_mgdl"]]


def require_one_clock(utc_by_file: dict[str, bool], reading: Reading) -> None:
    example = {utc: file for file, utc in utc_by_file.items()}
    if len(example) > 1 and not reading.timezone:
        cause = f"its times are UTC, but those of {example[False]} are local"
        remedy = (
            "Set timezone (or zone in the sample sheet) to where the patient was, as Europe/Zurich"
        )
        raise InputError(example[True], cause, remedy)


def left_out(fault: InputError, what: str = "it") -> str:
    return f"{fault.where}: {what} was left out, because {fault.cause}. {fault.remedy}."


def sentences(where: object, warnings: list[str]) -> list[str]:
    return [f"{where}: {warning.rstrip('.')}." for warning in warnings]


def _may_be_strangers(found: Survey, patient: str) -> bool:
    """Whether many files, each called something else, lie in a folder that may be a study's."""
    if names.is_one_persons(patient) or any(contents.person for contents in found.contents):
        return False
    return len({names.own_words(each.source.name) for each in found.glucose} - {""}) >= 3


def _warnings(each: GlucoseSource) -> list[str]:
    warnings, lost = list(each.file.notes.warnings), each.rows - len(each.file.readings)
    if lost >= NOTABLE_LOSS * each.rows:
        reasons = [reason for reason in each.file.notes.dropped if reason != "not a sensor reading"]
        warnings.append(f"{lost:,} of {each.rows:,} readings were dropped ({'; '.join(reasons)})")
    return sentences(each.source, warnings)
