"""Any file of doses and meals to a tidy table."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike, fspath

import pandas as pd

from cgm_pipeline.clean.logs import Clock
from cgm_pipeline.cohort.logs import each_once, joined_events, read_log
from cgm_pipeline.cohort.people import refuse_different_names
from cgm_pipeline.data.cadence import as_datetimes
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import sources_in
from cgm_pipeline.files.stamps import NO_TIME
from cgm_pipeline.formats.contents import Contents, recognise
from cgm_pipeline.formats.find_log import EXPORTS, find_log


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
    files = _one_export(fspath(path), checked(Reading, options, "read_events"))
    clock = Clock(timezone, date_order, span=_span(files))
    found = [log for contents in files if (log := find_log(contents))]
    patients = sorted({patient for log in found for patient in log.rows_by_patient}) or [""]
    tables, notes = [], Notes()
    utc = any(contents.parsed.utc for contents in files if contents.parsed)
    for patient in patients:
        own = each_once(list(filter(None, (read_log(each, patient, clock) for each in files))))
        tables.append(joined_events(own).assign(patient=patient))
        for file in own:
            utc = file.utc
            for reason, count in file.notes.dropped.items():
                notes.drop(reason, count)
            for text in file.notes.warnings:
                notes.warn(f"{file.source}: {text}")
    for text in notes.warnings:
        warnings.warn(text, stacklevel=2)
    events = pd.concat(tables, ignore_index=True)
    if len(patients) == 1:
        events = events.drop(columns="patient")
    events["time"] = as_datetimes(events["time"].to_numpy(), timezone)
    events.attrs.update(
        format=found[0].format if found else files[0].format,
        clock=timezone or ("utc" if utc else "local"),
        dropped=notes.dropped,
    )
    return events


def _one_export(path: str, reading: Reading) -> list[Contents]:
    """The file at `path`, or the pieces of one vendor's export in a zip."""
    files = []
    for source in sources_in(path):
        try:
            files.append(recognise(source, reading))
        except InputError:
            # A fault in a table's glucose is none in its log.
            files.append(Contents(Document(source), reading))
            if not find_log(files[-1]):
                raise
    with_log = [contents for contents in files if find_log(contents)]
    exports = [contents for contents in files if contents.format in EXPORTS]
    if not with_log and not exports:
        cause = "it holds no doses or meals in a known layout"
        raise UnrecognisedError(path, cause, "Name its columns with logs")
    refuse_different_names([(contents.document, contents.person) for contents in files])
    formats = {contents.format for contents in with_log}
    if len(with_log) > 1 and (len(formats) > 1 or not formats <= set(EXPORTS)):
        cause = f"it holds {len(with_log)} logs, which may be different people's"
        raise InputError(path, cause, "Unpack it and read one file, or run it as a cohort")
    return exports + [contents for contents in files if contents.format not in EXPORTS]


def _span(files: Sequence[Contents]) -> tuple[int, int] | None:
    stamps = [contents.parsed.readings["time"] for contents in files if contents.parsed]
    if not stamps:
        return None
    times = pd.concat(stamps)
    return int(times[times != NO_TIME].min()), int(times.max())
