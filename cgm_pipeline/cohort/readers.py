"""The public readers of one file, each of which gives one kind of its data as a DataFrame."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.clean.glucose.place import placed
from cgm_pipeline.clean.glucose.trace import one_trace
from cgm_pipeline.clean.logs import LogTiming
from cgm_pipeline.clean.wearables import cleaned
from cgm_pipeline.cohort.frames import attrs_of
from cgm_pipeline.cohort.logs import each_once, joined_events, read_log
from cgm_pipeline.cohort.periods import PERIODS_LEFT_OUT, joined_periods, read_periods
from cgm_pipeline.cohort.survey import refuse_different_names
from cgm_pipeline.data.clock import NO_TIME, Clock
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import (
    SLEEP,
    PatientData,
    published,
    published_events,
    published_glucose,
)
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.data.stream import MGDL, Batch, Stream, joined
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.sources import list_sources, sources_in
from cgm_pipeline.formats.contents import TABLE, Contents, exports_with_logs, read_contents


def read_glucose(
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    date_order: str | None = None,
    glucose_units: str | None = None,
    glucose_column: str | None = None,
    patient_column: str | None = None,
) -> pd.DataFrame:
    """Read the sensor readings of a CGM export, sorted, with each reading once.

    The keywords are the config keys of the same names; most files need none.
    Hours in which two traces disagree are dropped with a warning, or the file is refused.
    The hours in which a stuck sensor repeats one value are dropped with a warning too.

    Returns
    -------
    DataFrame
        `time`, `glucose_mgdl`, `censored`, and `patient` if the file holds several. `time` is in
        `timezone` if that is given; otherwise it is naive, and ``attrs["clock"]`` says whether it
        is "local" or "utc". `attrs` also has `format`, `units` and `dropped`. If the file's
        publisher computed values between the readings, the column `interpolated` marks them.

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
    reading = checked(Reading, options, "read_glucose")
    files = [placed(stream, reading) for stream in _glucose_files(fspath(path), reading)]
    notes = Notes(note for file in files for note in Notes(file.notes).about(file.source))
    traces = traces_by_patient(files, notes)
    warn_of(notes)
    whole = joined(list(traces.values()))
    table = pd.DataFrame({"time": whole.times, **whole.values}, copy=False)
    if len(traces) > 1:
        counts = [trace.times.size for trace in traces.values()]
        table["patient"] = pd.array(list(traces), "str").repeat(counts)
    first = files[0]
    about = {"format": first.kind, "units": first.units[MGDL], "dropped": notes.dropped}
    return published_glucose(table, first.clock, **about)


def traces_by_patient(files: list[Stream], notes: Notes) -> dict[str, Batch]:
    """Make each patient's trace from the placed readings of these files, by sorted ID."""
    parts = defaultdict(list)
    for file in files:
        for patient, own in file.by_patient.items():
            name = f"{file.source}, patient {patient}" if len(file.by_patient) > 1 else file.source
            parts[patient].append(replace(own, files=(name,)))
    return {patient: one_trace(parts[patient], notes) for patient in sorted(parts)}


def warn_of(notes: Notes) -> None:
    """Raise Python's warnings at the line that called the public function."""
    for sentence in notes.warnings:
        warnings.warn(sentence, stacklevel=3)


def _glucose_files(path: str, reading: Reading) -> list[Stream]:
    """Return the glucose file at `path`, or the pieces of one vendor's export in a zip."""
    everything = [read_contents(source, reading).checked() for source in sources_in(path)]
    found = [contents for contents in everything if contents.glucose]
    if not found and len(everything) == 1:
        (only,) = everything
        cause = f"it is a wearable's recording ({only.format}), not CGM readings"
        raise only.unused or UnrecognisedError(only.source, cause, "Use read_wearable")
    if not found:
        raise UnrecognisedError(path, "no file in it holds CGM readings", "Give the CGM export")
    found = [each for each in found if each.glucose and each.glucose.named] or found
    refuse_different_names([(contents.source, contents.person) for contents in found])
    kinds = {(each.format, each.source.member.rpartition("/")[0]) for each in found}
    if len(kinds) > 1 or (len(found) > 1 and found[0].format == TABLE):
        cause = f"it holds {len(found)} glucose files, which may be different people's"
        raise InputError(path, cause, "Unpack it and read one file, or run it as a cohort")
    return [each.glucose for each in found if each.glucose]


