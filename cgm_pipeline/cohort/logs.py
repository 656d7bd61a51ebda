"""All of one patient's logs, as one table on the timeline of their glucose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from cgm_pipeline.clean.basal import UNKNOWN_SCHEDULE, continued
from cgm_pipeline.clean.foods import food_table, with_names_carried_down
from cgm_pipeline.clean.logs import (
    COPY,
    IMPOSSIBLE_NUTRIENT,
    LogTiming,
    clean_entries,
    clean_foods,
    copies_of,
)
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import LOGS, PatientData, empty
from cgm_pipeline.data.reading import Reading, offset_micros
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.formats.contents import TABLE, Contents
from cgm_pipeline.formats.raw.log import IN_SERVINGS, MEAL, OF_FOOD, Log

# Entries that are real but whose amount cannot be known. Their loss is worth a warning.
_UNKNOWABLE = {
    IN_SERVINGS: "meals in servings or exchanges were left out ({}), as their grams are unknown",
    UNKNOWN_SCHEDULE: "rates in per cent were left out ({}), as the basal schedule is unknown",
}


@dataclass(frozen=True)
class LogFile:
    """What one file adds to a patient's doses and meals."""

    contents: Contents
    format: str
    events: pd.DataFrame  # `time` (µs, rising), `kind`, `amount`
    utc: bool
    notes: Notes
    meals: pd.DataFrame  # likewise for the names and nutrients of meals; a name is the `label`


def with_logs(
    patient: PatientData, files: Sequence[Contents], reading: Reading
) -> tuple[PatientData, set[str]]:
    """Give the patient their doses and meals, and name the files that these came from."""
    logs = _read_logs(files, patient, reading, notes := Notes(patient.notes))
    inputs = list(patient.inputs)
    for log in logs:
        notes += log.notes.about(log.contents.source, LOGS)
        inputs.append(
            log.contents.as_input(f"{log.format}, {LOGS}", len(log.events), log.notes, LOGS)
        )
    meals = food_table(pd.concat(log.meals for log in logs)) if logs else patient.named_meals
    patient = replace(
        patient, entries=joined_events(logs), named_meals=meals, inputs=inputs, notes=notes
    )
    return patient, {str(log.contents.source) for log in logs}


def _read_logs(
    files: Sequence[Contents], patient: PatientData, reading: Reading, notes: Notes
) -> list[LogFile]:
    """Read the logs among the files of a patient whose glucose is read. A bad log is left out."""
    times = patient.readings["time"].to_numpy()
    span = (int(times[0]), int(times[-1])) if times.size else None
    timing, read = LogTiming(patient.clock.zone, reading.date_order, span=span), []
    for contents in files:
        offset = offset_micros(reading.offset) if _on_the_cgms_clock(contents, files) else 0
        try:
            file = read_log(contents, patient.id, replace(timing, offset=offset))
            if file and span and len(file.events) + len(file.meals):
                replace(patient.clock, utc=file.utc).require_same(patient.clock, contents.source)
        except InputError as error:
            cause = f"its doses and meals were left out, as {error.cause}"
            notes.warn("log_left_out", cause, error.remedy, error.where)
            continue
        if file:
            read.append(_near_the_cgm(file, timing))
    return each_once(read)


def read_log(contents: Contents, patient: str, timing: LogTiming) -> LogFile | None:
    """Return one patient's entries in one file, or None if it has none."""
    log = contents.log()
    if log is None:
        return None
    source, notes = contents.source, Notes()
    entries = _own_entries(log, patient, contents)
    if entries.empty and not any(log.left_out.values()):
        return None
    for reason, count in log.left_out.items():
        notes.drop(reason, count)
    is_meal = entries["kind"].isin(OF_FOOD)
    events, utc = clean_entries(log, entries[~is_meal], timing, source, notes)
    # A row that also has an amount was counted just now, if it was dropped.
    meals, named_in_utc = clean_foods(log, entries[is_meal], timing, source, of_meals := Notes())
    notes += of_meals if is_meal.all() else of_meals.having(IMPOSSIBLE_NUTRIENT)
    meals = with_names_carried_down(meals, events)
    if events.empty and meals.empty:
        notes.warn(
            "log_unusable",
            f"none of its doses and meals could be used ({', '.join(notes.dropped)})",
        )
    for reason, sentence in _UNKNOWABLE.items():
        if reason in notes.dropped:
            notes.warn("unknown_amounts", sentence.format(f"{notes.dropped[reason]:,}"))
    return LogFile(contents, log.format, events, utc or named_in_utc, notes, meals)


def each_once(files: Sequence[LogFile]) -> list[LogFile]:
    """Return the files, each without what those before it hold."""
    files = [
        replace(file, events=continued(file.events, [f.events for f in files if f is not file]))
        for file in files
    ]
    counted = files[:1]
    for file in files[1:]:
        copy = copies_of(joined_events(counted), file.events)
        file.notes.drop(COPY, copy.sum())
        meals = file.meals
        if len(meals):
            known = copies_of(pd.concat(each.meals for each in counted), meals)
            meals = meals[~known | (meals["kind"] == MEAL)]
        counted.append(replace(file, events=file.events[~copy], meals=meals))
    return counted


def joined_events(files: Sequence[LogFile]) -> pd.DataFrame:
    events = pd.concat([empty("entries"), *(file.events for file in files)])
    events = events[events["amount"].notna().to_numpy() | ~events.duplicated().to_numpy()]
    return events.sort_values(["time", "kind"], kind="stable", ignore_index=True)


def _own_entries(log: Log, patient: str, contents: Contents) -> pd.DataFrame:
    people = log.rows_by_patient
    if patient in people:
        return log.entries.iloc[people[patient]]
    glucose_ids = list(contents.glucose.by_patient) if contents.glucose else []
    is_by_id = log.shared or (patient != "" and patient in glucose_ids)
    if is_by_id and list(people) == [""]:
        cause = "no column of IDs says whose they are"
        raise InputError(contents.source, cause, "Map the table under logs, with its patient")
    if is_by_id:
        return log.entries.iloc[:0]
    if len(people) > 1:
        cause = f"it holds {len(people)} patients, but not '{patient}'{suggest(patient, people)}"
        raise InputError(contents.source, cause, "Name the patient by the file's own ID")
    return log.entries


def _on_the_cgms_clock(contents: Contents, files: Sequence[Contents]) -> bool:
    """`offset` corrects the CGM's clock: that of its own export, but not a separate diary's."""
    if contents.glucose:
        return True
    exports = {file.format for file in files if file.glucose}
    return contents.format in exports - {TABLE}


def _near_the_cgm(file: LogFile, timing: LogTiming) -> LogFile:
    near = timing.near_span(file.events["time"].to_numpy())
    file.notes.drop("far outside the CGM's span", (~near).sum())
    if near.size and not near.any():
        file.notes.warn(
            "log_elsewhere", "none of its doses and meals lies within two days of the CGM's span"
        )
    meals = file.meals[timing.near_span(file.meals["time"].to_numpy())]
    return replace(file, events=file.events[near], meals=meals)
