"""Any glucose file to a clean series."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from os import PathLike, fspath

import pandas as pd

from cgm_pipeline.clean.glucose.trace import Part, one_trace
from cgm_pipeline.cohort.people import refuse_different_names
from cgm_pipeline.data.cadence import as_datetimes
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.formats.contents import Contents, recognise_path
from cgm_pipeline.formats.raw.readings import GlucoseFile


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
    found = _one_export(fspath(path), reading)
    files = {contents.document: contents.glucose for contents in found if contents.glucose}
    notes = Notes()
    for document, file in files.items():
        notes.warnings += [f"{document}: {text}" for text in file.notes.warnings]
        for reason, count in file.notes.dropped.items():
            notes.drop(reason, count)
    if not all(file.dates_known for file in files.values()):
        timezone = None
    traces = traces_by_patient(files, timezone, notes)
    for text in notes.warnings:
        warnings.warn(text, stacklevel=2)
    series = pd.concat(traces.values(), ignore_index=True)
    if not series["interpolated"].any():
        series = series.drop(columns="interpolated")
    if len(traces) > 1:
        series["patient"] = pd.array(list(traces), "str").repeat(list(map(len, traces.values())))
    series["time"] = as_datetimes(series["time"].to_numpy(), timezone)
    first = next(iter(files.values()))
    clock = timezone or ("utc" if first.utc else "local")
    series.attrs.update(format=first.format, units=first.units, clock=clock, dropped=notes.dropped)
    if not first.dates_known:
        series.attrs["dates_known"] = False
    return series


def traces_by_patient(
    files: Mapping[Document, GlucoseFile], zone: str | None, notes: Notes
) -> dict[str, pd.DataFrame]:
    """Each patient's `one_trace`, by sorted ID."""
    parts = defaultdict(list)
    for document, file in files.items():
        several = len(file.patients) > 1
        for patient in file.patients:
            where = f"{document}, patient {patient}" if several else document
            parts[patient].append(Part(where, file.of(patient, document).readings))
    dated = all(file.dates_known for file in files.values())
    return {patient: one_trace(parts[patient], zone, notes, dated) for patient in sorted(parts)}


def _one_export(path: str, reading: Reading) -> list[Contents]:
    """The glucose file at `path`, or the pieces of one vendor's export in a zip."""
    everything = recognise_path(path, reading)
    found = [contents for contents in everything if contents.parsed]
    if not found and len(everything) == 1:
        (only,) = everything
        cause = f"it is a wearable's recording ({only.format}), not CGM readings"
        raise only.unused or UnrecognisedError(only.document, cause, "Use read_wearable")
    if not found:
        raise UnrecognisedError(path, "no file in it holds CGM readings", "Give the CGM export")
    if len(found) > 1:
        found = [
            contents for contents in found if contents.parsed and contents.parsed.named
        ] or found
    refuse_different_names([(contents.document, contents.person) for contents in found])
    kinds = {(c.format, c.document.source.member.rpartition("/")[0]) for c in found}
    if len(kinds) > 1 or (len(found) > 1 and found[0].format == "table"):
        cause = f"it holds {len(found)} glucose files, which may be different people's"
        raise InputError(path, cause, "Unpack it and read one file, or run it as a cohort")
    return found
