"""All of one patient's logs, as one table on the timeline of their glucose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.clean.log_copies import copies_of
from cgm_pipeline.clean.logs import COPY, Clock, clean, no_events, on_timeline
from cgm_pipeline.clean.rates import UNKNOWN_SCHEDULE
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading, offset_micros
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents
from cgm_pipeline.formats.find_log import find_log
from cgm_pipeline.formats.raw.log import IN_SERVINGS, MEAL, Log

EVENTS_FILE, MEALS_FILE = "events.parquet", "named_meals.parquet"
# Entries that are real but whose amount cannot be known. Their loss is worth a warning.
_UNKNOWABLE = {
    IN_SERVINGS: "meals in servings or exchanges were left out ({}), as their grams are unknown",
    UNKNOWN_SCHEDULE: "rates in per cent were left out ({}), as the basal schedule is unknown",
}


@dataclass(frozen=True)
class LogFile:
    source: Source
    format: str
    events: pd.DataFrame  # `time` (µs, rising), `kind`, `amount`
    utc: bool
    notes: Notes
    meals: pd.DataFrame  # `time` (µs, rising) and `meal`, where the file names its meals


@dataclass(frozen=True)
class PatientEvents:
    events: pd.DataFrame  # `time` (µs, rising), `kind`, `amount`; each entry once
    files: list[LogFile]  # what each file added
    warnings: list[str]  # each names its file

    @property
    def named_meals(self) -> pd.DataFrame:
        none = pd.DataFrame(columns=["time", "meal"]).astype({"time": "int64", "meal": "str"})
        return pd.concat([none, *(file.meals for file in self.files)]).drop_duplicates()


def patient_events(
    files: Sequence[Contents], patient: str, reading: Reading, glucose_times: np.ndarray, utc: bool
) -> PatientEvents:
    """Read the logs among a patient's files. One that is bad is left out, with a warning.

    `glucose_times` are on the patient's timeline, and `utc` says if their files wrote UTC.
    """
    span = (int(glucose_times.min()), int(glucose_times.max())) if glucose_times.size else None
    clock = Clock(reading.timezone, reading.date_order, span=span)
    read, faults = [], []
    for contents in files:
        offset = offset_micros(reading.offset) if _on_the_cgms_clock(contents, files) else 0
        try:
            file = read_log(contents, patient, replace(clock, offset=offset))
            if file and span and not reading.timezone:
                _require_clock(file, utc)
        except InputError as error:
            cause = f"its doses and meals were left out, as {error.cause}"
            faults.append(str(InputError(error.where, cause, error.remedy)))
            continue
        if file:
            read.append(_near_the_cgm(file, clock))
    counted = each_once(read)
    doubts = [f"{file.source}: {text}." for file in counted for text in file.notes.warnings]
    return PatientEvents(joined_events(counted), counted, faults + doubts)


def read_log(contents: Contents, patient: str, clock: Clock) -> LogFile | None:
    """One patient's entries in one file, or None if it has none."""
    log = find_log(contents)
    if log is None:
        return None
    document, notes = contents.document, Notes()
    entries = _own_entries(log, patient, contents)
    if entries.empty and not any(log.left_out.values()):
        return None
    for reason, count in log.left_out.items():
        notes.drop(reason, count)
    is_meal = entries["kind"] == MEAL
    events, utc = clean(log, entries[~is_meal], clock, document, notes)
    # A row that also has an amount was counted just now, if it was dropped.
    of_meals = notes if is_meal.all() else Notes()
    named, named_in_utc = on_timeline(log, entries[is_meal], clock, document, of_meals)
    meals = pd.DataFrame({"time": named["time"], "meal": named["label"].astype("str")})
    if events.empty and meals.empty:
        notes.warn(f"none of its doses and meals could be used ({', '.join(notes.dropped)})")
    for reason, sentence in _UNKNOWABLE.items():
        if reason in notes.dropped:
            notes.warn(sentence.format(f"{notes.dropped[reason]:,}"))
    return LogFile(document.source, log.format, events, utc or named_in_utc, notes, meals)


def each_once(files: Sequence[LogFile]) -> list[LogFile]:
    """The files, each without what those before it hold."""
    counted = list(files[:1])
    for file in files[1:]:
        copy = copies_of(joined_events(counted), file.events)
        file.notes.drop(COPY, copy.sum())
        counted.append(replace(file, events=file.events[~copy]))
    return counted


def joined_events(files: Sequence[LogFile]) -> pd.DataFrame:
    events = pd.concat([no_events(), *(file.events for file in files)])
    return events.sort_values(["time", "kind"], kind="stable", ignore_index=True)


def _own_entries(log: Log, patient: str, contents: Contents) -> pd.DataFrame:
    people = log.rows_by_patient
    if patient in people:
        return log.entries.iloc[people[patient]]
    glucose_ids = contents.parsed.patients if contents.parsed else []
    is_by_id = log.shared or (patient != "" and patient in glucose_ids)
    if is_by_id and list(people) == [""]:
        cause = "no column of IDs says whose they are"
        raise InputError(contents.document, cause, "Map the table under logs, with its patient")
    if is_by_id:
        return log.entries.iloc[:0]
    if len(people) > 1:
        cause = f"it holds {len(people)} patients, but not '{patient}'{suggest(patient, people)}"
        raise InputError(contents.document, cause, "Name the patient by the file's own ID")
    return log.entries


def _on_the_cgms_clock(contents: Contents, files: Sequence[Contents]) -> bool:
    """`offset` corrects the CGM's clock: that of its own export, but not a separate diary's."""
    if contents.parsed:
        return True
    exports = {file.format for file in files if file.parsed}
    return contents.format in exports - {"table"}


def _require_clock(file: LogFile, utc: bool) -> None:
    if file.utc != utc and len(file.events) + len(file.meals):
        clocks = {True: "UTC", False: "local"}
        cause = f"its times are {clocks[file.utc]}, but the CGM's are {clocks[utc]}"
        raise InputError(file.source, cause, "Set timezone to where the patient was")


def _near_the_cgm(file: LogFile, clock: Clock) -> LogFile:
    near = clock.near_span(file.events["time"].to_numpy())
    file.notes.drop("far outside the CGM's span", (~near).sum())
    if near.size and not near.any():
        file.notes.warn("none of its doses and meals lies within two days of the CGM's span")
    meals = file.meals[clock.near_span(file.meals["time"].to_numpy())]
    return replace(file, events=file.events[near], meals=meals)