def read_events(
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    date_order: str | None = None,
    patient_column: str | None = None,
    logs: Mapping[str, object] | Sequence[Mapping[str, object]] = (),
) -> pd.DataFrame:
    """Read the insulin that was delivered and the carbohydrates that were logged, each entry once.

    The keywords are the config keys of the same names; most files need none. `logs` maps a table
    of your own, as in ``logs={"time": "when", "bolus": "units", "carbs": "grams"}``.

    Returns
    -------
    DataFrame
        `time`, `kind` (bolus, long_acting, basal_rate or carbs), `amount` (U, U, U/h or g), and
        `patient` if the file holds several. It is empty for an export without entries. `time` and
        `attrs` (`format`, `clock`, `dropped`) are as from `read_glucose`.

    Raises
    ------
    InputError
        With the file, the cause and the remedy.
    """
    options = {
        "timezone": timezone,
        "date_order": date_order,
        "patient_column": patient_column,
        "logs": [logs] if isinstance(logs, Mapping) else logs,
    }
    files = _log_files(fspath(path), checked(Reading, options, "read_events"))
    glucose = [contents.glucose for contents in files if contents.glucose]
    times = np.concatenate([np.empty(0, np.int64), *(stream.times for stream in glucose)])
    span = (int(times[times != NO_TIME].min()), int(times.max())) if times.size else None
    timing = LogTiming(timezone, date_order, span=span)
    found = [log for contents in files if (log := contents.log())]
    patients = sorted({patient for log in found for patient in log.rows_by_patient}) or [""]
    tables, notes, utc = [], Notes(), any(stream.clock.utc for stream in glucose)
    for patient in patients:
        own = each_once(list(filter(None, (read_log(each, patient, timing) for each in files))))
        tables.append(joined_events(own).assign(patient=patient))
        for file in own:
            utc = file.utc
            notes += file.notes.about(file.contents.source)
    warn_of(notes)
    events = pd.concat(tables, ignore_index=True)
    events = events if patients[1:] else events.drop(columns="patient")
    format = found[0].format if found else files[0].format
    return published_events(events, Clock(timezone, utc=utc), format=format, dropped=notes.dropped)


def _log_files(path: str, reading: Reading) -> list[Contents]:
    """Return the file at `path`, or the pieces of one vendor's export in a zip."""
    files = [read_contents(source, reading) for source in sources_in(path)]
    for contents in files:
        if contents.fault and not contents.log():  # a fault in a table's glucose is none in its log
            raise contents.fault
    with_log, of_vendors = [each for each in files if each.log()], exports_with_logs()
    exports = [contents for contents in files if contents.format in of_vendors]
    if not with_log and not exports:
        cause = "it holds no doses or meals in a known layout"
        raise UnrecognisedError(path, cause, "Name its columns with logs")
    refuse_different_names([(contents.source, contents.person) for contents in files])
    formats = {contents.format for contents in with_log}
    if len(with_log) > 1 and (len(formats) > 1 or not formats <= set(of_vendors)):
        cause = f"it holds {len(with_log)} logs, which may be different people's"
        raise InputError(path, cause, "Unpack it and read one file, or run it as a cohort")
    return exports + [contents for contents in files if contents.format not in of_vendors]


def read_sleep(
    path: str | PathLike[str], *, patient: str | None = None, **settings: Any
) -> pd.DataFrame:
    """Read the sleep that a device or a diary recorded, with each sleep once.

    Parameters
    ----------
    path
        One person's file, folder or zip.
    patient
        Whose rows to keep, in a table of several people.
    **settings
        Config keys, such as `timezone`, `date_order` and `wearable_offset`.

    Returns
    -------
    DataFrame
        `start`, `end`, `is_main` (false for a nap), `asleep_min`, `light_min`, `deep_min`,
        `rem_min` and `awake_min`. Minutes that were not recorded are NaN. The times and `attrs`
        (`format`, `clock`, `dropped`) are as from `read_glucose`.

    Raises
    ------
    InputError
        With the file, the cause and the remedy.
    """
    reading, top = checked(Reading, settings, "read_sleep"), Path(path)
    sources = list_sources(top, top.parent) if top.is_dir() else sources_in(fspath(path))
    files, faults = [], []
    for source in sources:
        contents = read_contents(source, reading)
        try:
            found = read_periods(contents, reading, str(patient or ""), None)
            files += (own := [file for file in found if file.table == SLEEP])
            if not own:
                contents.checked()
        except InputError as error:
            faults.append(error)
    if not files:
        cause, remedy = "it holds no sleep in a known layout", "Give a device's export or a diary"
        raise faults[0] if faults else UnrecognisedError(fspath(path), cause, remedy)
    clock = Clock(reading.timezone, utc=files[0].utc)
    for file in files:
        whose = f"those of {files[0].contents.source}"
        replace(clock, utc=file.utc).require_same(clock, file.contents.source, whose)
    read = joined_periods(PatientData("", clock), files)
    warn_of(Notes([*read.notes, *(Note.unused(PERIODS_LEFT_OUT, e).left_out() for e in faults)]))
    sleep = read.sleep.assign(end=clock.datetimes(read.sleep["end"].to_numpy()))
    sleep = published(sleep, clock, format=files[0].format, dropped=read.notes.dropped)
    return sleep.rename(columns={"time": "start"})


def read_wearable(
    path: str | PathLike[str],
    *,
    stream: str | None = None,
    patient: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Read one stream of a wearable, sorted by time, with its "no value" codes as NaN.

    Parameters
    ----------
    path
        A file or a zip.
    stream
        Which to read if there are several: a measure such as "heart_rate" or "steps", or a
        `kind`. A measure comes alone, in the rows that have a value of it.
    patient
        Whose rows to keep, in a table of several people.
    **settings
        Config keys, such as `timezone`, `date_order`, `wearable_offset` and `wearables`.

    Returns
    -------
    DataFrame
        `time`, the stream's columns, and `patient` if it holds several. Zephyr, Empatica, Polar,
        EDF and mapped tables keep their own column names; all others have the measures' names.
        `time` is in `timezone` if that is given; otherwise it is naive, and ``attrs["clock"]``
        says whether it is "local" or "utc". `attrs` also has `kind`, `default_features`, `quality`
        and `dropped`. Times that count from a start begin at 1970-01-01, with a warning.

    Raises
    ------
    InputError
        With the file, the cause and the remedy.

    Examples
    --------
    >>> read_wearable("export.xml", stream="steps")  # doctest: +SKIP
    >>> watch = {"time": "timestamp", "features": ["pulse"], "no_value": {"pulse": [0]}}
    >>> read_wearable("watch.csv", wearables=[watch])  # doctest: +SKIP
    """
    reading = checked(Reading, settings, "read_wearable")
    found = _only_stream(fspath(path), reading, stream)
    chosen = _columns_of(stream, found) if len(found.measures) > 1 else []
    parts = found.by_patient if patient is None else {"": found.of(str(patient))}
    frames, notes = [], Notes(next(iter(parts.values())).notes)
    for name, part in parts.items():
        batch = joined(list(cleaned(part, reading).batches(chosen or found.columns, notes)))
        frame = pd.DataFrame({"time": batch.times, **batch.values}, copy=False)
        frame = frame.dropna(subset=chosen) if chosen else frame
        frame = frame.assign(patient=name) if len(parts) > 1 else frame
        in_order = frame["time"].is_monotonic_increasing
        frames.append(frame if in_order else frame.sort_values("time", kind="stable"))
    warn_of(notes.about(found.source))
    clock = replace(found.clock, utc=batch.utc).in_zone(reading.timezone)
    table = pd.concat(frames, ignore_index=True)
    return published(table, clock, **attrs_of(found), dropped=notes.dropped)


def _only_stream(path: str, reading: Reading, wanted: str | None) -> Stream:
    files = [read_contents(source, reading) for source in sources_in(path)]
    found = [each for file in files for each in file.wearables or file.checked().wearables]
    if not found:
        cause = "it is no known wearable's recording"
        remedy = "Describe its table with wearables=[{'time': ..., 'features': [...]}]"
        if len(files) == 1 and files[0].unused:
            cause += f" ({files[0].unused.cause})"
            if files[0].format not in ("", TABLE):  # then its format knows what would help
                remedy = files[0].unused.remedy
                if any(read_periods(files[0], reading, "", None)):
                    cause, remedy = "it holds only sleep or workouts", "Use read_sleep"
        raise UnrecognisedError(path, cause, remedy)
    names = dict.fromkeys(name for each in found for name in each.measures.values() or [each.kind])
    choose = f"Set stream to {' or '.join(names)}"
    if wanted is not None:
        found = [each for each in found if wanted == each.kind or _columns_of(wanted, each)]
        if not found:
            raise InputError(path, f"it has no stream '{wanted}'", choose)
    if sum(any(each in found for each in file.wearables) for file in files) > 1:
        cause = f"it holds {len(found)} recordings"
        raise InputError(path, cause, "Unpack it, and read each file by itself")
    if len(found) > 1:
        kinds = f"Set stream to {' or '.join(each.kind for each in found)}"
        raise InputError(path, f"it holds {len(found)} streams", kinds if wanted else choose)
    return found[0]


def _columns_of(wanted: str | None, stream: Stream) -> list[str]:
    return [name for name in stream.columns if wanted in (name, stream.measures.get(name, name))]
